"""Turn signals into features, through preprocessing, the families, context and scaling."""
