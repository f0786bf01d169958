"""How a search ends, as a process's exit status. 74 and 75 are sysexits.h's I/O error and "try again"."""

import contextlib
import sys
import traceback

from ptemri.errors import InputError, printable
from ptemri.store.run_folder import NO_ROOM, WriteError, reason

FAULT = 1
BAD_INPUT = 2
CANNOT_WRITE = 74
RESUMABLE = 75


class StoppedError(Exception):
    """A signal has stopped work that the same command resumes."""


_STATUSES = {InputError: BAD_INPUT, WriteError: CANNOT_WRITE, StoppedError: RESUMABLE}


def report_failure(error: BaseException, rank: int) -> int:
    """Print the one message for an error, and return its exit status."""
    if isinstance(error, MemoryError):  # under `ulimit -v`, where no estimate can count all that is mapped
        error = InputError(
            f"out of memory ({str(error) or 'in a small request'}); ask for more, or use less data"
        )
    if isinstance(error, OSError) and error.errno in NO_ROOM:  # as when standard output is a file
        error = WriteError(f"{error.filename or 'the output'} cannot be written: {reason(error)}")
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), FAULT)
    words = (
        f"rank {rank} failed\n{''.join(traceback.format_exception(error)).rstrip()}"
        if status == FAULT
        else error
    )
    with contextlib.suppress(OSError):  # standard error may be on the full disk too
        print(f"ptemri: {printable(words)}", file=sys.stderr, flush=True)
    return status
