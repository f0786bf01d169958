"""The Fisher matrix of the search's statistics, from phases alone.

It is the variance of the phase's change along the orbit, weighted by each harmonic's measured power, with
the mean over each coherent block removed.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.table.filter import Filter, expected_power
from ptemri.likelihood.table.semicoherent import NOISE_POWER, Powers, harmonic_powers
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, follow
from ptemri.source.constants import TWO_PI, YEAR
from ptemri.source.coordinates import (
    INTRINSIC,
    LATITUDE,
    LONGITUDE,
    SEARCHED,
    Space,
    from_unit,
    inward_nudge,
    is_free,
    orbit_at,
    unit_place,
)
from ptemri.source.orbit import COARSE_STEP, motion, plunge_parameters
from ptemri.source.physics import intrinsic_point, orbit_from_plunge

_TIMES, _MOST_GROUPS = 48, 12
_LEAST_POWER = 10.0  # squared SNR; keeps jumps finite where nothing matches


class Metric(NamedTuple):
    """A Fisher matrix, in the directions that are the columns of `basis`. The prior has unit width there."""

    basis: Floats
    fisher: Floats


class PhaseMetric(NamedTuple):
    """The intrinsic basis, and the Fisher matrix in it and in the x and y of the direction of travel."""

    basis: Floats
    fisher: Floats
    power: float  # squared SNR
    block: float  # s


@kernel
def measured_powers(matched_filter: Filter, statistic: Statistic, point: Floats) -> tuple[Powers, np.ndarray]:
    """Each harmonic's power at a point where the statistic is defined, and the path that it lies along."""
    path, pattern = follow(
        matched_filter, statistic, orbit_at(point, matched_filter.space, COARSE_STEP), point
    )
    return harmonic_powers(matched_filter, path, pattern, statistic.block), path


