"""Proposal distributions, one per file."""
