"""The spherical multipoles of an inclined orbit, in the form in which they are tabulated.

As in the equatorial tables, the modes n of one (l, m, K) are summed into a short Fourier series in the true
anomaly, with the radial motion's own phase taken out; `amplitudes` goes between the two. Wigner's matrices
then turn m into m', about the orbit's normal. There the twin has only m' = K, and the tables hold the rest.
"""

import math

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.source.generic.domain import Place
from ptemri.source.generic.series import sum_series
from ptemri.source.generic.tables import Tables
from ptemri.source.generic.wigner import wigner_matrices
from ptemri.source.kerr import domain as equatorial
from ptemri.source.kerr import tables as twins
from ptemri.source.kerr.tables import ANOMALY_HARMONICS, DEGREES, HIGHEST_M

HIGHEST_L = HIGHEST_K = HIGHEST_M
# Of one orbit's multipoles: [l, K, m, j + ANOMALY_HARMONICS]. A negative m or m' counts from the end.
SHAPE = (HIGHEST_L + 1, HIGHEST_K + 1, 2 * HIGHEST_L + 1, 2 * ANOMALY_HARMONICS + 1)
_L, _K, _M = np.ix_(
    np.arange(SHAPE[0]), np.arange(SHAPE[1]), np.fft.ifftshift(np.arange(SHAPE[2]) - HIGHEST_L)
)
# The power of p + 2 that is taken out. It stops growing with l, or the faint, truncated multipoles of wide
# orbits would swamp a fit.
FALLOFF = np.minimum(_L, 4)[..., None] / 2


def _twin(place: Place, orbit: int) -> tuple[Complexes, float]:
    """The twin's multipoles in the orbit's frame, over `_scale`; and its lag."""
    here = slice(orbit, orbit + 1)
    shape, depth = np.clip(place.cube[here, 2:].T, -1, 1)
    cube = (equatorial.to_cube(place.twin[here], 1, 0)[0], shape, depth)
    (series,), (lag,) = (equatorial.sum_series(part, cube) for part in twins.tables()[1:])
    p, multipoles = place.p[orbit], np.zeros(SHAPE, complex)
    series = series * twins.multipole_scale(p, lag)
    for k, degree in np.ndindex(HIGHEST_K + 1, DEGREES):
        if (el := max(k, 2) + degree) <= HIGHEST_L:
            multipoles[el, k, k] = series[k, degree]
    return multipoles / _scale(p, lag), float(lag)


def _scale(p: float, lag: float) -> Complexes:
    """The leading power of p, and the twin's lag, as [l, K, 1, 1]."""
    return np.exp(1j * lag * _K[..., None] - math.log(p + 2) * FALLOFF, dtype=complex)


def _rotation(x: float) -> Floats:
    """As [l, 1, m, m']. The orbit's plane is the equator, turned about the y axis by -I."""
    return wigner_matrices(HIGHEST_L, -math.acos(x))[:, None]


def _parity(x: float) -> Floats:
    """sin I where m' - K is odd. Those components are odd in I, and the product is smooth in x."""
    return np.where((_M - _K) % 2, math.sqrt(max(1 - x * x, 1e-12)), 1)[..., None]


def to_orbital_frame(place: Place, orbit: int, multipoles: Complexes) -> Complexes:
    """What the tables hold of one orbit's multipoles. It vanishes at a = 0 and |x| = 1."""
    (twin, lag), x = _twin(place, orbit), place.x[orbit]
    return (_rotation(x).mT @ (multipoles / _scale(place.p[orbit], lag)) - twin) * _parity(x)


def tabulated_multipoles(tables: Tables, place: Place) -> Complexes:
    """As [orbit, *SHAPE], which takes 0.7 MB an orbit."""
    values = sum_series(tables.multipole_terms, tables.multipoles, place.cube).view(np.complex64)
    multipoles = np.zeros((len(values), *SHAPE), complex)
    multipoles.reshape(len(values), -1)[:, tables.components] = values
    for orbit, x in enumerate(place.x):
        twin, lag = _twin(place, orbit)
        multipoles[orbit] = (
            _rotation(x) @ (multipoles[orbit] / _parity(x) + twin) * _scale(place.p[orbit], lag)
        )
    return multipoles
