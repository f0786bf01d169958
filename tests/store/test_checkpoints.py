"""A checkpoint is whole, or it is not used."""

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.store.checkpoint import Checkpoint, last_checkpoint, write_checkpoint


@pytest.fixture
def folder(tmp_path):
    for number in range(3):
        write_checkpoint(tmp_path, Checkpoint({}, {}, {}, 2, 1.0, {"chain": np.full(500, float(number))}))
    return tmp_path


def chain(checkpoint):
    return checkpoint.snapshot["chain"].tolist()


def test_the_last_two_are_kept(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["checkpoint-previous.h5", "checkpoint.h5"]
    assert chain(last_checkpoint(folder)[0]) == [2] * 500
    (folder / "checkpoint.h5").unlink()
    assert chain(last_checkpoint(folder)[0]) == [1] * 500


def test_a_truncated_or_altered_file_gives_way_to_its_predecessor(folder):
    path = folder / "checkpoint.h5"
    whole = path.read_bytes()
    altered = whole.replace(np.float64(2).tobytes() * 8, np.float64(3).tobytes() * 8, 1)
    for content in (altered, bytes(len(whole)), *(whole[:length] for length in range(0, len(whole), 499))):
        path.write_bytes(content)
        checkpoint, damaged = last_checkpoint(folder)
        assert chain(checkpoint) == [1] * 500 and damaged == [path]


def test_damage_is_never_taken_for_an_empty_folder(folder):
    for path in folder.iterdir():
        path.write_bytes(b"")
    with pytest.raises(InputError, match="no checkpoint is whole"):
        last_checkpoint(folder)
