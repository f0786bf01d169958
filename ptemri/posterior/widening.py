"""The prior of a fit that is given none: wide enough to cut none of its sources' posteriors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.data import TDIData
from ptemri.lisa.observation import under_the_formula
from ptemri.posterior.edges import cutting_edges, foretold_extent
from ptemri.source.coordinates import INTRINSIC
from ptemri.source.model import Model
from ptemri.source.orbit import MASS, MU, PLUNGE_ECCENTRICITY, PLUNGE_TIME
from ptemri.source.parameters import Emri
from ptemri.source.prior import PLUNGE_KEYS, Prior
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of

_SNR = 20.0  # at which widths are foretold, since a start's distance may be only a guess
_NEEDED = 5.0  # standard deviations that the prior must hold: noise moves a posterior, and its ridges bend
_TAKEN = 8.0  # to which an edge is then moved
_MOST_WIDENINGS = 4  # one range may be free only once another has been widened
_MOST_GROWTH = 8.0  # of the masses and the time to plunge, either way; the whole range of spins needs less


def uncut_prior(model: Model, sources: Sequence[Emri], data: TDIData) -> Prior:
    """`prior_about`, with its edges moved out for as long as a source's Fisher matrix reaches one."""
    prior, observation = prior_about(model, sources, data.t0), under_the_formula(data)
    widest = _widest(prior, max(data.t0, 0.0))
    for _ in range(_MOST_WIDENINGS):
        box = prior.box
        for source in sources:
            own = replace(prior, model=model_of(source, model))
            point = own.model.point_of(source, own.space(data.t0, data.sampling.end))
            needed, taken = (
                foretold_extent(observation, own, point, _SNR, each) for each in (_NEEDED, _TAKEN)
            )
            moved = np.where(cutting_edges(prior, needed)[:, :INTRINSIC], taken[:, :INTRINSIC], box)
            box = np.clip([np.minimum(box[0], moved[0]), np.maximum(box[1], moved[1])], *widest)
        if np.array_equal(box, prior.box):
            break
        ranges: dict[str, Any] = dict(zip(PLUNGE_KEYS, map(tuple, box.T.tolist()), strict=True))
        prior = replace(prior, **ranges)
    return prior


def _widest(prior: Prior, origin: float) -> Floats:
    """Rows of the bounds that widening stops at. `origin` (s) is what times to plunge count from."""
    widest, growth = prior.model.limits.copy(), np.array([1 / _MOST_GROWTH, _MOST_GROWTH])
    for column, zero in ((MASS, 0.0), (MU, 0.0), (PLUNGE_TIME, origin)):
        widest[:, column] = zero + (prior.box[:, column] - zero) * growth
    # Which harmonics are heard bounds the eccentricity, though near zero the Fisher matrix leaves it free.
    widest[:, PLUNGE_ECCENTRICITY] = prior.box[:, PLUNGE_ECCENTRICITY]
    return np.clip(widest, *prior.model.limits)
