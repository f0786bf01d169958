"""Every test here that takes `name` runs for every model."""

import pytest

import tests.models.cases  # noqa: F401  # registers the toy
from ptemri.source.registry import MODELS


@pytest.fixture(scope="session", params=list(MODELS))
def name(request):
    return request.param
