"""Which edges of the prior cut a source's posterior."""

import math
from typing import Any

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.likelihood.heterodyne.envelope import envelopes, expand, node_times
from ptemri.likelihood.heterodyne.metric import full_metric
from ptemri.lisa.observation import Observation
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    INTRINSIC,
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    from_unit,
    orbit_at,
    unit_place,
)
from ptemri.source.orbit import COARSE_STEP, PLUNGE_TIME, plunge_parameters
from ptemri.source.prior import PLUNGE_KEYS, Prior

KEYS = (*PLUNGE_KEYS, "latitude", "longitude", "distance")  # the columns of every array here
CUTTING = 2.0  # standard deviations; an edge that is nearer moves the end of a 90% interval visibly

_TAIL = 0.02  # the share of the samples that lies beyond the outer of two quantiles
_FLANK = 0.2  # and beyond the inner
_OVERHANG = (
    0.3  # of the span between the two; the edge of a Gaussian cut at `CUTTING` lies so far beyond them
)
_FEWEST_SAMPLES = 100  # of a mode, for those quantiles
_MOST_SAMPLES = 2000  # that are looked at
_LEAST_HEARD = 3.0  # SNR; a fainter harmonic's phase is lost in the noise, though a Fisher matrix counts it
_TIMING = (
    8.0  # the squared SNR that arrives within one standard deviation of the time at which a signal stops
)
_WIDEST = 4.0  # in standard deviations of the prior, that of a parameter which the data leave free
_KNOTS = 4096  # from which the Fisher matrix's nodes are chosen


def sampled_extent(prior: Prior, posterior: dict[str, Any]) -> Floats:
    """Rows of how low and how high a posterior's samples would reach, if no edge stopped them."""
    model, kind = prior.model, prior.model.source_type
    step = posterior["log_likelihood"].size // _MOST_SAMPLES + 1
    rows = np.concatenate(posterior["samples"])[::step]
    values = dict(zip(kind.names(), rows.T, strict=True))
    spin, cosine = np.transpose(
        [model.spin_and_inclination(dict(zip(values, row, strict=True))) for row in rows]
    )
    at_plunge = (posterior[name].ravel()[::step] for name in ("plunge_eccentricity", "plunge_time"))
    masses, (latitude, longitude) = (values[name] for name in kind.headline[:2]), kind.sky_of(values)
    columns = np.column_stack(
        [*masses, spin, *at_plunge, cosine, latitude, _within(prior, longitude), values[kind.distance_name]]
    )
    modes, extents = posterior["mode"].ravel()[::step], []
    counts = np.bincount(modes)
    for mode in np.flatnonzero(counts >= min(_FEWEST_SAMPLES, counts.max())):
        tail, flank = np.quantile(columns[modes == mode], [[_TAIL, 1 - _TAIL], [_FLANK, 1 - _FLANK]], axis=0)
        extents += list(tail + _OVERHANG * (tail - flank))
    return np.array([np.min(extents, axis=0), np.max(extents, axis=0)])


def foretold_extent(
    observation: Observation, prior: Prior, point: Floats, snr: float, deviations: float
) -> Floats:
    """The same by the Fisher matrix at a full point: some standard deviations either way, at a given SNR."""
    t0, end = observation.sampling.t0, observation.sampling.end
    space = prior.space(t0, end)
    orbit = orbit_at(point, space, COARSE_STEP)
    times = node_times(prior.model, orbit, np.linspace(t0, end, _KNOTS), end)
    expansion = expand(observation, prior.model, space, point, times)
    sizes = np.abs(envelopes(space.physics, expansion, orbit, point)[0])
    powers = np.einsum("ih,ihc->h", expansion.weight, sizes**2)
    gain = snr**2 / powers.sum() if powers.any() else 0.0
    heard = (gain * powers > _LEAST_HEARD**2) | (powers == powers.max())
    expansion = expansion._replace(weight=expansion.weight * heard)
    fisher = gain * full_metric(expansion, space, prior.free, point).fisher
    if orbit.plunge_time < end:  # where the signal stops tells more than its phases may
        timing = _TIMING * (orbit.plunge_time - t0) / max(snr, 1.0) ** 2
        fisher[PLUNGE_TIME, PLUNGE_TIME] += (np.ptp(prior.plunge_time) / timing) ** 2 / 12
    stiffness, axes = np.linalg.eigh(fisher)
    # The prior has unit width in this basis. A parameter is bounded by the others' priors, but not its own.
    variances = axes**2 @ (1 / (np.maximum(stiffness, 0) + 1))
    steps = np.outer([-deviations, deviations], np.sqrt(variances / np.maximum(1 - variances, _WIDEST**-2)))
    places = unit_place(space, plunge_parameters(orbit)) + steps[:, :INTRINSIC] / math.sqrt(12)
    at_plunge = np.array([from_unit(space, place) for place in places])
    if orbit.plunge_time >= end:  # and it would be seen to stop, if it plunged sooner
        at_plunge[0, PLUNGE_TIME] = max(at_plunge[0, PLUNGE_TIME], end)
    return np.column_stack(
        [
            at_plunge,
            point[LATITUDE] + steps[:, LATITUDE],
            _within(prior, point[[LONGITUDE]]) + steps[:, LONGITUDE],
            np.exp(point[LOG_DISTANCE] + steps[:, LOG_DISTANCE]),
        ]
    )


def _within(prior: Prior, longitude: Floats) -> Floats:
    """Longitudes in the turn that is centred on the prior's."""
    return longitude - TWO_PI * np.rint((longitude - np.mean(prior.longitude)) / TWO_PI)


def cutting_edges(prior: Prior, extent: Floats) -> Booleans:
    """Rows of the lower and upper edges that an extent crosses, and that a wider prior would not have."""
    low, high = np.column_stack([prior.box, prior.latitude, prior.longitude, prior.distance])
    longitudes = prior.longitude if np.ptp(prior.longitude) >= TWO_PI else (-np.inf, np.inf)
    lowest, highest = np.column_stack(
        [prior.model.limits, (-math.pi / 2, math.pi / 2), longitudes, (0, np.inf)]
    )
    return np.array([(extent[0] < low) & (low > lowest), (extent[1] > high) & (high < highest)]) & (
        low < high
    )


def cut_keys(prior: Prior, extent: Floats) -> list[str]:
    """The settings under [prior] that have such an edge."""
    return [KEYS[column] for column in np.flatnonzero(cutting_edges(prior, extent).any(axis=0))]
