"""How often noise alone would give what a search found."""
