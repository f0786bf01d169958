"""Six weeks of a heavy Kerr source, which are quick to make."""

import functools

import h5py
import numpy as np

import ptemri
from ptemri.source.constants import SPEED_OF_LIGHT

SPAN = {"dt": 60.0, "duration": 4e6}
LATE = 2.1e9  # s; where ESA's orbits start
_GIVEN = {"m1": 4e6, "m2": 30, "a": 0.8, "plunge_time": 3.6e6, "plunge_eccentricity": 0.2, "dist": 0.6}
_GIVEN |= {"qS": 1.0, "phiS": 2.0, "qK": 0.5, "phiK": 4.0}


def kerr(**changes):
    return ptemri.source_at_plunge("kerr", **_GIVEN | changes)


@functools.cache
def simulated(**setup):
    """The data and the source, at an SNR of 50."""
    data, (source,) = ptemri.simulate(kerr(), snr=50, seed=1, **SPAN | setup)
    return data, source


def orbit_file(path, orbits, start=0.0):
    """Some orbits from t = 0 on, in the layout of lisaorbits, on a clock that then reads `start`."""
    times = 2e4 * np.arange(-10, 250)
    with h5py.File(path, "w") as file:
        file["tcb/x"] = SPEED_OF_LIGHT * orbits(times)
        file.attrs.update(t0=start + times[0], dt=2e4)
    return path


def misfit(signal, expected):
    return np.linalg.norm(signal - expected) / np.linalg.norm(expected)
