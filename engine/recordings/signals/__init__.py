"""Read signal files."""
