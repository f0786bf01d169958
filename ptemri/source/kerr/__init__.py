"""Adiabatic, eccentric, equatorial inspirals into a Kerr black hole."""
