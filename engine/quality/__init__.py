"""Find which epochs of which channels cannot be trusted, and why."""
