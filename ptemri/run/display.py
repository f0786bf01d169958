"""What rank 0 tells the user while it searches."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

from ptemri.errors import InputError, printable

_LINE_INTERVAL = 10.0  # s between lines of a log, within one stage
_LEAST_INTERVAL = 1.0  # s between lines, however quickly the stages go by


class Display:
    """Notes on standard error, and no progress."""

    def note(self, text: str) -> None:
        """Say something once."""
        print(f"ptemri: {printable(text)}", file=sys.stderr, flush=True)

    def update(self, status: dict[str, Any], seconds: float) -> None:
        """Show where the search stands, after so much wall time."""

    def close(self) -> None:
        """Leave the terminal as it was."""


class _Relay(Display):
    """Notes go to a caller's function."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say

    def note(self, text: str) -> None:
        self._say(printable(text))


def display_of(given: Any) -> Display:
    """What a caller has passed as `display`."""
    if given is None:
        return Display()
    if not isinstance(given, type):
        if hasattr(given, "note") and hasattr(given, "update"):
            return given
        if callable(given):
            return _Relay(given)
    raise InputError(f"display must be a function that takes each note, such as print, not {given!r:.60}")


class LogDisplay(Display):
    """Plain lines: one for each stage or new figure, and more during a long stage."""

    def __init__(self) -> None:
        self._topic: tuple[Any, ...] = ()
        self._shown = -float("inf")

    def update(self, status: dict[str, Any], seconds: float) -> None:
        topic = (status.get("stage"), *status)
        if time.monotonic() - self._shown >= (_LINE_INTERVAL if topic == self._topic else _LEAST_INTERVAL):
            self._topic, self._shown = topic, time.monotonic()
            print(status_line(status, seconds), file=sys.stderr, flush=True)


class LiveDisplay(Display):
    """One line that is redrawn, under lines for the stages that have passed."""

    def __init__(self) -> None:
        from rich.console import Console  # slow to load, and of no use to a batch job

        # On standard output, because mpirun does not keep the order between the two streams.
        self._console = Console(highlight=False, markup=False)
        self._spinner = self._console.status("starting", refresh_per_second=5)
        self._spinner.start()
        self._stage, self._line, self._kept = None, "", -float("inf")

    def note(self, text: str) -> None:
        self._console.print(f"ptemri: {printable(text)}", soft_wrap=True)

    def update(self, status: dict[str, Any], seconds: float) -> None:
        if self._line and status.get("stage") != self._stage and seconds - self._kept >= _LEAST_INTERVAL:
            self._kept = seconds
            self._console.print(f"  {self._line}", style="dim")
        self._stage, self._line = status.get("stage"), status_line(status, seconds)
        self._spinner.update(self._console.render_str(self._line))

    def close(self) -> None:
        self._spinner.stop()


def on_terminal() -> bool:
    """mpirun hides the terminal from its ranks; TTY_COMPATIBLE is rich's way to be told of it."""
    # Open MPI makes each rank's standard output a terminal, even when its own is a batch job's log.
    both = sys.stdout.isatty() and sys.stderr.isatty()
    return os.environ.get("TTY_COMPATIBLE", str(int(both))) == "1"


def status_line(status: dict[str, Any], seconds: float) -> str:
    """The pipeline's status, whatever its keys."""
    parts = [f"{_label(key)} {_text(value)}" for key, value in status.items() if key != "stage"]
    return f"{seconds:7.1f} s  {status.get('stage', ''):<12}  {', '.join(parts)}"


def _label(key: str) -> str:
    return "R-hat" if key == "r_hat" else key.replace("_", " ")


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return f"{value:,}" if type(value) is int else "-" if value is None else str(value)
