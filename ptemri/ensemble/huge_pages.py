"""Huge pages for a node's shared tables, whose scattered look-ups miss the TLB on small ones.

Linux gives shared memory huge pages only on request, and only where address and file offset agree modulo the
page size, which an MPI library does not see to. Wherever a step is refused, small pages serve as before.
PTEMRI_HUGE_PAGES=0 leaves the memory as the MPI library made it.
"""

import ctypes
import mmap
import os
import platform
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptemri.errors import InputError

HUGE_PAGE = 2**21  # bytes
_MAY_MOVE_TO_ADDRESS, _COLLAPSE = 3, 25  # MREMAP_MAYMOVE | MREMAP_FIXED, and MADV_COLLAPSE
# The system call's number. Older UCX libraries replace libc's mremap with one that loses the new address.
_MREMAP = {"x86_64": 25, "aarch64": 216, "ppc64le": 163}


def _wanted() -> bool:
    switch = os.environ.get("PTEMRI_HUGE_PAGES") or "1"
    if switch not in ("0", "1"):
        raise InputError(f"PTEMRI_HUGE_PAGES={switch} must be 0 or 1")
    return switch == "1" and sys.platform == "linux"


def _file_offset(memory: NDArray[np.uint8]) -> int | None:
    """Where memory starts in the file behind it, if one shared mapping holds it all."""
    try:
        lines = Path("/proc/self/maps").read_bytes().splitlines()
    except OSError:
        return None
    for span, access, offset, *_ in map(bytes.split, lines):
        low, high = (int(edge, 16) for edge in span.split(b"-"))
        if low <= memory.ctypes.data <= high - memory.size and access.endswith(b"s"):
            return int(offset, 16) + memory.ctypes.data - low
    return None


def realigned(memory: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The same shared, page-aligned memory, at an address that allows huge pages. Views keep it alive."""
    number = _MREMAP.get(platform.machine()) if _wanted() else None
    if number is None or memory.size < HUGE_PAGE or (offset := _file_offset(memory)) is None:
        return memory
    try:
        room = mmap.mmap(-1, memory.size + HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    except OSError:
        return memory
    shift = (offset - np.frombuffer(room, np.uint8).ctypes.data) % HUGE_PAGE
    alias, syscall = np.frombuffer(room, np.uint8, memory.size, shift), ctypes.CDLL(None).syscall
    syscall.restype, syscall.argtypes = ctypes.c_size_t, [ctypes.c_size_t] * 6
    # An old size of zero maps the pages a second time.
    placed = syscall(number, memory.ctypes.data, 0, memory.size, _MAY_MOVE_TO_ADDRESS, alias.ctypes.data)
    return alias if placed == alias.ctypes.data else memory


def clear(memory: NDArray[np.uint8], part: int, parts: int) -> None:
    """Zero one of several parts of some memory, on huge pages if the kernel will."""
    first, end = (memory.size * edge // parts for edge in (part, part + 1))
    # The pages that start in this part. Other ranks may see the memory at other addresses.
    start = first + -(memory.ctypes.data + first) % HUGE_PAGE
    pages = min(-((start - end) // HUGE_PAGE), (memory.size - start) // HUGE_PAGE)
    if _wanted() and pages > 0:
        memory[start:end:HUGE_PAGE] = 0  # an empty range is not collapsed
        address, size = ctypes.c_void_p(memory.ctypes.data + start), ctypes.c_size_t(pages * HUGE_PAGE)
        ctypes.CDLL(None).madvise(address, size, _COLLAPSE)
    memory[first:end] = 0
