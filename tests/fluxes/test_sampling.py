"""The calls of a class: their cache, and their sharing among ranks."""

import importlib
import sys

import few
import numpy as np
import pytest

from ptemri import Fluxes
from ptemri.source.fluxes import sharing
from ptemri.source.fluxes.sampling import sampled_rates
from ptemri.source.fluxes.trajectory import load_trajectory

ORBITS = np.array([(0.5, p, 0.2, 1.0) for p in np.linspace(6, 12, 1200)])
MODULE = """
import os

import few
from few.trajectory.ode.base import ODEBase


class Linear(ODEBase):
    calls = []

    def evaluate_rhs(self, y):
        self.calls.append((y[0], few.get_file_manager().options.on_missing_file.name))
        scale = float(os.environ.get("DENSITY", 1)) + self.additional_args[0] + (y[0] == {odd})
        return [-scale * y[0], 0, 0, 1, 1, 1]
"""


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Writes the module, which differs at one orbit alone, and gives its trajectory."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def write(odd=0.0, argument=0.0):
        (tmp_path / "linear.py").write_text(MODULE.format(odd=odd))
        importlib.invalidate_caches()
        sys.modules.pop("linear", None)
        return load_trajectory(Fluxes("linear:Linear", argument))

    yield write
    del sys.modules["linear"]


def scales(trajectory):
    return -sampled_rates(trajectory, ORBITS)[:, 0] / ORBITS[:, 1]


def test_the_cache_follows_the_code_the_arguments_and_what_the_class_reads(written, monkeypatch):
    assert scales(written()) == pytest.approx(1)
    assert scales(again := written()) == pytest.approx(1) and len(again.ode.calls) < len(ORBITS) / 2
    assert scales(written(odd=12.0))[-2:] == pytest.approx([1, 2])
    assert scales(written(argument=2.0)) == pytest.approx(3)
    monkeypatch.setenv("DENSITY", "5")
    assert scales(written()) == pytest.approx(5)


class Rank:
    """One of three, which take turns in this process: the others work when rank 0 gathers."""

    size = 3

    def __init__(self, rank, messages, before):
        self.rank, self.messages, self.before, self.shares = rank, messages, before, []

    def broadcast(self, value):
        return self.messages.pop() if self.rank else self.messages.append(value)

    def gather(self, value):
        if self.rank:
            return self.shares.append(value)
        others = [Rank(rank, [None, self.messages[-1]], None) for rank in range(1, self.size)]
        for other in others:
            self.before(other.rank)
            with sharing.shared_among(other):
                pass
        return [value, *(other.shares[0] for other in others)]


@pytest.fixture
def _slow(monkeypatch):
    monkeypatch.setattr(sharing, "_WORTH_SHARING", 0.0)


@pytest.mark.usefixtures("_slow")
def test_ranks_share_the_calls_and_only_the_first_may_download(written, monkeypatch):
    options, trajectory, starts = few.get_file_manager().options, written(), []
    monkeypatch.setattr(
        options, "on_missing_file", type(options.on_missing_file).DOWNLOAD
    )  # it needs no file
    with sharing.shared_among(Rank(0, [], lambda _: starts.append(len(trajectory.ode.calls)))):
        assert scales(trajectory) == pytest.approx(1)
    for rank, calls in enumerate(np.split(np.array(trajectory.ode.calls, object), starts)):
        called = np.isin(ORBITS[:, 1], calls[:, 0])
        assert called[rank::3].all() and called.mean() < 0.4
        assert set(calls[:, 1]) == {"FAIL" if rank else "DOWNLOAD"}


@pytest.mark.usefixtures("_slow")
def test_a_rank_that_lacks_the_class_or_has_another_is_stood_in_for(written, monkeypatch):
    def spoil(rank):
        if rank == 1:
            monkeypatch.setattr(sys.modules["linear"], "Linear", None)
        else:
            written()
            monkeypatch.setattr(sys.modules["linear"].Linear, "evaluate_rhs", lambda *_: np.ones(6))

    trajectory = written()
    with sharing.shared_among(Rank(0, [], spoil)):
        assert scales(trajectory) == pytest.approx(1)
