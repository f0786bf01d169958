"""Separate modes of one source's posterior, and the walls between them, so that no point counts twice."""

import math

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.source.coordinates import DRIFT, LATITUDE, LONGITUDE

Label = tuple[int, int, int]

_OTHER_SKY = 0.4  # rad
_OTHER_LABELS = 2e-3  # of a harmonic's frequency; ten times what the Doppler shift can change


@kernel
def sky_separation(first: Floats, second: Floats) -> float:
    """The angle (rad) between two points' sky positions."""
    across = (
        math.cos(first[LATITUDE])
        * math.cos(second[LATITUDE])
        * math.cos(first[LONGITUDE] - second[LONGITUDE])
    )
    return math.acos(min(max(math.sin(first[LATITUDE]) * math.sin(second[LATITUDE]) + across, -1.0), 1.0))


def has_other_sky(first: Floats, second: Floats) -> bool:
    """Whether two maxima lie in different parts of the sky."""
    return sky_separation(first, second) > _OTHER_SKY


def has_other_labels(first: Floats, second: Floats, loudest: Label | Integers) -> bool:
    """Whether the second maximum has another harmonic on the track where the first has its loudest."""
    return bool(abs(second[:DRIFT] @ loudest / (first[:DRIFT] @ loudest) - 1) > _OTHER_LABELS)


def are_separate(first: Floats, second: Floats, loudest: Label | Integers) -> bool:
    """Whether two maxima are different modes."""
    return has_other_sky(first, second) or has_other_labels(first, second, loudest)


@kernel
def is_nearest(centre: Floats, others: Floats, point: Floats) -> bool:
    """Whether a point lies nearer on the sky to the mode at `centre` than to any of some others."""
    nearer = 0
    for other in others:
        nearer += sky_separation(point, other) < sky_separation(point, centre)
    return nearer == 0
