"""The errors that the Fisher matrix foretells."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ptemri.analysis.local import Reference
from ptemri.analysis.setup import blank_data, check_source
from ptemri.analysis.signals import warned_snr
from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.observation import under_the_formula
from ptemri.lisa.signal import tdi_signal
from ptemri.source.coordinates import ALIGNMENT, COS_VIEWING, ECCENTRICITY, LATITUDE, Space
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of

_NUDGE = 1e-3  # standard deviations
_LOOSEST = 0.55  # of a combination's width under the prior alone
_CLEARANCE = 2.0  # standard deviations from the end of a coordinate's range
_NEAR_THE_END = 0.1  # of a coordinate's range; an error that reaches the end from farther is simply large
_SAMPLE_BYTES = 200  # at the peak, in the exact template and its transforms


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
    """In words, why a Gaussian does not describe the posterior."""
    errors, doubts = np.linalg.norm(steps, axis=0), []
    for column, ends, quantity, at_the_end in (
        (ECCENTRICITY, (0.0, 1.0), "the eccentricity", "the orbit is nearly circular"),
        (
            ALIGNMENT,
            (-1.0, 1.0),
            "the spin or the inclination",
            "the spin or the inclination is at the end of its range",
        ),
        (COS_VIEWING, (-1.0, 1.0), "the viewing angle", "the spin lies nearly along the line of sight"),
        (
            LATITUDE,
            (-math.pi / 2, math.pi / 2),
            "the sky position",
            "the source is at a pole of the ecliptic",
        ),
    ):
        gap = min(point[column] - ends[0], ends[1] - point[column])
        if gap < _CLEARANCE * errors[column]:
            doubts.append(at_the_end if gap < _NEAR_THE_END * np.ptp(ends) else f"{quantity} is not measured")
    if widest > _LOOSEST:
        doubts.append("the data leave a combination of the parameters nearly free")
    return doubts


def fisher(source: Emri, **setup: Any) -> Fisher:
    """The Fisher matrix of a source, against the instrument's noise formula.

    It includes what the signal's end tells of the plunge time, as the posterior does. Each direction
    also has the precision of a wide prior, about one radian in an angle, so that the inverse exists.

    Args:
        source: A `Source`, `KerrSource`, `GenericSource` or `AakSource`.
        **setup: The instrument, the span and the clock, as for `simulate`.

    Returns:
        `names`, `matrix`, `covariance`, and the standard deviations by name in `errors`, for the parameters
        at the time origin. A `RuntimeWarning` says if the cadence drops more than 1% of the SNR, and where
        the matrix is ill-conditioned, so that only `run_fit` can give the errors.

    Example:
        >>> errors = ptemri.fisher(source.farther(0.02), dt=120, duration=4e6).errors
        >>> errors["mass"] / source.mass < 1e-3
        True
    """
    check_source(source)
    blank = blank_data(setup, [source], sample_bytes=_SAMPLE_BYTES)
    source, sampling = source.counted_from(blank.time_origin), blank.sampling
    prior = prior_about(model := model_of(source), [source], sampling.t0)
    if not warned_snr(source, blank):
        raise InputError("the source has no signal within this span and cadence")
    signal = replace(blank, channels=tdi_signal(source, blank.instrument, sampling))
    space, exact = prior.space(sampling.t0, sampling.end), ExactLikelihood(under_the_formula(signal), model)
    reference = Reference.at(source, exact, model, space)
    point, (steps, widths) = reference.point, reference.axes(prior, space)
    if doubts := _doubts(point, steps, widths.max()):
        words = "the Fisher matrix is ill-conditioned, so its errors are not the posterior's: "
        warnings.warn(words + "; ".join(doubts), RuntimeWarning, stacklevel=2)
    slopes = _slopes(model, space, point, steps)
    varies = slopes.any(axis=0)
    scales = np.linalg.norm(slopes[:, varies], axis=0)
    inverse = np.linalg.pinv(slopes[:, varies] / scales) / scales[:, None]
    names = tuple(name for name, kept in zip(source.names(), np.ravel(varies), strict=True) if kept)
    return Fisher(names, inverse @ inverse.T, slopes[:, varies].T @ slopes[:, varies])
