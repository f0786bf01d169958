"""The stages of the default recipe, one to a file."""
