"""The source as seen from the Solar System.

The spin direction and the azimuth are restated about the line of sight. There, nothing is singular at the
ecliptic pole, and the exact symmetry of the waveform is a shift of `polarisation` by pi.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined
from ptemri.compiled.plain import plain
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import Triple


class View(NamedTuple):
    """The spin's direction about the line of sight, and the three phases (rad) at a reference time."""

    cos_viewing: float
    polarisation: float
    radial: float
    polar: float
    azimuthal: float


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


def _frame(theta: float, phi: float) -> Floats:
    """Rows u, v and S of a spin at polar angles (theta, phi)."""
    sin_t, cos_t, sin_p, cos_p = math.sin(theta), math.cos(theta), math.sin(phi), math.cos(phi)
    return np.array(
        [[-cos_t * cos_p, -cos_t * sin_p, sin_t], [sin_p, -cos_p, 0], [sin_t * cos_p, sin_t * sin_p, cos_t]]
    )


def _restate(frame: Floats) -> tuple[float, float, float]:
    """A frame's polar angles in the axes that it is written in, and what the azimuth gains there."""
    u, _, spin = frame
    theta, phi = math.atan2(math.hypot(spin[0], spin[1]), spin[2]), math.atan2(spin[1], spin[0])
    new_u, new_v, _ = _frame(theta, phi)
    return theta, phi % TWO_PI, math.atan2(u @ new_v, u @ new_u)


def sky_axes(latitude: float, longitude: float) -> Floats:
    """Rows p, q and k."""
    return np.array(plain(sky_basis)(latitude, longitude))


def restated_spin(theta: float, phi: float, latitude: float, longitude: float) -> tuple[float, float, float]:
    """A spin's cos_viewing and polarisation, from its polar angles; and what an azimuth about it gains."""
    viewing, polarisation, gain = _restate(_frame(theta, phi) @ sky_axes(latitude, longitude).T)
    return math.cos(viewing), polarisation, gain


def ecliptic_spin(view: View, latitude: float, longitude: float) -> tuple[float, float, float]:
    """The inverse of `restated_spin`: the spin's polar angles, and what an azimuth about it gains."""
    return _restate(_frame(math.acos(view.cos_viewing), view.polarisation) @ sky_axes(latitude, longitude))
