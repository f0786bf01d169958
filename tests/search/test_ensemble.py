"""The resident chains, on four ranks under mpirun."""

import sys

import numpy as np
import pytest

import ptemri
from ptemri.ensemble.world import World
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.rank import Rank
from ptemri.search.resident import ResidentRun, first_resident
from tests.cluster.jobs import Job, mpirun
from tests.scene import scene

# Two searches side by side, each on half of the ranks.
HALVES = """
import sys, ptemri
from mpi4py import MPI

half = MPI.COMM_WORLD.rank // 2
config = ptemri.load_config(sys.argv[2], [f"seed={half}", "posterior.enabled=false"])
result = ptemri.run_search(sys.argv[1], config, f"run-{half}", comm=MPI.COMM_WORLD.Split(half))
assert result["timing"]["ranks"] == 2
"""


def record_of(small, folder, *settings):
    small.start(folder, "--no-posterior", *(f"--set={setting}" for setting in settings), ranks=4).ends_with(0)
    return ptemri.read_run(folder).record


@pytest.fixture(scope="module")
def folder(small, tmp_path_factory):
    record_of(small, folder := tmp_path_factory.mktemp("ladder") / "run")
    return folder


def test_neighbours_swap_often_and_the_chains_do_most_of_the_work(folder):
    record = ptemri.read_run(folder).record
    proposed, accepted = np.transpose([record["moves"][f"swap {rank}-{rank + 1}"] for rank in range(3)])
    assert proposed.sum() >= record["work"]["evaluations"] / 1000
    assert ((accepted > 0.15 * proposed) & (accepted < 0.6 * proposed)).all()
    assert record["work"]["resident"] >= record["work"]["after_scouts"] / 2


def test_every_state_travels_the_ladder_and_lasts_from_round_to_round(folder):
    sweeps = ptemri.read_run(folder).record["ladder"]
    order = np.lexsort((sweeps["rank"], sweeps["sweep"]))
    walkers, heats, rounds = (sweeps[name][order].reshape(-1, 4) for name in ("walker", "heat", "round"))
    assert (np.sort(walkers) == np.arange(4)).all()
    assert all(len(set(held)) == 4 for held in walkers.T)
    assert (np.diff(np.median(heats, axis=0)) > 0).all()
    # From one sweep to the next a state moves one rung at most, also where a round ends.
    assert np.abs(np.diff(np.argsort(walkers), axis=0)).max() == 1 and len(set(rounds.ravel())) > 3


def test_findings_cross_to_neighbours_and_are_taken_up_and_shown(folder):
    record = ptemri.read_run(folder).record
    assert record["moves"]["borrowed_hop"][1] == len(record["uptake"]["rank"]) > 0
    assert (np.abs(record["uptake"]["rank"] - record["uptake"]["lender"]) == 1).all()
    page = ptemri.write_report(folder).read_text()
    assert "The ladder" in page and "hops on a neighbour" in page


@pytest.mark.parametrize(("setting", "swaps"), [("swaps", False), ("share_findings", True)])
def test_each_exchange_can_be_switched_off(small, tmp_path, setting, swaps):
    record = record_of(small, tmp_path, f"search.{setting}=false")
    assert "borrowed_hop" not in record["moves"]
    assert (
        ("swap 0-1" in record["moves"])
        == (record["ladder"]["walker"] != record["ladder"]["rank"]).any()
        == swaps
    )


class Neighbour(World):
    """Rank 0 of two. The other is as lost as this one, but has met a peak before."""

    size = 2

    def __init__(self, best):
        super().__init__()
        self.best = best

    def exchange(self, partner, value):
        return value[0]._replace(best=self.best), value[1]


@pytest.mark.parametrize("told", [True, False])
def test_a_lost_chain_returns_to_the_best_state_that_it_has_heard_of(told):
    workspace, rng = scene().workspace, scene().rank().rng
    target = scene().rank().target(hierarchy_of(workspace)[2])
    peak, lost = target.evaluate(scene().point), target.evaluate(target.draw_prior(rng))
    view = workspace.serving(0, Neighbour(peak if told else None))
    run = ResidentRun(
        Rank(view, rng, resident=first_resident(view.world, view.config.search)), target, [lost]
    )
    assert (run.run(1).log_posterior > peak.log_posterior / 2) == told


def test_a_search_takes_a_communicator(small, tmp_path):
    Job(*mpirun(4), sys.executable, "-c", HALVES, small.data, small.config, cwd=tmp_path).ends_with(0)
    first, second = (ptemri.read_run(tmp_path / f"run-{half}").sources for half in range(2))
    assert first != second
    assert all(
        ptemri.compare_run(tmp_path / f"run-{half}", ptemri.read_sources(small.truth))[0].recovered
        for half in range(2)
    )
