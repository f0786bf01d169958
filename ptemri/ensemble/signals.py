"""Signals that ask for a stop. They only leave a note, which the ranks read together between rounds."""

import contextlib
import signal
import threading
from collections.abc import Iterator

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)

_received: list[str] = []


def listen() -> None:
    """From now on, a stop signal leaves a note."""
    for number in STOP_SIGNALS:
        signal.signal(number, _note)


@contextlib.contextmanager
def listening() -> Iterator[None]:
    """Listen, then give the signals back to the caller's own handlers."""
    if threading.current_thread() is not threading.main_thread():  # where Python allows no handlers
        yield
        return
    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    listen()
    try:
        yield
    finally:
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def received() -> str | None:
    """The name of the first stop signal that has reached this process."""
    return _received[0] if _received else None


def _note(number: int, _: object) -> None:
    _received.append(signal.Signals(number).name)
    if number == signal.SIGINT:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C means now
