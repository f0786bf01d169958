"""Cleaning the data: gaps, drift, glitches, lines and decimation."""
