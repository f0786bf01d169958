"""Moves across the sky that adjust the orbit to hide the change of Doppler shift, as far as it can."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.fisher import doppler_compensation, travel_direction
from ptemri.sampler.moves.antipode import antipode_of, mirror_of
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State, Target
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import INTRINSIC, LATITUDE, LONGITUDE, Space
from ptemri.source.orientation import sky_axes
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


def detector_images(point: Floats, spacecraft: Floats) -> Floats:
    """Copies of a search point at the seven other sky positions that a still detector confuses with its own.

    At long wavelengths, quarter turns about the triangle's normal and the reflection in its plane leave the
    response as it is (Marsat, Baker and Dal Canton 2021, arXiv:2003.00357). One of them is the antipode.
    `spacecraft` holds their positions, as [spacecraft, axis].
    """
    normal = np.cross(*np.diff(spacecraft, axis=0))
    normal /= np.linalg.norm(normal)
    towards = -sky_axes(point[LATITUDE], point[LONGITUDE])[2]
    height, turned = (towards @ normal) * normal, np.cross(normal, towards)
    flat = towards - height
    x, y, z = np.transpose(
        [side * height + each for side in (1, -1) for each in (flat, turned, -flat, -turned)]
    )
    images = np.tile(point, (len(x), 1))
    images[:, LATITUDE], images[:, LONGITUDE] = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) % TWO_PI
    return images[1:]


def sky_hop(search: SearchTarget) -> GeneralMove:
    """To the antipode, the mirror sky, both at once, or the best of a few positions anywhere."""

    def propose(rng: np.random.Generator, _: Target, state: State) -> Proposal | None:
        point = state.point
        choices = [*_images(point), random_skies(rng, search.matched_filter.space, point, _TRIES)]
        moved = np.atleast_2d(choices[rng.integers(len(choices))])
        best = search.ranked(compensated(search, point, moved, travel_direction(point)), 1)
        return Proposal(best[0]) if best else None

    return GeneralMove("sky_hop", propose, balanced=False)
