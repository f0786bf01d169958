"""What the benchmark measures, but never how long it takes."""

import pytest

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.workspace import Workspace
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources
from ptemri.studies.speed.likelihoods import search_figures


def test_every_level_is_timed_beside_its_floor(small):
    workspace = Workspace(read_data(small.data), load_config(small.config), World())
    figures = search_figures(workspace, *read_sources(small.truth))
    levels = [f"level_{level}" for level in range(len(hierarchy_of(workspace)) - 1)]
    floors = {name.removesuffix("_floor_seconds") for name in figures if name.endswith("_floor_seconds")}
    assert floors == {"scout", *levels, "physical"}
    assert {"fisher_seconds", "chain_steps_per_second", "table_seconds", "table_bytes"} < set(figures)
    assert figures["search_snr_ratio"] == pytest.approx(1, abs=0.03)
