"""Trained models, scoring and review, the sleep report, and exports."""
