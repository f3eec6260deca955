"""Trained models, scoring and review, and exports."""
