"""The antipodal sky position (section 2.3 of the paper), and the mirror image in the ecliptic."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    AZIMUTHAL_PHASE,
    COS_VIEWING,
    LATITUDE,
    LONGITUDE,
    POLARISATION,
    SEARCHED,
)


def antipode_of(point: Floats) -> Floats:
    """The same strain tensor from the opposite direction: only the Doppler shift tells them apart."""
    moved = point.copy()
    moved[LATITUDE], moved[LONGITUDE] = -point[LATITUDE], (point[LONGITUDE] + math.pi) % TWO_PI
    if len(point) > SEARCHED:
        moved[COS_VIEWING], moved[POLARISATION] = -point[COS_VIEWING], -point[POLARISATION] % TWO_PI
        moved[AZIMUTHAL_PHASE] = (point[AZIMUTHAL_PHASE] + math.pi) % TWO_PI
    return moved


def mirror_of(point: Floats) -> Floats:
    """The same Doppler shift from the other hemisphere: only the antenna pattern tells them apart."""
    moved = point.copy()
    moved[LATITUDE] = -point[LATITUDE]
    return moved


def _antipode(_: np.random.Generator, target: Target, state: State) -> Proposal:
    return Proposal(target.evaluate(antipode_of(state.point)))


def _mirror(_: np.random.Generator, target: Target, state: State) -> Proposal:
    return Proposal(target.evaluate(mirror_of(state.point)))


ANTIPODE, MIRROR = GeneralMove("antipode", _antipode), GeneralMove("mirror", _mirror)
