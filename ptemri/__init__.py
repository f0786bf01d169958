"""Blind search and parameter estimation for extreme-mass-ratio inspirals in LISA data."""
