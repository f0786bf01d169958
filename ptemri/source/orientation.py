"""The source as seen from the Solar System.

The spin direction and alpha are restated about the line of sight. There, nothing is singular at the
ecliptic pole, and the exact symmetry of the waveform is a shift of `polarisation` by pi.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.evolution import Triple
from ptemri.source.harmonics import inclination_factor
from ptemri.source.parameters import Source


class View(NamedTuple):
    """The spin's direction about the line of sight, and the three phases (rad) at a reference time."""

    cos_viewing: float
    polarisation: float
    phase: float
    gamma: float
    alpha: float


@inlined
def sky_basis(latitude: float, longitude: float) -> tuple[Triple, Triple, Triple]:
    """The transverse axes p and q, and the direction of travel k = p x q."""
    sin_b, cos_b, sin_l, cos_l = (
        math.sin(latitude),
        math.cos(latitude),
        math.sin(longitude),
        math.cos(longitude),
    )
    return (
        (sin_l, -cos_l, 0.0),
        (-sin_b * cos_l, -sin_b * sin_l, cos_b),
        (-cos_b * cos_l, -cos_b * sin_l, -sin_b),
    )


@inlined
def viewing_factor(k: int, cosine: float) -> float:
    """Sideband k's amplitude in one circular polarisation; that of -k is its amplitude in the other."""
    return inclination_factor(2, k, cosine) * (0.25 if abs(k) == 2 else 1.0 if k else 2 / 3)


@kernel
def polarisation_amplitudes(harmonics: Integers, cos_inclination: float, view: View) -> Complexes:
    """(T_lk : e_p) exp i(n Phi + l gamma + k alpha) at the view's phases, as [harmonic, plus or cross]."""
    amplitudes = np.empty((len(harmonics), 2), np.complex128)
    turn = complex(math.cos(2 * view.polarisation), math.sin(2 * view.polarisation))
    for h in range(len(harmonics)):
        n, el, k = harmonics[h, 0], harmonics[h, 1], harmonics[h, 2]
        angle = n * view.phase + el * view.gamma + k * view.alpha
        common = inclination_factor(el, k, cos_inclination) * complex(math.cos(angle), math.sin(angle))
        right = viewing_factor(k, view.cos_viewing) * turn
        left = viewing_factor(-k, view.cos_viewing) * turn.conjugate()
        amplitudes[h, 0] = 0.5 * common * (right + left)
        amplitudes[h, 1] = -0.5j * common * (right - left)
    return amplitudes


def _frame(theta: float, phi: float) -> Floats:
    """Rows u, v and S of a spin at polar angles (theta, phi)."""
    sin_t, cos_t, sin_p, cos_p = math.sin(theta), math.cos(theta), math.sin(phi), math.cos(phi)
    return np.array(
        [[-cos_t * cos_p, -cos_t * sin_p, sin_t], [sin_p, -cos_p, 0], [sin_t * cos_p, sin_t * sin_p, cos_t]]
    )


def _restate(frame: Floats) -> tuple[float, float, float]:
    """A frame's polar angles in the axes that it is written in, and what alpha gains there."""
    u, _, spin = frame
    theta, phi = math.atan2(math.hypot(spin[0], spin[1]), spin[2]), math.atan2(spin[1], spin[0])
    new_u, new_v, _ = _frame(theta, phi)
    return theta, phi % TWO_PI, math.atan2(u @ new_v, u @ new_u)


def sky_axes(latitude: float, longitude: float) -> Floats:
    """Rows p, q and k."""
    return np.array(sky_basis.py_func(latitude, longitude))  # type: ignore[attr-defined]


def view_of(source: Source) -> View:
    """A source's view, with phases at t = 0."""
    axes = sky_axes(source.latitude, source.longitude)
    viewing, polarisation, gain = _restate(_frame(source.spin_theta, source.spin_phi) @ axes.T)
    return View(math.cos(viewing), polarisation, source.phase0, source.gamma0, source.alpha0 + gain)


def ecliptic_angles(view: View, latitude: float, longitude: float) -> dict[str, float]:
    """The inverse of `view_of`: the five angles of a Source, from a view with phases at t = 0."""
    frame = _frame(math.acos(view.cos_viewing), view.polarisation) @ sky_axes(latitude, longitude)
    theta, phi, gain = _restate(frame)
    return {
        "spin_theta": theta,
        "spin_phi": phi,
        "phase0": view.phase % TWO_PI,
        "gamma0": view.gamma % TWO_PI,
        "alpha0": (view.alpha + gain) % TWO_PI,
    }
