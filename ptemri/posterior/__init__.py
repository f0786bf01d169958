"""The Markov stage, and the summary of its draws."""
