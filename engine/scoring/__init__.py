"""Train and keep models, score nights with them, review the result, and export it."""
