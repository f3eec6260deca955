"""Define the concepts that every layer shares, each declared once."""
