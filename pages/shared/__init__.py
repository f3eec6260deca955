"""Hold the code that two or more pages use."""
