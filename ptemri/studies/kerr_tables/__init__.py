"""Solve the Teukolsky equation on a grid of orbits, and fit the Kerr model's tables."""
