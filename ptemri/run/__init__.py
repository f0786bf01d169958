"""One run from start to end: checks, rounds, checkpoints, progress and the result."""
