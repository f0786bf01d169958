"""Snapshots as 0.1.0 and 0.2.0 wrote them, at the points that the stored runs were not stopped at."""

import numpy as np
import pytest

from ptemri.run.resume.migration import migrated
from ptemri.run.resume.snapshot import decode, encode
from ptemri.search.progress import PassKind
from ptemri.search.transitions import Stage

MASS_BANDS = 3


def record(name, **fields):
    return {"record": name, "fields": fields}


def state(log_likelihood):
    return record("state", point=np.zeros(8), log_likelihood=log_likelihood, log_prior=0.0)


def resumed(stage, attempt=0, reserve=None, reserve_strip=0, **climb):
    counts = {"pool": [], "level": 0, "arrived": False, "ascents": 0, "confirmations": 0}
    progress = record(
        "progress",
        stage=stage,
        round=17,
        attempt=attempt,
        constraints=[],
        climb=record("climb", **counts | dict.fromkeys(["champion", "rival", "challenger"]) | climb),
        reserve=reserve,
        reserve_strip=reserve_strip,
        sources=[],
        replacements=0,
        current=0,
        recipe=None,
        sampling=None,
    )
    stored = encode(decode(migrated({"progress": progress}, MASS_BANDS)))
    assert migrated(stored, MASS_BANDS) is stored
    return decode(stored)["progress"]


@pytest.mark.parametrize(
    ("stage", "climb", "now", "kind"),
    [
        ("constrained", {}, Stage.CONSTRAINED, PassKind.QUICK),
        ("ladder", {"pool": [state(1.0)], "arrived": True}, Stage.TEMPER, PassKind.QUICK),
        ("ladder", {"pool": [state(1.0)], "level": 1}, Stage.REFINE, PassKind.QUICK),
        ("ladder", {"pool": [state(1.0)], "level": 2, "ascents": 1}, Stage.REFINE, PassKind.DEEP),
        (
            "constrained",
            {"pool": [state(1.0)], "arrived": True, "ascents": 1, "champion": state(2.0)},
            Stage.RELABEL,
            PassKind.THOROUGH,
        ),
    ],
)
def test_flags_become_a_stage_and_a_kind_of_pass(stage, climb, now, kind):
    progress = resumed(stage, **climb)
    assert progress.stage is now and progress.candidates.kind is kind
    assert progress.candidates.level == climb.get("level", 0)


def test_the_count_of_attempts_becomes_a_depth_and_a_mass_band():
    progress = resumed("scout", attempt=7, reserve=state(80.0), reserve_strip=2)
    assert (progress.round, progress.depth, progress.mass_band) == (17, 2, 1)
    assert [(waiting.state.log_likelihood, waiting.mass_band) for waiting in progress.pending] == [(80.0, 2)]


def test_a_source_that_was_put_back_stays_so():
    candidates = resumed("ladder", pool=[state(1.0)], ascents=1, rival=0, challenger=state(3.0)).candidates
    assert candidates.kind is PassKind.THOROUGH
    assert (candidates.overlap.source, candidates.overlap.original.log_likelihood) == (0, 3.0)


def test_the_candidate_of_the_next_round_is_kept():
    assert resumed("polish", champion=state(90.0)).chosen.log_likelihood == 90.0
    progress = resumed("take_reserve", attempt=13, champion=state(90.0))
    assert [(waiting.state.log_likelihood, waiting.mass_band) for waiting in progress.pending] == [(90.0, 1)]
