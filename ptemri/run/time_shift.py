"""The best overlap of two signals over a shift in time, which shows up a wrong start time or time origin."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood, overlap
from ptemri.lisa.data import Sampling
from ptemri.lisa.orbits import counted_from
from ptemri.lisa.signal import tdi_signal
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

_REACH = 1 / 8  # of the span, on each side of a likely shift
_LAGS_PER_CYCLE = 8  # of the highest frequency that matters


class Shifted(NamedTuple):
    """The true signal at t + `shift` (s) has this overlap with the found one at t."""

    overlap: float
    shift: float


def best_shift(likelihood: ExactLikelihood, truth: Emri, found: Emri, whitened: Complexes) -> Shifted:
    """The best of the shifts near zero, and near the difference of the plunge times.

    `whitened` is the found source's template. A wrong start time shifts the detector's motion along with
    the source, and a wrong time origin shifts the source alone, so both are tried.
    """
    sampling, weighted = likelihood.observation.sampling, likelihood.weighted(whitened)
    weighted *= likelihood.observation.window
    reach = math.ceil(_REACH * sampling.size)
    best = Shifted(overlap(likelihood.whiten(likelihood.template(truth)), whitened), 0.0)
    for centre, source_alone in _likely_shifts(truth, found, reach * sampling.dt):
        with contextlib.suppress(InputError):  # the model cannot follow the truth so far back
            longer = Sampling(sampling.t0 - reach * sampling.dt, sampling.dt, sampling.size + 2 * reach)
            lag = _best_lag(_shifted(likelihood, truth, longer, centre, source_alone), weighted)
            shift = centre + (lag - reach) * sampling.dt
            signal = likelihood.observation.window * _shifted(
                likelihood, truth, sampling, shift, source_alone
            )
            best = max(best, Shifted(overlap(likelihood.whiten(signal), whitened), shift), key=lambda s: s[0])
    return best


def _likely_shifts(truth: Emri, found: Emri, reach: float) -> Iterator[tuple[float, bool]]:
    yield 0.0, False
    if math.isfinite(
        between := float(
            model_of(truth).orbit_of(truth).plunge_time - model_of(found).orbit_of(found).plunge_time
        )
    ):
        yield between, True
        if abs(between) > reach / 2:
            yield between, False


def _shifted(
    likelihood: ExactLikelihood, source: Emri, sampling: Sampling, shift: float, source_alone: bool
) -> Floats:
    instrument = likelihood.observation.instrument
    if source_alone:
        instrument = replace(instrument, positions=counted_from(instrument.positions, -shift))
    return tdi_signal(source, instrument, sampling._replace(t0=sampling.t0 + shift), likelihood.model)


def _best_lag(longer: Floats, shorter: Floats) -> float:
    """The lag, in samples and their fractions, at which the sum of longer[i + lag] shorter[i] peaks."""
    length = scipy.fft.next_fast_len(longer.shape[1], real=True)
    cross = (scipy.fft.rfft(longer, length) * scipy.fft.rfft(shorter, length).conj()).sum(axis=0)
    cumulative = np.cumsum(np.abs(cross))
    if not cumulative[-1]:
        return 0.0
    bins = int(np.searchsorted(cumulative, 0.99 * cumulative[-1])) + 1
    lags = scipy.fft.next_fast_len(_LAGS_PER_CYCLE * bins, real=True)
    correlation = scipy.fft.irfft((cross / cumulative[-1]).astype(np.complex64), lags)
    peak = int(correlation[: (longer.shape[1] - shorter.shape[1]) * lags // length + 1].argmax())
    before, top, after = correlation.take([peak - 1, peak, peak + 1], mode="wrap").tolist()
    vertex = (after - before) / (2 * (2 * top - before - after)) if top > max(before, after) else 0.0
    return (peak + vertex) * length / lags
