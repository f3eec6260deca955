"""Cohort statistics, spectra, outliers and agreement between scorers."""
