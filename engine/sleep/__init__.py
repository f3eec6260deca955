"""Analyse a hypnogram with pure functions."""
