"""Compute the histograms, rankings and live score for step one of feature selection."""
