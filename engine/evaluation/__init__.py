"""Cross-validation, metrics, statistical tests and studies."""