@kernel
def _phase_gradients(space: Space, point: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The basis; and cycles gained along it, and (twice) per second of delay, as [direction, time, phase]."""
    physics, place = space.physics, unit_place(space, plunge_parameters(orbit_at(point, space, COARSE_STEP)))
    basis, gradients = np.zeros((INTRINSIC, INTRINSIC)), np.zeros((SEARCHED, len(times), 3))
    orbit = orbit_from_plunge(physics, from_unit(space, place), space.start, COARSE_STEP)
    if not len(orbit.nodes):
        return basis, gradients
    centre, state = intrinsic_point(physics, orbit, space.reference), motion(orbit, times)
    for d in range(INTRINSIC):
        nudge, nudged = inward_nudge(place, d), place.copy()
        nudged[d] += nudge / math.sqrt(12)
        if is_free(space, d):
            orbit = orbit_from_plunge(physics, from_unit(space, nudged), space.start, COARSE_STEP)
        if is_free(space, d) and len(orbit.nodes):
            moved, cycles = intrinsic_point(physics, orbit, space.reference), motion(orbit, times).cycles
            for j in range(INTRINSIC):
                basis[j, d] = (moved[j] - centre[j]) / nudge
            for i in range(len(times)):
                for j in range(3):
                    gradients[d, i, j] = (cycles[i, j] - state.cycles[i, j]) / nudge
    for i in range(len(times)):
        for j in range(3):
            gradients[INTRINSIC, i, j] = gradients[INTRINSIC + 1, i, j] = -state.frequency[i, j]
    return basis, gradients


def intrinsic_basis(space: Space, point: Floats) -> Floats:
    """The change of frequency coordinates for one standard deviation of the prior in each parameter."""
    return _phase_gradients(space, point, np.empty(0))[0]


@kernel
def phase_metric(matched_filter: Filter, statistic: Statistic, point: Floats) -> PhaseMetric:
    """The Fisher matrix of a statistic at a point."""
    powers, path = measured_powers(matched_filter, statistic, point)
    moments, total, loudest, most = np.zeros((3, 3)), 0.0, 0, 0.0
    for h in range(len(matched_filter.harmonics)):
        spread = math.sqrt(2 * NOISE_POWER * powers.blocks[h])
        power = max(NOISE_POWER * powers.blocks[h] * (powers.ratio[h] - 1) - 2 * spread, 0.0)
        power += _LEAST_POWER / len(matched_filter.harmonics)
        total += power
        if power > most:
            loudest, most = h, power
        for j in range(3):
            for k in range(3):
                moments[j, k] += power * matched_filter.harmonics[h, j] * matched_filter.harmonics[h, k]
    segments = max(len(path), 1)
    times, weights = np.empty(_TIMES), np.full(_TIMES, 1e-30)
    for i in range(_TIMES):
        times[i] = matched_filter.space.start + (i + 0.5) / _TIMES * segments * matched_filter.table.duration
        if len(path):
            weights[i] += expected_power(matched_filter, path[int((i + 0.5) / _TIMES * segments)], loudest)
    basis, gradients = _phase_gradients(matched_filter.space, point, times)
    for i in range(_TIMES):
        for axis in range(2):
            for j in range(3):
                gradients[INTRINSIC + axis, i, j] *= matched_filter.geometry[
                    0, axis, int((i + 0.5) / _TIMES * segments)
                ]

    # Blocks too short to sample are stood in for by longer groups: a phase's variance goes as length^2.
    block = min(statistic.block, segments)
    size = math.ceil(_TIMES / min(segments / block, _MOST_GROUPS))
    scale = (TWO_PI * block * _TIMES / (size * segments)) ** 2 / weights.sum()
    fisher, offset = np.zeros((SEARCHED, SEARCHED)), np.empty((SEARCHED, 3))
    for first in range(0, _TIMES, size):
        group = range(first, min(first + size, _TIMES))
        mean, share = np.zeros((SEARCHED, 3)), weights[first : first + size].sum()
        for i in group:
            for d in range(SEARCHED):
                for j in range(3):
                    mean[d, j] += weights[i] / share * gradients[d, i, j]
        for i in group:
            for d in range(SEARCHED):
                for j in range(3):
                    offset[d, j] = gradients[d, i, j] - mean[d, j]
                for j in range(3):
                    pull = (
                        moments[j, 0] * offset[d, 0]
                        + moments[j, 1] * offset[d, 1]
                        + moments[j, 2] * offset[d, 2]
                    )
                    for other in range(d + 1):
                        fisher[d, other] += scale * weights[i] * pull * offset[other, j]
    for d in range(SEARCHED):
        for other in range(d):
            fisher[other, d] = fisher[d, other]
    return PhaseMetric(basis, fisher, total, block * matched_filter.table.duration)


def travel_direction(points: Floats) -> Floats:
    """x and y of the waves' direction of travel."""
    latitude, longitude = points[..., LATITUDE], points[..., LONGITUDE]
    return -np.cos(latitude)[..., None] * np.stack([np.cos(longitude), np.sin(longitude)], axis=-1)


def search_metric(matched_filter: Filter, statistic: Statistic, point: Floats) -> Metric:
    """The metric over a search point."""
    phase = phase_metric(matched_filter, statistic, point)
    basis, chain = np.zeros((SEARCHED, SEARCHED)), np.eye(SEARCHED)
    basis[:INTRINSIC, :INTRINSIC] = phase.basis
    if statistic.form == SKY_FREE:
        return Metric(basis[:, :INTRINSIC], phase.fisher[:INTRINSIC, :INTRINSIC])
    sin_b, cos_b = math.sin(point[LATITUDE]), math.cos(point[LATITUDE])
    sin_l, cos_l = math.sin(point[LONGITUDE]), math.cos(point[LONGITUDE])
    basis[LATITUDE, LATITUDE], basis[LONGITUDE, LONGITUDE] = np.ptp(matched_filter.space.sky, axis=0) > 0
    chain[INTRINSIC:, INTRINSIC:] = [[sin_b * cos_l, cos_b * sin_l], [sin_b * sin_l, -cos_b * cos_l]]
    fisher = chain.T @ phase.fisher @ chain
    # The antenna pattern, which the phases leave out, turns once a year.
    pattern = phase.power * min(3 * phase.block / YEAR, 1) ** 2 / 2
    fisher[LATITUDE, LATITUDE] += pattern
    fisher[LONGITUDE, LONGITUDE] += pattern * cos_b**2
    free = np.r_[np.ones(INTRINSIC), basis[LATITUDE, LATITUDE], basis[LONGITUDE, LONGITUDE]]
    return Metric(basis, fisher * np.outer(free, free))


def doppler_compensation(matched_filter: Filter, statistic: Statistic, point: Floats) -> Floats:
    """The intrinsic change that best hides a unit change of `travel_direction`, as [coordinate, x or y]."""
    phase = phase_metric(matched_filter, statistic, point)
    # Damped, so that the step stays where the orbit's phase is linear in the coordinates.
    stiffness = phase.fisher[:INTRINSIC, :INTRINSIC] + 10 * phase.power * np.eye(INTRINSIC)
    return -phase.basis @ np.linalg.solve(stiffness, phase.fisher[:INTRINSIC, INTRINSIC:])
