"""Comparison with the truth, allowing for the waveform's symmetries."""

import math
from dataclasses import replace

import pytest

from ptemri.run.comparison import compare_run
from ptemri.store.run_file import read_run
from ptemri.store.sources import read_sources
from tests.scene import KLUDGE


def turned(source, angle):
    view = KLUDGE.view_of(source)
    view = view._replace(polarisation=view.polarisation + angle)
    return replace(source, **KLUDGE.angles_of(view, *source.sky, {}))


def test_exact_images_of_a_source_compare_as_the_source_itself(unbroken):
    (found,) = read_run(unbroken).sources
    images = [
        turned(found, math.pi),
        replace(found, gamma0=found.gamma0 + math.pi, phase0=found.phase0 - 2 * math.pi),
    ]
    for match in compare_run(unbroken, images):
        assert match.overlap == pytest.approx(1, abs=1e-9)
        assert match.found.as_dict() == pytest.approx(match.truth.as_dict(), abs=1e-9)


def test_the_quarter_turn_twin_is_shown_as_the_truth_and_named(unbroken):
    (found,) = read_run(unbroken).sources
    (match,) = compare_run(unbroken, [replace(turned(found, math.pi / 2), gamma0=found.gamma0 + math.pi / 2)])
    assert match.twin and 0.99 < match.overlap < 1 - 1e-9
    assert match.found.as_dict() == pytest.approx(match.truth.as_dict(), abs=1e-9)


def test_the_truth_is_recovered_and_a_neighbour_is_not(small, unbroken):
    (truth,) = read_sources(small.truth)
    right, wrong, absent = compare_run(unbroken, [truth, turned(truth, 0.2), replace(truth, distance=1e4)])
    assert right.snr == pytest.approx(80, rel=0.01) and right.needed == 0.995 - 25 / right.snr**2
    assert right.recovered and not wrong.recovered and not absent.recovered
