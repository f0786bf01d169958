"""The search shares no random stream with any simulation."""

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.random_streams import search_stream, survey_stream
from ptemri.run.pipeline import Pipeline
from ptemri.search import planning
from ptemri.store.readers import read_data


def start_of(rng):
    return rng.bit_generator.state["state"]["state"]


def spellings(sequence):
    """The whole numbers that come nearest to giving numpy the same words as a seed sequence does."""
    entropy = np.atleast_1d(sequence.entropy).tolist()
    words = [word for n in entropy for word in ([n % 2**32, n >> 32] if n >> 32 else [n])]
    words += [0] * (4 - len(words)) + list(sequence.spawn_key)
    return [sum(word << 32 * place for place, word in enumerate(words[:n])) for n in range(1, len(words) + 1)]


@pytest.mark.parametrize("seed", [0, 2**40 + 5])
def test_no_seed_of_a_simulation_gives_a_stream_that_a_search_draws_from(small, monkeypatch, seed):
    data, default_rng, streams = read_data(small.data), np.random.default_rng, []

    def recorded(*arguments):
        rng = default_rng(*arguments)
        streams.append((start_of(rng), rng.bit_generator.seed_seq))
        return rng

    monkeypatch.setattr(np.random, "default_rng", recorded)
    planning._surveys_of.cache_clear()
    pipeline = Pipeline(data, load_config(small.config, [f"seed={seed}"]), World())
    pipeline.advance()
    pipeline.advance()
    assert len(streams) >= 3  # the survey of the prior, and two rounds
    for start, sequence in streams:
        assert start not in [start_of(default_rng(number)) for number in [seed, *spellings(sequence)]]


def test_each_seed_round_and_rank_has_its_own_stream_and_keeps_it():
    keys = [(seed, *rest) for seed in (0, 1, 2**32) for rest in np.ndindex(3, 3)]
    starts = [start_of(search_stream(*key)) for key in keys]
    assert len({*starts, start_of(survey_stream())}) == len(keys) + 1
    assert starts == [start_of(search_stream(*key)) for key in keys]
