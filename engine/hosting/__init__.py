"""Serve a lab, with accounts, sign-in and backup."""
