"""The stages of the paper's own recipe."""
