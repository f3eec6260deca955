"""Define the functions behind the commands `measures`, `compare` and `agreement`, which return JSON values.

Each has its own module, so that listing the measures loads no statistics and no classifier.
"""
