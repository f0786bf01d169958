"""The redrawn line is for terminals, and never for a log."""

import os
import pty
import sys
from pathlib import Path

import pytest

from ptemri.run.display import on_terminal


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
