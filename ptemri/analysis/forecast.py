"""The errors that the Fisher matrix foretells."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ptemri.analysis.setup import check_source, setup_of
from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.heterodyne.likelihood import heterodyne
from ptemri.likelihood.heterodyne.metric import likelihood_metric
from ptemri.likelihood.heterodyne.plunge import continued
from ptemri.lisa.observation import observe
from ptemri.lisa.simulation import simulate_data
from ptemri.source.coordinates import ALIGNMENT, COS_VIEWING, ECCENTRICITY, LATITUDE, Space
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of

_NUDGE = 1e-3  # standard deviations
_LOOSEST = 0.55  # of a combination's width under the prior alone
_CLEARANCE = 2.0  # standard deviations from the end of a coordinate's range


class Fisher(NamedTuple):
    """A Gaussian forecast, in the parameters that the waveform depends on and in their units."""

    names: tuple[str, ...]
    matrix: Floats
    covariance: Floats  # its inverse, worked out where that loses no digits

    @property
    def errors(self) -> dict[str, float]:
        """Each parameter's standard deviation."""
        return dict(zip(self.names, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))


def _slopes(model: Model, space: Space, point: Floats, steps: Floats) -> Floats:
    """The change of the parameters along each of some steps, or against one that leaves their range."""
    centre, rows = model.source_at(point, space), []
    for step in steps:
        for nudge in (_NUDGE, -_NUDGE):
            try:
                moved = model.unwrapped([model.source_at(point + nudge * step, space), centre], centre)
            except ValueError:
                continue
            rows.append((moved[0] - moved[1]) / nudge)
            break
        else:
            raise InputError(
                "the Fisher matrix is singular where the source lies at the end of two ranges at once"
            )
    return np.array(rows)


def _doubts(point: Floats, steps: Floats, widest: float) -> list[str]:
    errors = np.linalg.norm(steps, axis=0)
    ends = {
        "the orbit is nearly circular": point[ECCENTRICITY] < _CLEARANCE * errors[ECCENTRICITY],
        "the spin or the inclination is at the end of its range": 1 - abs(point[ALIGNMENT])
        < _CLEARANCE * errors[ALIGNMENT],
        "the spin lies nearly along the line of sight": 1 - abs(point[COS_VIEWING])
        < _CLEARANCE * errors[COS_VIEWING],
        "the source is at a pole of the ecliptic": math.pi / 2 - abs(point[LATITUDE])
        < _CLEARANCE * errors[LATITUDE],
        "the data leave a combination of the parameters nearly free": widest > _LOOSEST,
    }
    return [cause for cause, holds in ends.items() if holds]


def fisher(source: Emri, **setup: Any) -> Fisher:
    """The Fisher matrix of a source, against the instrument's noise formula.

    It includes what the signal's end tells of the plunge time, as the posterior does. Each direction
    also has the precision of a wide prior, about one radian in an angle, so that the inverse exists.

    Args:
        source: A `Source`, `KerrSource` or `AakSource`.
        **setup: The instrument and the span, as for `simulate`.

    Returns:
        `names`, `matrix`, `covariance`, and the standard deviations by name in `errors`. A `RuntimeWarning`
        says where the matrix is ill-conditioned, so that only `run_fit` can give the errors.

    Example:
        >>> errors = ptemri.fisher(source.farther(0.02), dt=120, duration=4e6).errors
        >>> errors["mass"] / source.mass < 1e-3
        True
    """
    check_source(source)
    model, data = model_of(source), simulate_data([source], *setup_of(setup), None)
    prior = prior_about(model, [source], data.t0)
    space, observation = (
        prior.space(data.t0, data.sampling.end),
        observe(data, math.inf, estimate_noise=False),
    )
    point, exact = model.point_of(source, space), ExactLikelihood(observation, model)
    likelihood = heterodyne(exact, model, space, point, continued(observation, model, source))
    basis, matrix = likelihood_metric(likelihood, space, prior.free, point)
    used = basis.any(axis=0)
    stiffness, axes = np.linalg.eigh(matrix[np.ix_(used, used)])
    widths = (np.maximum(stiffness, 0) + 1) ** -0.5
    steps = widths[:, None] * (axes.T @ basis[:, used].T)
    if doubts := _doubts(point, steps, widths.max()):
        words = "the Fisher matrix is ill-conditioned, so its errors are not the posterior's: "
        warnings.warn(words + "; ".join(doubts), RuntimeWarning, stacklevel=2)
    slopes = _slopes(model, space, point, steps)
    varies = slopes.any(axis=0)
    scales = np.linalg.norm(slopes[:, varies], axis=0)
    inverse = np.linalg.pinv(slopes[:, varies] / scales) / scales[:, None]
    names = tuple(name for name, kept in zip(source.names(), np.ravel(varies), strict=True) if kept)
    return Fisher(names, inverse @ inverse.T, slopes[:, varies].T @ slopes[:, varies])
