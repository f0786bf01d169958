"""The Fisher matrix of the heterodyned likelihood, with what the signal's abrupt end adds to it."""

import numpy as np

from ptemri.arrays import Booleans, Complexes, Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import Metric, intrinsic_basis
from ptemri.likelihood.heterodyne.envelope import Expansion, envelopes
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, arrival_time
from ptemri.likelihood.heterodyne.plunge import Plunge
from ptemri.source.coordinates import (
    ALIGNMENT,
    ALL,
    COS_VIEWING,
    INTRINSIC,
    LATITUDE,
    LONGITUDE,
    SEARCHED,
    Space,
    orbit_at,
)
from ptemri.source.extrinsic import square
from ptemri.source.orbit import COARSE_STEP, COS_INCLINATION

_NUDGE, _ENVELOPE_NUDGE = 1e-7, 1e-9  # prior widths


@kernel
def _slope(centre: Complexes, moved: Complexes, nudge: float) -> Complexes:
    """By the logarithm, which is linear like the phases: their huge slopes must cancel to many digits."""
    slopes, old = moved.copy(), centre.ravel()
    flat = slopes.ravel()
    for i in range(len(flat)):
        step, size = flat[i] - old[i], square(old[i])
        change = step * old[i].conjugate() * (1 / size) if square(step) < 0.01 * size else 0j
        flat[i] = step * (1 - change * (1 / 2 - change * (1 / 3))) * (1 / nudge)
    return slopes


def full_metric(expansion: Expansion, space: Space, free: Booleans, point: Floats) -> Metric:
    """The Fisher matrix of a full point, by differences of the envelopes. Only `free` coordinates move."""

    def envelope_at(place: Floats) -> Complexes:
        orbit = orbit_at(place, space, COARSE_STEP)
        return envelopes(space.physics, expansion, orbit, place)[0] if len(orbit.nodes) else centre

    basis = np.diag(free.astype(float))
    basis[:INTRINSIC, :INTRINSIC] = intrinsic_basis(space, point)
    basis[COS_VIEWING, COS_VIEWING] = -0.5 if point[COS_VIEWING] > 0 else 0.5
    basis[:, COS_INCLINATION] *= -1 if point[ALIGNMENT] > 0 else 1
    for d in range(INTRINSIC):  # at the end of the model's range, only one side has orbits
        if not len(orbit_at(point + _NUDGE * basis[:, d], space, COARSE_STEP).nodes):
            basis[:, d] *= -1
    # The antenna pattern is float32, so the sky needs a longer step.
    nudges = [1e-3 if d in (LATITUDE, LONGITUDE) else _ENVELOPE_NUDGE for d in range(ALL)]
    centre = envelope_at(point)
    slopes = np.array(
        [_slope(centre, envelope_at(point + nudge * basis[:, d]), nudge) for d, nudge in enumerate(nudges)]
    )
    whitened = (slopes * np.sqrt(expansion.weight)[..., None]).view(float).reshape(ALL, -1)
    first, second = slopes[:, :, expansion.pairs[:, 0]], slopes[:, :, expansion.pairs[:, 1]]
    cross = (first.conj().reshape(ALL, -1) @ (second * expansion.overlap[..., None]).reshape(ALL, -1).T).real
    return Metric(basis, whitened @ whitened.T + (cross + cross.T) / 2)


def plunge_precision(plunge: Plunge) -> float:
    """The inverse variance (s^-2) of the plunge time, from where the signal stops and nothing else."""
    odds, samples = np.exp(plunge.gain - plunge.gain.max()), np.arange(len(plunge.gain))
    if odds[-1] > 1e-3:  # the signal may as well outlast the data
        return 0.0
    spread = np.average((samples - np.average(samples, weights=odds)) ** 2, weights=odds)
    return 1 / ((spread + 1 / 12) * plunge.dt**2)


def likelihood_metric(likelihood: Heterodyne, space: Space, free: Booleans, point: Floats) -> Metric:
    """At a full point. A loud source's end is timed to a sample, far better than its phases foretell it."""

    def arrival(place: Floats) -> float:
        return arrival_time(likelihood.plunge, orbit_at(place, space, COARSE_STEP), place)

    # Where a model drops a harmonic at some eccentricity, the slope is steep but holds over no distance.
    expansion = likelihood.expansion
    kept = expansion.eccentricity[:, None] >= expansion.cut_off
    smooth = expansion._replace(
        weight=expansion.weight * kept, cut_off=np.full_like(expansion.cut_off, -np.inf)
    )
    (basis, fisher), centre = full_metric(smooth, space, free, point), arrival(point)
    slopes = np.zeros(len(point))
    slopes[:SEARCHED] = [(arrival(point + _NUDGE * step) - centre) / _NUDGE for step in basis.T[:SEARCHED]]
    slopes = np.nan_to_num(slopes)
    return Metric(basis, fisher + plunge_precision(likelihood.plunge) * np.outer(slopes, slopes))
