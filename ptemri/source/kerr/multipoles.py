"""The amplitudes A_lmn of an orbit's modes.

The tables hold each multipole as a short Fourier series in the true anomaly, with the orbit's own azimuth
taken out. That changes slowly from orbit to orbit, where a mode of high n swings in sign. A mode's amplitude
is then a time average along the exact geodesic.
"""

import cmath
import math

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.source.extrinsic import phasor
from ptemri.source.kerr.domain import NEAREST, highest_eccentricity, sum_series, to_cube
from ptemri.source.kerr.geodesic import HalfOrbit, frequencies, half_orbit, separatrix
from ptemri.source.kerr.tables import ANOMALY_HARMONICS, DEGREES, HIGHEST_M, multipole_scale, tables

_SAMPLES = 32  # of half an orbit, beyond those that the mode's own turns need


@kernel
def _time_averages(series: Complexes, orbits: HalfOrbit, omega: Floats, modes: Integers) -> Complexes:
    """As [orbit, mode, degree]. An orbit's other half mirrors this one, so averages are cosine sums."""
    amplitudes = np.zeros((len(series), len(modes), series.shape[2]), np.complex128)
    lowest, highest = modes[:, 1].min(), modes[:, 1].max()
    radial, harmonics = (
        np.empty(highest - lowest + 1, np.complex128),
        np.empty(series.shape[3], np.complex128),
    )
    halves = np.empty((series.shape[1], series.shape[2], 2), np.complex128)
    for orbit in range(len(series)):
        for i in range(orbits.time.shape[1]):
            time, turn = orbits.time[orbit, i], phasor(orbits.anomaly[orbit, i])
            harmonics[0] = cmath.rect(orbits.weight[orbit, i], -ANOMALY_HARMONICS * orbits.anomaly[orbit, i])
            for j in range(1, len(harmonics)):
                harmonics[j] = harmonics[j - 1] * turn
            turn, lag = phasor(omega[0, orbit] * time - orbits.azimuth[orbit, i]), 1 + 0j
            for m in range(series.shape[1]):
                for degree in range(series.shape[2]):
                    real = imaginary = 0j
                    for j in range(len(harmonics)):
                        real += series[orbit, m, degree, j].real * harmonics[j]
                        imaginary += series[orbit, m, degree, j].imag * harmonics[j]
                    halves[m, degree, 0], halves[m, degree, 1] = real * lag, imaginary * lag
                lag *= turn
            radial[0], turn = (
                phasor(lowest * omega[1, orbit] * time),
                phasor(omega[1, orbit] * time),
            )
            for n in range(1, len(radial)):
                radial[n] = radial[n - 1] * turn
            for h in range(len(modes)):
                m, wave = modes[h, 0], radial[modes[h, 1] - lowest]
                for degree in range(series.shape[2]):
                    parts = halves[m, degree, 0] * wave, halves[m, degree, 1] * wave
                    amplitudes[orbit, h, degree] += complex(parts[0].real, parts[1].real)
    return amplitudes


def mode_amplitudes(
    a: float, distance: Floats, e: Floats, modes: Integers, degrees: int = DEGREES
) -> Complexes:
    """A_lmn as [orbit, mode, l - max(m, 2)], for rows of (m, n) with m from 0 to HIGHEST_M.

    `distance` is p less the separatrix's. e may be a little below zero, for derivatives.
    """
    distance = np.maximum(distance, NEAREST)
    e = np.minimum(e, highest_eccentricity(a, distance))
    p, count = separatrix(a, np.abs(e)) + distance, min(int(modes[:, 0].max()), HIGHEST_M) + 1
    place = to_cube(np.full(1, a), distance, e)
    series = sum_series(tables().multipoles, place, (slice(count), slice(degrees)))
    series *= multipole_scale(p, sum_series(tables().lag, place))[:, :count, :degrees]
    samples = _SAMPLES + math.ceil((0.5 + e.max()) * np.abs(modes[:, 1]).max() + 6 * count * e.max())
    return _time_averages(series, half_orbit(a, p, e, samples), np.array(frequencies(a, p, e)), modes)
