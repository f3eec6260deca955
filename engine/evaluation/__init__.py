"""Cross-validate recipes, compute metrics, and run statistical tests and studies."""
