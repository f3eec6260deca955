"""Folds, metrics, statistical tests and studies."""
