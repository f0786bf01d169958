"""The end of the signal, which moves with the parameters, and which slow envelopes cannot follow."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Floats
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.carriers import arrival_lag, carriers_of, samples_before
from ptemri.lisa.observation import Observation
from ptemri.lisa.signal import fade_of, fade_out, tdi_signal
from ptemri.source.parameters import Emri

if TYPE_CHECKING:
    from ptemri.source.model import Model

PLUNGE_REACH = 1.5e6  # s; how far the plunge may move from the reference's


class Continued(NamedTuple):
    """A source's windowed A and E, and what they would be if it stopped sooner or later."""

    signal: Floats  # up to the plunge
    earliest: int  # the first sample of `ending`
    ending: Floats  # unfaded, and going on past the plunge
    fade: Floats

    @property
    def stop(self) -> int:
        """The number of samples that hold the signal."""
        return self.signal.shape[1]


class Plunge(NamedTuple):
    """The change in ln L if the reference stopped at another sample."""

    time: float  # s; the plunge time at the detector that belongs to the first entry
    detector: Floats  # where it then is (light seconds)
    dt: float
    gain: Floats


def continued(observation: Observation, model: "Model", source: Emri) -> Continued:
    """A source's exact template."""
    instrument, sampling = observation.instrument, observation.sampling
    orbit, fade = model.orbit_of(source, sampling.t0), fade_of(model, sampling)
    carriers, reach = carriers_of(orbit, source.sky, instrument, sampling), int(PLUNGE_REACH / sampling.dt)
    stop = max(
        samples_before(carriers, orbit.plunge_time + arrival_lag(carriers, instrument, orbit.plunge_time)), 1
    )
    channels = tdi_signal(source, instrument, sampling, model, overrun=PLUNGE_REACH)
    channels *= observation.window
    ending = channels[:, max(stop - reach, 0) : stop + reach].copy()
    fade_out(channels, stop, fade)
    return Continued(channels[:, :stop], max(stop - reach, 0), ending, fade)


def _causal(piece: Floats, kernel: Floats) -> Floats:
    """At each sample, the kernel's sum over that one and those before it."""
    length = scipy.fft.next_fast_len(2 * piece.shape[1] + 1, real=True)
    response = scipy.fft.rfft(piece, length) * scipy.fft.rfft(kernel[:, : piece.shape[1] + 1], length)
    return scipy.fft.irfft(response, length)[:, : piece.shape[1]]


def _cumulative_gain(piece: Floats, weighted: Floats, kernel: Floats) -> Floats:
    """<r|p> - <p|p> / 2 for p the first 1, 2, ... samples of a piece of signal."""
    return np.cumsum((piece * (weighted - _causal(piece, kernel) + kernel[:, :1] * piece / 2)).sum(axis=0))


def _abrupt_gains(piece: Floats, weighted: Floats, kernel: Floats, stop: int) -> Floats:
    longer = _cumulative_gain(piece[:, stop:], weighted[:, stop:], kernel)
    shorter = _cumulative_gain(-piece[:, :stop][:, ::-1], weighted[:, :stop][:, ::-1], kernel)
    return np.concatenate([shorter[::-1], [0.0], longer])


def _faded_gains(piece: Floats, weighted: Floats, kernel: Floats, stop: int, fade: Floats) -> Floats:
    """A fade is slow against the harmonics, so each sample has a power of its own."""

    def faded_sums(values: Floats, window: Floats) -> Floats:
        steps = np.diff(window[::-1], prepend=0.0, append=1.0)
        return np.convolve(np.concatenate([[0.0], np.cumsum(values)]), steps)[: len(values) + 1]

    smoothed = _causal(piece, kernel) + _causal(piece[:, ::-1], kernel)[:, ::-1] - kernel[:, :1] * piece
    power, own = (piece * smoothed).sum(axis=0), (np.arange(piece.shape[1]) < stop)[None].astype(float)
    fade_out(own, stop, fade)
    gains = faded_sums((piece * weighted).sum(axis=0) + power * own[0], fade) - faded_sums(power, fade**2) / 2
    return gains - gains[stop]


def plunge_gains(exact: ExactLikelihood, reference: Continued, weighted: Floats) -> Floats:
    """`Plunge.gain`, from the reference's earliest sample on. `weighted` is of the data less it."""
    _, earliest, ending, fade = reference
    parts = (
        ending,
        weighted[:, earliest:][:, : ending.shape[1]],
        exact.weighting_kernel(reference.stop),
        reference.stop - earliest,
    )
    return _faded_gains(*parts, fade) if len(fade) else _abrupt_gains(*parts)
