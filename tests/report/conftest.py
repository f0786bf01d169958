"""Runs of the kinds that a report must cope with. `unbroken` has one source and its posterior."""

from dataclasses import replace

import pytest

from ptemri.store.sources import read_sources, write_sources
from tests.cluster.jobs import SmallSearch, ptemri


def _searched(folder, sources, *options):
    truth = folder / "truth.toml"
    write_sources(truth, sources)
    span = ["--instrument", "mldc", "--dt", 120, "--duration", 2**15 * 120]
    ptemri("simulate", truth, "--out", folder / "data.h5", "--seed", 1, *span).ends_with(0)
    search = SmallSearch(folder / "data.h5")
    search.start(folder / "run", "--truth", truth, *options, ranks=1, plain=True).ends_with(0)
    return folder / "run"


@pytest.fixture(scope="session")
def truth():
    """The source in `unbroken`."""
    return read_sources(SmallSearch.truth)[0]


@pytest.fixture(scope="session")
def companion(truth):
    """A louder source, of twice the mass."""
    orbit = {"mass": 1e7, "mu": 10.2, "spin": 0.65, "nu0": 1.83346e-4, "e0": 0.22, "inclination": 2.0}
    return replace(truth, **orbit, latitude=-0.7, longitude=1.2, distance=0.04)


@pytest.fixture(scope="session")
def pair(tmp_path_factory, truth, companion):
    """Two sources in two mass bands, and no posterior. The truth file lists the fainter first."""
    settings = [
        "search.max_sources=2",
        "prior.mass=[4.75e6, 1.05e7]",
        "search.mass_windows=[[4.75e6, 5.25e6], [9.5e6, 1.05e7]]",
    ]
    options = ["--no-posterior", *(f"--set={setting}" for setting in settings)]
    return _searched(tmp_path_factory.mktemp("pair"), [truth, companion], *options)


@pytest.fixture(scope="session")
def noise(tmp_path_factory):
    """No source."""
    return _searched(tmp_path_factory.mktemp("noise"), [], "--set", "search.effort=0.1")
