"""Draw orbits that keep the phase of a candidate's clear harmonics, and not only their frequency.

As in `draws`, that is by randomised maximum likelihood. A phase is unwrapped, so its misfit is a smooth sum
of squares, and Gauss-Newton steps follow a ridge that is far too curved for a chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import travel_direction
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, follow
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import INTRINSIC, SEARCHED, Space, orbit_at, point_from_plunge
from ptemri.source.orbit import COARSE_STEP, MU, PLUNGE_ECCENTRICITY, motion, plunge_parameters
from ptemri.source.physics import orbit_from_plunge
from ptemri.tracks.findings import Finding

_TIMES, _ITERATIONS, _NUDGE = 24, 6, 1e-6
_REACH = np.array([0.3, 0.3, 0.15, 0.004, 1e6, 0.3])  # of the draws, in the coordinates of `_smooth`
_SKY_REACH = 2.0  # rad, over the SNR: what the antenna pattern leaves free
# Of the phases and the sky position, in their errors. Another view can make up for a slow drift of phase.
_MOST_SCATTER = 6.0
_MOST_MISMATCH = 0.5  # the mean squared error of phase (rad^2)


class _Phases(NamedTuple):
    """Some harmonics' phases at the detector, at times of about equal power."""

    labels: Floats  # rows of (n, l, k)
    times: Floats
    powers: Floats  # squared SNR, as [time, harmonic]
    position: Floats  # of the detector in the ecliptic (s), as [x or y, time]


def _smooth(parameters: Floats) -> Floats:
    """Parameters at plunge in which the phases are nearly linear: log masses, and a squared eccentricity."""
    smooth = parameters.copy()
    smooth[: MU + 1] = np.log(parameters[: MU + 1])
    smooth[PLUNGE_ECCENTRICITY] **= 2
    return smooth


def _parameters(rows: Floats) -> Floats:
    parameters = rows[:, :INTRINSIC].copy()
    parameters[:, : MU + 1] = np.exp(rows[:, : MU + 1])
    parameters[:, PLUNGE_ECCENTRICITY] **= 0.5
    return parameters


@kernel
def _cycles(space: Space, parameters: Floats, times: Floats, delays: Floats) -> Floats:
    """The fundamental phases, as [row, time, phase]; NaN where the model cannot follow an orbit."""
    cycles = np.full((len(parameters), len(times), 3), np.nan)
    for row in range(len(parameters)):
        orbit = orbit_from_plunge(space.physics, parameters[row], space.start, COARSE_STEP)
        if len(orbit.nodes):
            state = motion(orbit, times)
            for i in range(len(times)):
                for j in range(3):
                    cycles[row, i, j] = state.cycles[i, j] - state.frequency[i, j] * delays[row, i]
    return cycles


def _whitened(space: Space, phases: _Phases, rows: Floats) -> Floats:
    """The phases of rows of `_smooth` parameters and a sky position, less their means, in their errors."""
    delays = travel_direction(rows) @ phases.position
    cycles = _cycles(space, _parameters(rows), phases.times, delays) @ phases.labels.T
    cycles -= (cycles * phases.powers).sum(axis=1, keepdims=True) / phases.powers.sum(axis=0)
    return (TWO_PI * np.sqrt(phases.powers) * cycles).reshape(len(rows), -1)


def _phases_of(matched_filter: Filter, point: Floats, findings: Sequence[Finding]) -> _Phases:
    orbit = orbit_at(point, matched_filter.space, COARSE_STEP)
    path, _ = follow(matched_filter, Statistic(SKY_FREE), orbit, point)
    labels = np.array([finding.label for finding in findings])
    lanes = (labels[:, None] == matched_filter.harmonics).all(axis=2).argmax(axis=1)
    powers = np.array([profile_of(matched_filter, path, h).power for h in lanes.tolist()], float).T + 1e-300
    powers *= [finding.power for finding in findings] / powers.sum(axis=0)
    # Half of the times are spread evenly, since the faint start of a signal has a long lever on its fit.
    reached = np.cumsum(powers.sum(axis=1) / powers.sum() + 1 / len(powers)) / 2
    edges = np.unique(np.r_[0, np.searchsorted(reached, np.arange(1, _TIMES) / _TIMES), len(powers)])
    middles = (edges[:-1] + edges[1:] - 1) // 2
    times = np.minimum(matched_filter.table.centres[middles], orbit.plunge_time)
    position = matched_filter.geometry[0, :2][:, middles].astype(float)
    return _Phases(labels.astype(float), times, np.add.reduceat(powers, edges[:-1]), position)


