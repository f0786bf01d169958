"""Harmonic findings: identify them, merge them, and turn them into constraints."""
