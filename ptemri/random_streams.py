"""The random streams of a search, which no simulation's seed can give.

Simulations seed numpy's `default_rng` with whole numbers. numpy pads a seed with zeros, so that `[5, 0, 0]`
is the stream of `5`, and a search seeded in that way would draw the simulated source first.
"""

import numpy as np

_ROUND, _SURVEY, _BACKGROUND = 1, 2, 3


def search_stream(seed: int, round_number: int, rank: int) -> np.random.Generator:
    """What one rank draws from in one round."""
    return _stream(seed, _ROUND, round_number, rank)


def survey_stream() -> np.random.Generator:
    """What the survey of the prior draws from. The table's layout must not depend on the run's seed."""
    return _stream(0, _SURVEY)


def background_stream(seed: int, index: int) -> np.random.Generator:
    """What one noise of a background is drawn from. The run's own data may have come from that seed."""
    return _stream(seed, _BACKGROUND, index)


def _stream(seed: int, *key: int) -> np.random.Generator:
    # numpy hashes the seed's 32-bit words, padded to four, and then the key's. A longer whole number could
    # spell out the same words, but its last is never zero.
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*key, 0)))
