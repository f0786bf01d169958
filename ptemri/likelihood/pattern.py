"""The antenna pattern and Doppler delay in every segment, to first order in the arm length."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, Vector, load, store
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.response import constellation
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import Triple
from ptemri.source.orientation import sky_basis

_CENTRE, _VELOCITY, _ARMS, _MIDPOINTS = 0, 1, 2, 5  # the vectors of a geometry
# The rows of a pattern. STATIC and LAGGING each start A+, Ax, E+, Ex; the response is STATIC - i f LAGGING.
DELAY, DELAY_RATE, STATIC, LAGGING, ROWS = 0, 1, 2, 6, 10


def geometry_at(instrument: Instrument, centres: Floats) -> Floats:
    """The constellation as float32 [vector, axis, segment], padded to whole lanes."""
    # An odd number of vectors, for rows that lie a power of two apart evict each other from the cache.
    detector = constellation(
        instrument, np.pad(centres, (0, (WIDTH - len(centres)) % (2 * WIDTH)), mode="edge")
    )
    vectors = [
        detector.centre[:, None],
        detector.velocity[:, None],
        detector.arms,
        TWO_PI * detector.midpoints,
    ]
    return np.ascontiguousarray(np.concatenate(vectors, axis=1).transpose(1, 2, 0), np.float32)


@inlined
def _along(direction: Triple, geometry: Floats, vector: int, segment: int) -> Vector:
    width = geometry.shape[2]
    start = 3 * vector * width + segment
    x, y, z = load(geometry, start), load(geometry, start + width), load(geometry, start + 2 * width)
    return direction[0] * x + direction[1] * y + direction[2] * z


@inlined
def _arm(sky: tuple[Triple, Triple, Triple], geometry: Floats, arm: int, segment: int) -> tuple[Vector, ...]:
    """Psi of each polarisation, then each times the phase that it lags by per Hz."""
    p, q = _along(sky[0], geometry, _ARMS + arm, segment), _along(sky[1], geometry, _ARMS + arm, segment)
    plus, cross, lag = 0.5 * (p * p - q * q), p * q, _along(sky[2], geometry, _MIDPOINTS + arm, segment)
    return plus, cross, lag * plus, lag * cross


@kernel
def pattern_towards(geometry: Floats, latitude: float, longitude: float) -> Floats:
    """The pattern of a sky position, as [row, segment]."""
    sky, width = sky_basis(latitude, longitude), geometry.shape[2]
    pattern = np.empty((ROWS, width), np.float32)
    for segment in range(0, width, WIDTH):
        store(pattern, DELAY * width + segment, _along(sky[2], geometry, _CENTRE, segment))
        store(pattern, DELAY_RATE * width + segment, _along(sky[2], geometry, _VELOCITY, segment))
        arm12, arm23 = _arm(sky, geometry, 0, segment), _arm(sky, geometry, 1, segment)
        arm31 = _arm(sky, geometry, 2, segment)
        for part in range(4):
            start = (STATIC + 4 * (part // 2) + part % 2) * width + segment
            store(pattern, start, arm31[part] - arm12[part])
            store(
                pattern, start + 2 * width, (2 * arm23[part] - arm31[part] - arm12[part]) * math.sqrt(1 / 3)
            )
    return pattern


@kernel
def pattern_without_sky(geometry: Floats) -> Floats:
    """No delay, and A and E standing in for the two polarisations."""
    pattern = np.zeros((ROWS, geometry.shape[2]), np.float32)
    pattern[STATIC], pattern[STATIC + 3] = 1, 1
    return pattern
