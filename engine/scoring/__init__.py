"""Training and keeping models, scoring nights with them, reviewing the result, and exporting it."""
