"""Priors so wide in mass that one track fits orbits of quite different shapes."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.source.coordinates import INTRINSIC, Space, is_free
from ptemri.source.orbit import MASS, MU, PLUNGE_ECCENTRICITY, PLUNGE_TIME, SPIN

_WIDE = 2.0  # the ratio of the masses beyond which a fit in the prior's unit cube loses its way


@kernel
def is_wide(space: Space) -> bool:
    """Whether the prior is one to fit by scaling."""
    return (
        space.box[1, MASS] > _WIDE * space.box[0, MASS] and is_free(space, MU) and is_free(space, PLUNGE_TIME)
    )


def varied_places(rng: np.random.Generator, space: Space, count: int) -> Floats:
    """Places in the prior's unit cube. In a wide one they crowd where tracks differ most from each other."""
    places = rng.random((count, INTRINSIC))
    if is_wide(space):
        places[::2, SPIN] = 1 - places[::2, SPIN] ** 3
        places[::2, PLUNGE_ECCENTRICITY] **= 2
    return places
