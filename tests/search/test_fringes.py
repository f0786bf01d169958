"""Maxima that have nearly the true waveform."""

from dataclasses import replace

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.search.fringes import higher_fringe
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import SEARCHED
from ptemri.studies.injection import simulate_trial


def test_a_candidate_on_a_neighbouring_fringe_is_led_to_the_source():
    config = load_config("kerr", ["seed=1844", 'data.instrument="ldc-tdi2"']).tabulated()
    data, truth = simulate_trial(config, 30.0, 18)
    workspace = Workspace(data, config, World())
    workspace.tabulate(0, [])
    rank = Rank(workspace, np.random.default_rng(0))
    target = rank.target(PHYSICAL)
    beside = replace(
        truth,
        m1=2328419.2767667556,
        m2=65.62617634914604,
        a=-0.30759415953757824,
        p0=11.745961242706755,
        e0=0.1871837801097954,
        qS=2.2179630282391516,
        phiS=5.616507888285787,
    )
    top, fringe = (
        rank.anneal(
            target, target.evaluate(workspace.model.point_of(source, workspace.space)[:SEARCHED]), 300
        )
        for source in (truth, beside)
    )
    assert 0.85 * top.log_posterior < fringe.log_posterior < top.log_posterior - 30
    higher = higher_fringe(rank, fringe) or higher_fringe(rank, fringe)
    assert higher.log_posterior > top.log_posterior - 5
    assert higher_fringe(rank, top) is None
