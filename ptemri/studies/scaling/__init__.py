"""How the search scales with the number of ranks."""
