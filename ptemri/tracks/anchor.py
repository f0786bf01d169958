"""The paper's form of constraint: three frequencies and one drift at one time, with uncertainties."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.table.filter import Filter
from ptemri.source.coordinates import ECCENTRICITY, INTRINSIC, orbit_at
from ptemri.source.kludge.evolution import chirps, radiation_reaction
from ptemri.source.kludge.physics import F_ALPHA, F_GAMMA, NU, NU_DOT, binary_at
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.merge import Track, shared_fraction, track_times

HELD = 4
_LEAST_UNCERTAINTY = 0.05  # of a segment's frequency resolution
_VETO_SHARE = 0.5


class Anchor(NamedTuple):
    """nu, the dominant harmonic's frequency, the sidebands' spacing (Hz), and its drift (Hz/s)."""

    label: Integers  # of the dominant harmonic
    values: Floats
    uncertainty: Floats


@kernel
def held_values(label: Integers, point: Floats) -> Floats:
    """The four quantities that an anchor holds, at a point."""
    (binary, v), e = binary_at(point), point[ECCENTRICITY]
    v_rate, e_rate = radiation_reaction(binary, v, e)
    chirp, values = chirps(binary, v, e, v_rate, e_rate), point[:HELD].copy()
    values[F_GAMMA] = label[0] * point[NU] + label[1] * point[F_GAMMA] + label[2] * point[F_ALPHA]
    values[NU_DOT] = label[0] * chirp[0] + label[1] * chirp[1] + label[2] * chirp[2]
    return values


def anchor_of(matched_filter: Filter, label: Integers, points: Floats) -> Anchor:
    """The anchor that sums up draws from a constraint."""
    values = np.array([held_values(label, point) for point in points])
    resolution = (
        np.array([1, 1, 1, 1 / (matched_filter.space.reference - matched_filter.space.start)])
        / matched_filter.table.duration
    )
    return Anchor(label, values.mean(axis=0), np.hypot(values.std(axis=0), _LEAST_UNCERTAINTY * resolution))


def onto_anchor(anchor: Anchor, point: Floats) -> Floats:
    """The point with the same eccentricity and inclination that keeps the anchor exactly."""
    held = point.copy()
    held[:NU_DOT], (n, el, k) = anchor.values[:NU_DOT], anchor.label
    held[F_GAMMA] = (held[F_GAMMA] - n * held[NU] - k * held[F_ALPHA]) / el
    held[NU_DOT] *= anchor.values[NU_DOT] / held_values(anchor.label, held)[NU_DOT]  # every drift goes as mu
    return held


def anchor_gradients(anchor: Anchor, point: Floats) -> Floats:
    """The gradient of each held quantity over its uncertainty, as [quantity, coordinate]."""
    gradients, centre = np.zeros((HELD, len(point))), held_values(anchor.label, point)
    for d in range(INTRINSIC):
        moved = point.copy()
        moved[d] -= 1e-7 * point[d] or 1e-12
        gradients[:, d] = (held_values(anchor.label, moved) - centre) / (moved[d] - point[d])
    return gradients / anchor.uncertainty[:, None]


def vetoed(matched_filter: Filter, point: Floats, tracks: list[Track]) -> bool:
    """Whether some track has no harmonic of the point along it, so that the point cannot be the true one."""
    curves = (
        matched_filter.harmonics
        @ motion(orbit_at(point, matched_filter.space, COARSE_STEP), track_times(matched_filter)).frequency.T
    )
    return any(shared_fraction(matched_filter, track.curve, curves).max() < _VETO_SHARE for track in tracks)
