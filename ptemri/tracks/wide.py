"""Priors so wide in mass that one track fits orbits of quite different shapes."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.source.coordinates import INTRINSIC, Space
from ptemri.source.orbit import MASS, MU, PLUNGE_ECCENTRICITY, PLUNGE_TIME, SPIN

_WIDE = 2.0  # the ratio of the masses beyond which a fit in the prior's unit cube loses its way
# A prior holds a parameter if its range is under this share of its size. Scaling would leave it at once.
_HELD_MU, _HELD_TIME = 0.2, 0.05
_SLID_MU = 1.5  # a factor either way from a held mu, which lets a slide try all its scales


@kernel
def is_wide(space: Space) -> bool:
    """Whether the prior is one to fit by scaling."""
    return space.box[1, MASS] > _WIDE * space.box[0, MASS]


@kernel
def held_scales(space: Space) -> tuple[bool, bool]:
    """Whether the prior fixes mu, or nearly; and whether it so fixes the plunge time."""
    box = space.box
    return (
        box[1, MU] - box[0, MU] < _HELD_MU * box[0, MU],
        box[1, PLUNGE_TIME] - box[0, PLUNGE_TIME] < _HELD_TIME * (box[0, PLUNGE_TIME] - space.start),
    )


def sliding_space(space: Space) -> Space:
    """Where orbits are slid. A wide prior lets go of a held mu or plunge time there.

    A slide tries thousands of scales and plunge times for the cost of one, and only has to meet a track. The
    orbits that are then fitted to that track keep the prior.
    """
    holds_mu, holds_time = held_scales(space)
    if not (is_wide(space) and (holds_mu or holds_time)):
        return space
    box, dependent, sides = space.box.copy(), space.dependent.copy(), np.array([-1, 1])
    if holds_mu:
        box[:, MU] *= _SLID_MU**sides
    if holds_time:  # an orbit must outlast the time of its coordinates
        box[:, PLUNGE_TIME] += sides * (box[0, PLUNGE_TIME] - space.reference) / 2
    dependent[[MU, PLUNGE_TIME]] = -1
    return space._replace(box=box, dependent=dependent)


def with_held_scales(space: Space, parameters: Floats) -> Floats:
    """Parameters at plunge, with a held mu or plunge time brought back into the prior."""
    held = np.isin(np.arange(INTRINSIC), np.compress(held_scales(space), [MU, PLUNGE_TIME]))
    return np.where(held, np.clip(parameters, *space.box), parameters)


def varied_places(rng: np.random.Generator, space: Space, count: int) -> Floats:
    """Places in the prior's unit cube. In a wide one they crowd where tracks differ most from each other."""
    places = rng.random((count, INTRINSIC))
    if is_wide(space):
        places[::2, SPIN] = 1 - places[::2, SPIN] ** 3
        places[::2, PLUNGE_ECCENTRICITY] **= 2
    return places
