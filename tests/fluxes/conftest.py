"""No test here downloads anything."""

import pytest

from ptemri.source.fluxes.trajectory import downloads_off


@pytest.fixture(autouse=True)
def _no_downloads():
    with downloads_off():
        yield
