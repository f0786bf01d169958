"""Moves across the sky that adjust the orbit to hide the change of Doppler shift, as far as it can."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.fisher import doppler_compensation, travel_direction
from ptemri.sampler.moves.antipode import antipode_of, mirror_of
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import INTRINSIC, LATITUDE, LONGITUDE, Space
from ptemri.source.prior import sky_positions

_TRIES = 16


def random_skies(rng: np.random.Generator, space: Space, point: Floats, count: int) -> Floats:
    """Copies of a point with sky positions from the prior."""
    points = np.tile(point, (count, 1))
    points[:, [LATITUDE, LONGITUDE]] = sky_positions(space, rng.random((2, count)).T)
    return points


def compensated(target: SearchTarget, point: Floats, moved: Floats, direction: Floats) -> Floats:
    """Adjust points that differ from `point`, whose `travel_direction` is given, in sky position alone."""
    adjusted = moved.copy()
    shift = doppler_compensation(target.matched_filter, target.statistic, point)
    adjusted[:, :INTRINSIC] += (travel_direction(moved) - direction) @ shift.T
    return adjusted


def _images(point: Floats) -> list[Floats]:
    return [antipode_of(point), mirror_of(point), mirror_of(antipode_of(point))]


def sky_images(target: SearchTarget, state: State) -> list[State]:
    """A state moved to the antipode, the mirror sky, and both at once; best first."""
    point = state.point
    images = np.array(_images(point))
    return target.ranked(compensated(target, point, images, travel_direction(point)), len(images))


def sky_hop(search: SearchTarget) -> GeneralMove:
    """To the antipode, the mirror sky, both at once, or the best of a few positions anywhere."""

    def propose(rng: np.random.Generator, _: Target, state: State) -> Proposal | None:
        point = state.point
        choices = [*_images(point), random_skies(rng, search.matched_filter.space, point, _TRIES)]
        moved = np.atleast_2d(choices[rng.integers(len(choices))])
        best = search.ranked(compensated(search, point, moved, travel_direction(point)), 1)
        return Proposal(best[0]) if best else None

    return GeneralMove("sky_hop", propose, balanced=False)
