"""Data against a source: the exact likelihood, the fast filter and its statistics."""
