"""Huge pages for a node's shared tables, whose scattered look-ups miss the TLB on small ones.

Linux gives shared memory huge pages only on request, and only where address and file offset agree modulo the
page size, which an MPI library does not see to. Wherever a step is refused, small pages serve as before.
"""

import ctypes
import mmap
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

HUGE_PAGE = 2**21  # bytes
_MAY_MOVE_TO_ADDRESS, _COLLAPSE = 3, 25  # MREMAP_MAYMOVE | MREMAP_FIXED, and MADV_COLLAPSE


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
    if sys.platform != "linux" or memory.size < HUGE_PAGE or (offset := _file_offset(memory)) is None:
        return memory
    room = mmap.mmap(-1, memory.size + HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    shift = (offset - np.frombuffer(room, np.uint8).ctypes.data) % HUGE_PAGE
    alias, remap = np.frombuffer(room, np.uint8, memory.size, shift), ctypes.CDLL(None).mremap
    remap.restype = ctypes.c_void_p
    # An old size of zero maps the pages a second time.
    old, new = ctypes.c_void_p(memory.ctypes.data), ctypes.c_void_p(alias.ctypes.data)
    placed = remap(old, ctypes.c_size_t(0), ctypes.c_size_t(memory.size), _MAY_MOVE_TO_ADDRESS, new)
    return alias if placed == new.value else memory


def clear(memory: NDArray[np.uint8], part: int, parts: int) -> None:
    """Zero one of several parts of page-aligned memory, on huge pages if the kernel will."""
    lead = -memory.ctypes.data % HUGE_PAGE
    pages = -(-memory.size // HUGE_PAGE)
    first, end = (lead + pages * edge // parts * HUGE_PAGE for edge in (part, part + 1))
    whole = memory[first:end]
    if sys.platform == "linux" and (size := whole.size // HUGE_PAGE * HUGE_PAGE):
        whole[::HUGE_PAGE] = 0  # an empty range is not collapsed
        ctypes.CDLL(None).madvise(ctypes.c_void_p(whole.ctypes.data), ctypes.c_size_t(size), _COLLAPSE)
    memory[first if part else 0 : end] = 0
