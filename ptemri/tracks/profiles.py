"""Where along a finding its power should lie, for when that is not measured, or only noisily."""

import numpy as np

from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, follow
from ptemri.source.coordinates import INTRINSIC, SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.tracks.findings import Finding

_CERTAIN = 1e9  # a profile's scale counts only against what noise would give


def with_expected_profile(matched_filter: Filter, finding: Finding) -> Finding:
    """A finding whose profile is its orbit's own, so that a constraint holds it where it should be loud."""
    space, point = matched_filter.space, np.pad(finding.point, (0, SEARCHED - INTRINSIC))
    orbit, places = (
        orbit_at(point, space, COARSE_STEP),
        (matched_filter.harmonics == finding.label).all(axis=1),
    )
    if not (len(orbit.nodes) and places.any()):
        return finding
    path, _ = follow(matched_filter, Statistic(SKY_FREE, 1), orbit, point)
    edges = np.minimum(space.start + matched_filter.table.duration * np.arange(len(path) + 1), finding.stop)
    power = np.r_[0, profile_of(matched_filter, path, int(places.argmax())).power]
    power[1:] *= (edges[1:] > finding.start) & (edges[:-1] < finding.stop)
    return finding._replace(profile=np.array([edges, _CERTAIN * power / (power.sum() + 1e-300)]))
