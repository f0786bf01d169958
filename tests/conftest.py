"""Fixtures for every folder of tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads

from pathlib import Path

import pytest

from tests.cluster.jobs import Job, SmallSearch


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=2, help="How many searches to kill at a random moment.")
    parser.addoption("--slow", action="store_true", help="Run the tests marked slow too.")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="it is slow, and needs --slow"))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of challenge data, which is too large for the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the challenge data are not in {folder}")
    return folder


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A real search of a few seconds, through every stage."""
    return SmallSearch.simulated(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def unbroken(small, tmp_path_factory):
    """The folder of the small search, run once on two ranks without a break. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    small.start(folder, plain=True).ends_with(0)
    return folder


@pytest.fixture(scope="session")
def stopped(small, unbroken, tmp_path_factory):
    """The folder of the small search, stopped by --max-time after one round. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("stopped") / "run"
    small.start(folder, "--max-time", "0").ends_with(75)
    return folder


@pytest.fixture(autouse=True)
def _no_job_outlives_its_test():
    yield
    Job.end_all()
