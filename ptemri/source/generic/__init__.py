"""Adiabatic, eccentric, inclined inspirals into a Kerr black hole."""
