"""Serving a lab: accounts, sign-in and backup."""
