"""The redrawn line is for terminals, and never for a log."""

import os
import pty
import sys
from pathlib import Path

import pytest

from ptemri.run.display import LogDisplay, on_terminal


@pytest.mark.parametrize(
    ("terminals", "told", "expected"),
    [
        pytest.param(["stdout", "stderr"], None, True, id="a terminal"),
        pytest.param(["stdout"], None, False, id="a rank of Open MPI"),
        pytest.param(["stderr"], None, False, id="output to a file"),
        pytest.param([], "1", True, id="told of a terminal"),
        pytest.param(["stdout", "stderr"], "0", False, id="told of none"),
    ],
)
def test_what_counts_as_a_terminal(terminals, told, expected):
    leader, follower = pty.openpty()
    with (
        os.fdopen(leader, "w"),
        os.fdopen(follower, "w") as terminal,
        Path(os.devnull).open("w") as log,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.delenv("TTY_COMPATIBLE", raising=False)
        if told:
            patch.setenv("TTY_COMPATIBLE", told)
        for name in ("stdout", "stderr"):
            patch.setattr(sys, name, terminal if name in terminals else log)
        assert on_terminal() is expected


def test_a_log_shows_a_new_figure_without_waiting_for_its_next_line(capsys, monkeypatch):
    monkeypatch.setattr("ptemri.run.display._LEAST_INTERVAL", 0)
    monkeypatch.setattr("ptemri.run.display._LINE_INTERVAL", 1e9)
    display = LogDisplay()
    for figures in ({}, {}, {"r_hat": 1.2}, {"r_hat": 1.1}):
        display.update({"stage": "posterior"} | figures, 0.0)
    first, second = capsys.readouterr().err.splitlines()
    assert "R-hat" not in first and second.endswith("R-hat 1.2")
