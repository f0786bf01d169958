"""How a search ends, as a process's exit status. 74 and 75 are sysexits.h's I/O error and "try again"."""

import sys
import traceback

from ptemri.errors import InputError
from ptemri.store.run_folder import WriteError

FAULT = 1
BAD_INPUT = 2
CANNOT_WRITE = 74
RESUMABLE = 75


def report_failure(error: BaseException, rank: int) -> int:
    """Print the one message for an error, and return its exit status."""
    if isinstance(error, InputError | WriteError):
        print(f"ptemri: {error}", file=sys.stderr, flush=True)
        return BAD_INPUT if isinstance(error, InputError) else CANNOT_WRITE
    if isinstance(error, MemoryError):  # under `ulimit -v`, where no estimate can count all that is mapped
        print(
            f"ptemri: out of memory ({str(error) or 'in a small request'}); ask for more, or use less data",
            file=sys.stderr,
            flush=True,
        )
        return BAD_INPUT
    sys.stderr.write(f"ptemri: rank {rank} failed\n{''.join(traceback.format_exception(error))}")
    sys.stderr.flush()
    return FAULT
