"""The Fisher matrix of the heterodyned likelihood, with what the signal's abrupt end adds to it."""

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.likelihood.fisher import Metric
from ptemri.likelihood.heterodyne.envelope import full_metric
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, arrival_time
from ptemri.likelihood.heterodyne.plunge import Plunge
from ptemri.source.coordinates import SEARCHED, Space, orbit_at
from ptemri.source.orbit import COARSE_STEP

_NUDGE = 1e-7  # prior widths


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
