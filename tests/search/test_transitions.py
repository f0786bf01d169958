"""The table of stages."""

import pytest

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.run.pipeline import Pipeline
from ptemri.run.rounds import ROUNDS, Round
from ptemri.search.transitions import FIRST_STAGE, TRANSITIONS, Stage
from tests.scene import PRESET, scene


def reachable(stages):
    further = stages.union(*(TRANSITIONS[stage] for stage in stages))
    return stages if further == stages else reachable(further)


def test_every_stage_has_a_round_and_lies_between_a_start_and_the_end():
    assert set(ROUNDS) == set(Stage) - {Stage.JUDGE, Stage.DONE}
    assert reachable({*FIRST_STAGE.values(), Stage.LOCATE}) == set(Stage)
    assert all(Stage.DONE in reachable({stage}) for stage in Stage)


def test_a_step_that_the_table_lacks_stops_the_search(monkeypatch):
    monkeypatch.setitem(ROUNDS, Stage.SCOUT, Round(lambda *_: None, lambda *_: Stage.POSTERIOR))
    with pytest.raises(RuntimeError, match="posterior may not follow scout"):
        Pipeline(scene().data, load_config(PRESET), World()).advance()