def _bounds(space: Space) -> Floats:
    sky = [[-np.pi / 2, -np.inf], [np.pi / 2, np.inf]]
    return np.hstack([[_smooth(bound) for bound in space.box], sky])


def _fitted(
    space: Space, phases: _Phases, own: Floats, reach: Floats, noise: Floats, anchors: Floats
) -> Floats:
    """Rows that fit the phases of `own` plus noise, each pulled to an anchor on the scale `reach`."""
    (low, high), free, wanted = _bounds(space), np.flatnonzero(reach), _whitened(space, phases, own[None])
    rows, units = np.tile(own, (len(noise), 1)), np.diag(reach)[free]
    identity = np.tile(np.eye(len(free)), (len(rows), 1, 1))
    for _ in range(_ITERATIONS if len(free) else 0):
        held = _whitened(space, phases, rows)
        nudges = np.where(rows + _NUDGE * reach > high, -_NUDGE, _NUDGE).T[free, :, None]
        slopes = [
            (_whitened(space, phases, rows + nudge * unit) - held) / nudge
            for nudge, unit in zip(nudges, units, strict=True)
        ]
        pulls = (anchors - rows)[:, free] / reach[free]
        # An orbit that the model cannot follow has no phases, and feels its pull alone.
        misfits = np.nan_to_num(np.c_[wanted + noise - held, pulls])
        # The normal equations would lose a loud source's ridge in their rounding.
        q, r = np.linalg.qr(np.nan_to_num(np.hstack([np.stack(slopes, axis=2), identity])))
        steps = np.linalg.solve(r, q.swapaxes(1, 2) @ misfits[..., None])[..., 0]
        rows = np.clip(rows + steps @ units, low, high)
    mismatch = ((_whitened(space, phases, rows) - wanted) ** 2).sum(axis=1) / phases.powers.sum()
    return rows[mismatch < _MOST_MISMATCH]


def draw_in_phase(
    rng: np.random.Generator, matched_filter: Filter, point: Floats, findings: Sequence[Finding], count: int
) -> Floats:
    """Up to so many search points that match the data about as well as `point` does along its findings."""
    space, phases = matched_filter.space, _phases_of(matched_filter, point, findings)
    own = np.r_[_smooth(plunge_parameters(orbit_at(point, space, COARSE_STEP))), point[INTRINSIC:SEARCHED]]
    low, high = _bounds(space)
    widths = np.r_[(high - low)[:INTRINSIC], np.ptp(space.sky, axis=0)]
    reach = np.minimum(np.r_[_REACH, [_SKY_REACH / np.sqrt(phases.powers.sum())] * 2], widths)
    scatter, steps = _MOST_SCATTER ** rng.random((count, 1)), rng.standard_normal((count, SEARCHED))
    noise = scatter * rng.standard_normal((count, phases.powers.size))
    steps[:, INTRINSIC:] *= scatter
    anchors = own + reach * steps
    # Reflected into the prior, for a circular orbit lies at its edge.
    anchors = 2 * np.clip(anchors, low, high) - anchors
    rows = _fitted(space, phases, own, reach, noise, anchors)
    points = [point_from_plunge(space, each) for each in _parameters(rows)]
    return np.hstack([np.reshape(points, (-1, INTRINSIC)), rows[:, INTRINSIC:]])
