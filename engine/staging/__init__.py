"""Stagers, which turn a night's signals into stage probabilities, and how they are fitted."""
