"""Whether data hold noise at all, and whether it is the noise that the instrument should have."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.estimate import Levels, noise_pixels
from ptemri.lisa.noise.spectrogram import Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum

_RESOLUTIONS = (64, 1024, 16384)  # samples in a segment
_SEGMENTS = 128  # that are enough for a check
_FAINT = 0.03  # of the formula; a lower quartile above this is noise, whatever it looks like
_EMPTY = 1e-30  # of the formula; the least level that can be measured
_ROUNDING = 1e-4  # of the mean power; a signal's rounding errors lie below this
_SCATTER = np.array([1.06, 2.63])  # the median and the ninth decile that Gaussian noise gives
_SCATTER_TOLERANCE = 0.15
_LOWEST_JUDGED = 2e-4  # Hz; the formulas differ most below this, where an EMRI gains little
_TOLERANCE, _FORMULA_TOLERANCE, _OCTAVE_TOLERANCE = 3.0, 1.5, 10.0  # factors, in power
_DEAD = 1e-3  # of the other channel's noise power
_MOST_CORRELATED = 0.6  # the Galaxy stays below this
_SEGMENT = 1024  # samples in each of the stretches that compare A with E


def holds_noise(data: Windowed, nominal: Spectrum) -> bool:
    """Whether the floor between the signals is noise, and not their own leakage and rounding.

    Noise near the formula's leaves no holes, where a signal has them between its harmonics or its bursts.
    But data in the wrong units have noise of any level, which is known by its scatter.
    """
    lengths = [length for length in _RESOLUTIONS if length <= len(data.window) // 2]
    views = [power for length in lengths if (power := _sampled_pixels(data, length, nominal.band)).size]
    if views and all(np.quantile(power, 0.25) >= _FAINT for power in views):
        return True
    power = np.maximum(noise_pixels(data, nominal).power.astype(float), _EMPTY)
    for side, half in enumerate(np.array_split(power, 2) if len(power) > 7 and power.shape[1] > 2 else ()):
        rounding = np.median(np.median(half, axis=0) / power.mean(axis=0)) < _ROUNDING
        # Leakage only raises a floor of noise in shorter segments.
        holes = any(np.median(np.array_split(view, 2)[side]) < np.median(half) / 2 for view in views)
        if not rounding and not holes and _scatters_as_noise(half):
            return True
    return False


def _scatters_as_noise(power: Floats) -> bool:
    """For pixels [frequency, segment]. A difference over a rectangle is blind to filters and tapers."""
    steps = np.log(power[3:] / power[:-3])  # a segment's own taper ties nearer pixels
    scatter = np.quantile(np.abs(steps[:, 2:] - steps[:, :-2]), [0.5, 0.9])
    return bool((np.abs(scatter / _SCATTER - 1) < _SCATTER_TOLERANCE).all())


def _sampled_pixels(data: Windowed, length: int, band: tuple[float, float]) -> Floats:
    """The power in some segments of so many samples, which are spread over the span."""
    return spectrogram(data, length, max(len(data.window) // _SEGMENTS, length), band).power


def refuse_dependent_channels(data: Windowed, band: tuple[float, float]) -> None:
    """Raise InputError unless A and E each hold noise of their own, as every likelihood takes them to."""
    if len(data.window) < 4 * _SEGMENT:
        return
    starts = np.arange(0, len(data.window) - _SEGMENT + 1, max(len(data.window) // _SEGMENTS, _SEGMENT))
    kept = (starts[:, None] + np.arange(_SEGMENT)).ravel()
    sample = data._replace(channels=data.channels[:, kept], window=data.window[kept])

    def level(mixture: Floats) -> float:
        power = _sampled_pixels(sample._replace(channels=(mixture @ sample.channels)[None]), _SEGMENT, band)
        return float(np.quantile(power, 0.25)) if power.size >= _SEGMENT else np.nan

    own = np.array([level(unit) for unit in np.eye(2)])
    if own.min() < _DEAD * own.max():
        raise InputError(
            f"the channel {'AE'[own.argmin()]} is dead: it holds next to no noise, and so no signal either; "
            "a search needs both A and E"
        )
    together, apart = (level(np.array([1, sign]) / np.sqrt(own / own.max())) for sign in (1, -1))
    if abs(correlation := (together - apart) / (together + apart)) > _MOST_CORRELATED:
        raise InputError(
            f"A and E share their noise (their correlation is {correlation:.2f}), which would inflate every "
            "SNR. Draw each channel's noise with its own seed, or check that no channel is a copy of another"
        )


def level_warnings(levels: Levels, instrument: Instrument, *, estimated: bool) -> tuple[str, ...]:
    """A warning if the noise is far from the formula. Less is allowed where the formula is what is used."""
    judged = levels.frequency >= min(_LOWEST_JUDGED, levels.frequency.max(initial=0) / 2)
    frequency, ratio = levels.frequency[judged], levels.ratio[judged]
    if not len(ratio):
        return ()
    octave = np.floor(np.log2(frequency / frequency[0]))
    by_octave = np.array([np.median(ratio[octave == number]) for number in np.unique(octave)])
    overall = np.abs(np.log(np.median(ratio))) > np.log(_TOLERANCE if estimated else _FORMULA_TOLERANCE)
    if not overall and np.abs(np.log(by_octave)).max() <= np.log(_OCTAVE_TOLERANCE):
        return ()
    consequence = (
        "distances may be wrong, and with the wrong instrument so is every parameter"
        if estimated
        else "the formula is used all the same, so every SNR is wrong"
    )
    return (
        f"the noise is far from the formula: its power is {by_octave.min():.2g} to {by_octave.max():.2g} "
        f"times {instrument.noise.name}'s from {1e3 * frequency[0]:.2g} to {1e3 * frequency[-1]:.2g} mHz; "
        f"{consequence}. Check the units, data.instrument, data.tdi_generation and data.foreground",
    )
