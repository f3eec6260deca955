"""The concepts that every layer shares, each declared once."""
