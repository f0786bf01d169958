"""Every public name has a docstring whose example runs."""

import doctest
import inspect
import shutil

import numpy as np
import pytest

import ptemri
from tests.cluster.jobs import SmallSearch


@pytest.mark.parametrize("name", ptemri.__all__)
def test_the_example_runs(name, unbroken, tmp_path, monkeypatch):
    public, text = getattr(ptemri, name), inspect.getdoc(getattr(ptemri, name))
    data, (source,) = ptemri.simulate(
        ptemri.read_sources(SmallSearch.truth), snr=60, seed=1, instrument="mldc", dt=120, duration=4e6
    )
    folder = shutil.copytree(unbroken, tmp_path / "run")
    names = {"ptemri": ptemri, "np": np, "source": source, "data": data, "folder": folder}
    monkeypatch.chdir(tmp_path)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert outcome.attempted and not outcome.failed
    if name != "InputError":
        assert [each for each in inspect.signature(public).parameters if each not in text] == []
