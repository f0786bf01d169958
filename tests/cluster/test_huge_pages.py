import ctypes
import mmap
import sys

import numpy as np
import pytest

from ptemri.ensemble.huge_pages import HUGE_PAGE, clear, realigned
from ptemri.errors import InputError


@pytest.mark.parametrize("size", [1, 5000, HUGE_PAGE, 3 * HUGE_PAGE + 77])
@pytest.mark.parametrize("parts", [1, 2, 7])
def test_the_parts_clear_all_of_the_memory_and_no_more_wherever_each_sees_it(size, parts, tmp_path):
    path = tmp_path / "memory"
    path.write_bytes(b"\1" * (size + 2 * mmap.PAGESIZE))
    mappings = [np.memmap(path, mode="r+") for _ in range(parts)]
    for part, whole in enumerate(mappings):
        clear(whole[mmap.PAGESIZE :][:size], part, parts)
    assert not whole[mmap.PAGESIZE :][:size].any()
    assert whole.sum() == 2 * mmap.PAGESIZE


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep the memory where it is")
def test_shared_memory_is_mapped_again_in_step_with_its_file():
    memory = np.frombuffer(mmap.mmap(-1, 2 * HUGE_PAGE), np.uint8)[mmap.PAGESIZE :]
    alias = realigned(memory)
    alias[-1] = 7
    assert memory[-1] == 7
    assert alias.ctypes.data != memory.ctypes.data
    assert alias.ctypes.data % HUGE_PAGE == mmap.PAGESIZE


def test_private_memory_is_left_alone():
    memory = np.zeros(2 * HUGE_PAGE, np.uint8)
    assert realigned(memory) is memory


def test_the_switch_keeps_every_system_call_out(monkeypatch):
    memory = np.frombuffer(mmap.mmap(-1, 3 * HUGE_PAGE), np.uint8)
    memory[:] = 1
    monkeypatch.setenv("PTEMRI_HUGE_PAGES", "0")
    monkeypatch.delattr(ctypes, "CDLL")
    assert realigned(memory) is memory
    clear(memory, 0, 1)
    assert not memory.any()

    monkeypatch.setenv("PTEMRI_HUGE_PAGES", "never")
    with pytest.raises(InputError, match="PTEMRI_HUGE_PAGES=never must be 0 or 1"):
        realigned(memory)
