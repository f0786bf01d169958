"""Noise spectra: by formula, and estimated from the data."""
