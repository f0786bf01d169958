"""The amplitudes A_lmKn of an inclined orbit's modes, from its `multipoles` and back.

A multipole is sum_n A exp(-i psi) as a function of the true anomaly, where psi is the radial motion's part in
the mode's phase: n q_r + omega t - m node, with t and the node less their steady drifts.

Labels are those of `geodesic`, and K >= 0. The mirror image is A_l,-m,-K,-n = (-1)^(l + m + K) conj(A_lmKn).
In the usual labels, k = K - sign(x) m, and for x < 0 the amplitude gains (-1)^m.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.source.generic.domain import Place
from ptemri.source.generic.geodesic import frequencies
from ptemri.source.generic.motion import STEPS_PER_RADIAN, Motion, least_radial_steps, radial_motion
from ptemri.source.generic.multipoles import HIGHEST_K, HIGHEST_L, SHAPE, tabulated_multipoles
from ptemri.source.generic.tables import Tables
from ptemri.source.kerr.tables import ANOMALY_HARMONICS


class _Waves(NamedTuple):
    """Over half a radial period; the other half has the conjugates."""

    modes: Complexes  # exp(i psi), as [mode, point]
    harmonics: Complexes  # exp(i j chi), as [point, j]
    of_time: Floats  # each point's share of the time
    of_anomaly: Floats  # and of the true anomaly


def _waves(orbit: Floats, modes: Integers) -> _Waves:
    """Of an orbit (a, p, e, x), for rows of (m, K, n)."""
    a, p, e, x = orbit.tolist()
    omega, least = frequencies(a, p, e, x), math.ceil(least_radial_steps(a, p, e, x))

    def phases(motion: Motion) -> Floats:
        """psi for each unit of m, K and n."""
        return np.outer(omega[:3], motion.time) + np.array([-motion.node, 0 * motion.node, motion.phase])

    fastest = np.abs(modes @ np.diff(phases(radial_motion(a, p, e, x, least)))).max() * least / np.pi
    steps = least + math.ceil(STEPS_PER_RADIAN * (fastest + ANOMALY_HARMONICS * math.sqrt((1 + e) / (1 - e))))
    motion = radial_motion(a, p, e, x, steps)
    waves = np.ones((len(modes), steps + 1), complex)
    for labels, part in zip(modes.T, phases(motion), strict=True):
        distinct, which = np.unique(labels, return_inverse=True)
        waves *= np.exp(1j * np.outer(distinct, part))[which]
    anomaly = 2 * np.arctan2(
        math.sqrt(1 + e) * np.sin(motion.angle / 2), math.sqrt(1 - e) * np.cos(motion.angle / 2)
    )
    harmonics = np.exp(1j * np.outer(anomaly, np.arange(-ANOMALY_HARMONICS, ANOMALY_HARMONICS + 1)))
    of_anomaly = np.r_[0.5, np.ones(steps - 1), 0.5] / motion.place
    of_time = motion.weight * (1 + motion.time_rate / omega.time_rate)
    return _Waves(waves, harmonics, of_time, of_anomaly / of_anomaly.sum())


def _overlaps(waves: _Waves, shares: Floats) -> Floats:
    """The means of exp(i psi + i j chi), as [mode, j]."""
    return (waves.modes @ (shares[:, None] * waves.harmonics)).real


def multipoles_of(orbit: Floats, modes: Integers, amplitudes: Complexes) -> Complexes:
    """Those of an orbit (a, p, e, x), from the amplitudes of rows of (l, m, K, n)."""
    kept = (modes[:, 0] <= HIGHEST_L) & (modes[:, 2] <= HIGHEST_K)
    (el, m, k, _), multipoles = modes[kept].T, np.zeros(SHAPE, complex)
    distinct, which = np.unique(modes[kept, 1:], axis=0, return_inverse=True)
    waves = _waves(orbit, distinct)
    np.add.at(
        multipoles, (el, k, m), amplitudes[kept, None] * _overlaps(waves, waves.of_anomaly)[which.ravel()]
    )
    return multipoles


def mode_amplitudes(tables: Tables, place: Place, modes: Integers) -> Complexes:
    """A_lmKn as [orbit, mode, l], for rows of (m, K, n) with |m| <= HIGHEST_L and 0 <= K <= HIGHEST_K.

    h+ - i hx is -(reduced mass / distance) sum A Y_lm exp(-i (m Phi_node + K Phi_theta + n Phi_r)).
    """
    amplitudes = np.empty((len(place.p), len(modes), HIGHEST_L + 1), complex)
    for orbit, multipoles in enumerate(tabulated_multipoles(tables, place)):
        waves = _waves(np.array([element[orbit] for element in place[:4]]), modes)
        rows = multipoles[:, modes[:, 1], modes[:, 0]]
        amplitudes[orbit] = np.einsum("lhj,hj->hl", rows, _overlaps(waves, waves.of_time))
    return amplitudes
