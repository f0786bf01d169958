"""Measurements of the search itself, on simulated data."""
