"""Every test here that takes `name` runs for every model."""

import pytest

from ptemri.source.registry import MODELS
from tests.models.cases import FLUXES  # which also registers the toy


@pytest.fixture(scope="session", params=[*MODELS, *FLUXES])
def name(request):
    return request.param
