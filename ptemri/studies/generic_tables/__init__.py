"""Solve the Teukolsky equation for inclined orbits, and fit the generic model's tables."""
