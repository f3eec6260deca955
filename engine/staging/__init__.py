"""Define and fit the stagers, which turn a night's signals into stage probabilities."""
