"""A run's description of its data tells any two apart, and rebuilds the instrument."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import INSTRUMENTS, MLDC
from ptemri.lisa.orbits import TabulatedOrbits
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.store.packing import pack, unpack
from ptemri.store.provenance import data_differences, describe_data, silent_data

TIMES = np.linspace(0, 1e6, 20)
DATA = TDIData(np.random.default_rng(0).normal(size=(2, 100)), 30.0, 15.0, MLDC)
TABULATED = replace(MLDC, positions=TabulatedOrbits(TIMES, MLDC.positions(TIMES)))
GAPS = np.arange(100) % 49 > 3


@pytest.mark.parametrize("instrument", [*INSTRUMENTS.values(), TABULATED])
def test_the_sampling_gaps_and_instrument_come_back(instrument):
    rebuilt = silent_data(unpack(*pack(describe_data(replace(DATA, instrument=instrument, valid=GAPS)))))
    assert rebuilt.sampling == DATA.sampling and (rebuilt.valid == GAPS).all()
    assert (rebuilt.instrument.positions(TIMES + 99) == instrument.positions(TIMES + 99)).all()
    assert replace(rebuilt.instrument, positions=instrument.positions) == instrument


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"dt": 30.0}, "dt was 15.0, and is now 30.0"),
        ({"channels": DATA.channels[:, :50]}, "size was 100, and is now 50"),
        ({"channels": DATA.channels[::-1]}, "the samples differ"),
        ({"valid": GAPS}, "the gaps differ"),
        ({"instrument": TABULATED}, "in its positions"),
        ({"instrument": replace(MLDC, generation=2)}, "in its generation"),
    ],
)
def test_each_difference_is_named(change, named):
    (difference,) = data_differences(describe_data(DATA), describe_data(replace(DATA, **change)))
    assert named in difference


def test_another_processors_rounding_is_no_difference_but_one_changed_sample_is():
    rng = np.random.default_rng(1)
    xyz = rng.normal(0, 1e-21, (3, 200_000))
    data = replace(DATA, channels=AE_FROM_XYZ @ xyz, instrument=TABULATED)
    positions = TabulatedOrbits(TIMES, np.nextafter(TABULATED.positions.positions, 0))
    resummed = sum(AE_FROM_XYZ[:, [row]] * xyz[row] for row in (2, 0, 1))
    before = describe_data(data)
    now = describe_data(replace(data, channels=resummed, instrument=replace(MLDC, positions=positions)))
    assert before["sha256"] != now["sha256"] and not data_differences(before, now)
    for index in rng.integers(200_000, size=5):
        changed = data.channels.copy()
        changed[index % 2, index] += 1e-27
        assert data_differences(before, describe_data(replace(data, channels=changed)))
    del before["sketch"]  # as earlier releases stored it
    assert data_differences(before, now) and not data_differences(before, describe_data(data))


def test_the_file_that_the_data_came_from_does_not_matter():
    assert not data_differences(describe_data(DATA), describe_data(replace(DATA, notes=("another file",))))
