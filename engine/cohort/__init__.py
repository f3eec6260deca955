"""A workspace's recordings: planning an import, importing, extracting, and reading feature tables."""
