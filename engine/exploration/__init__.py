"""Compute cohort statistics, spectra, outliers and agreement between scorers."""
