"""Whether data hold noise at all, and whether it is the noise that the instrument should have."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.estimate import Levels, noise_pixels
from ptemri.lisa.noise.spectrogram import Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum

_FAINT = 1e-3  # of the formula; a floor above this is noise, whatever it looks like
_EMPTY = 1e-30  # of the formula; the least level that can be measured
_MOST, _LEAST = 0.1, 1e-4  # the floor over the mean power; a signal's rounding errors lie below the second
# Gaussian noise gives 2.8 for the ratio of a pixel's quartiles, and 2.1 for the median step in frequency.
_WIDEST_SCATTER, _LARGEST_STEP = 3.3, 2.7
_LOWEST_JUDGED = 2e-4  # Hz; the formulas differ most below this, where an EMRI gains little
_TOLERANCE, _FORMULA_TOLERANCE, _OCTAVE_TOLERANCE = 3.0, 1.5, 10.0  # factors, in power
_DEAD = 1e-3  # of the other channel's noise power
_MOST_CORRELATED = 0.6  # the Galaxy stays below this
_SEGMENT = 1024  # samples in each of the stretches that compare A with E
_STRETCHES = 64


def holds_noise(data: Windowed, levels: Levels, nominal: Spectrum) -> bool:
    """Whether the floor between the signals is noise, and not their own leakage and rounding.

    The level cannot tell, since data in the wrong units have noise of any level. But noise either carries
    much of the power or scatters as Gaussian noise does, and leakage does neither.
    """
    if np.median(_lower_half(levels.ratio)) >= _FAINT:
        return True
    power = np.maximum(noise_pixels(data, nominal).power.astype(float), _EMPTY)
    floor = _lower_half(power)
    if len(floor) < 4 or np.median(floor) == _EMPTY:
        return False
    share = np.median(np.median(floor, axis=0) / power.mean(axis=0))
    low, high = np.quantile(floor / np.median(floor, axis=1, keepdims=True), [0.25, 0.75])
    step = np.exp(np.median(np.abs(np.log(floor[3:]) - np.log(floor[:-3]))))  # the taper ties nearer pixels
    return bool(share > _MOST or (share > _LEAST and high < _WIDEST_SCATTER * low and step < _LARGEST_STEP))


def refuse_dependent_channels(data: Windowed, band: tuple[float, float]) -> None:
    """Raise InputError unless A and E each hold noise of their own, as every likelihood takes them to."""
    if (size := len(data.window)) < 4 * _SEGMENT:
        return
    step = max(size // _STRETCHES, _SEGMENT)
    kept = (np.arange(0, size - _SEGMENT + 1, step)[:, None] + np.arange(_SEGMENT)).ravel()
    sample = data._replace(channels=data.channels[:, kept], window=data.window[kept])

    def level(mixture: Floats) -> float:
        mixed = sample._replace(channels=(mixture @ sample.channels)[None])
        power = spectrogram(mixed, _SEGMENT, _SEGMENT, band).power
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


def _lower_half(rows: Floats) -> Floats:
    """Those that no anti-alias filter has touched."""
    return rows[: (len(rows) + 1) // 2]
