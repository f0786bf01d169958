"""The Markov stage, the summary of its draws, and the mixing of modes."""
