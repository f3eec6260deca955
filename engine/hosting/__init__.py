"""Serving a lab: accounts, sign-in, the job queue, backup."""
