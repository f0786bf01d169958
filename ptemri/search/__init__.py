"""The stages of the search, and the state that they share."""
