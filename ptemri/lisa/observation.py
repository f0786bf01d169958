"""Data made ready for filtering: mended, windowed and decimated, and with the weights of their noise."""

from dataclasses import dataclass, field, replace

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.conditioning.decimation import decimation_factor, usable_frequency
from ptemri.lisa.conditioning.gaps import taper_ends
from ptemri.lisa.conditioning.lines import remove_lines
from ptemri.lisa.conditioning.mending import Mended, mend
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.bursts import burst_times
from ptemri.lisa.noise.checks import level_warnings, refuse_dependent_channels
from ptemri.lisa.noise.estimate import Levels, measure_levels
from ptemri.lisa.noise.filters import roll_off, stop_bands
from ptemri.lisa.noise.spectrogram import Windowed
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, Spectrum, nominal_spectrum
from ptemri.lisa.noise.weighting import measure_weighting

_TOO_FEW = "the data are too few to measure their noise, so every SNR is against the {} formula"
_NO_NOISE = "the data seem to hold no noise, so every SNR is against the {} formula"
_FILTERED = (
    "the noise is far below the formula {}, as if a filter had been at the data, so that band is not used; "
    "if none has, check data.instrument and data.tdi_generation"
)
_LOUD_GAIN = 0.1  # a glitch that needs so low a gain would spoil the fit of the lines


@dataclass(frozen=True)
class Observation:
    """`channels` (A and E) are already multiplied by `window`, and so must every template be.

    They keep their glitches and noisy days, which only `spectrum` weights down. So when a source has been
    subtracted, `with_own_spectrum` judges those afresh.
    """

    channels: Floats
    window: Floats
    sampling: Sampling
    instrument: Instrument
    spectrum: Spectrum
    noisy: bool = False  # whether they hold noise that can be measured
    estimated: bool = False  # whether the spectrum is the data's own, and not the formula
    glitches: Floats = field(default_factory=lambda: np.empty((0, 2)))  # rows of (start, stop), in s
    warnings: tuple[str, ...] = ()  # about the noise, in plain words

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that filters use (Hz)."""
        return self.spectrum.band


def check_cadence(data: TDIData, needed_frequency: float) -> None:
    """Refuse data that are sampled too slowly to hold a frequency (Hz)."""
    if needed_frequency > 0.5 / data.dt:
        raise InputError(
            f"the cadence of {data.dt:g} s is too slow for the prior: it holds frequencies up to "
            f"{500 / data.dt:.3g} mHz, and the sources reach {1e3 * needed_frequency:.3g} mHz; "
            f"use data sampled every {0.5 / needed_frequency:.3g} s or faster, or a prior of higher mass"
        )


def observe(data: TDIData, highest_frequency: float, *, estimate_noise: bool = True) -> Observation:
    """Prepare data for a search that needs no frequency above one (Hz), which only sets their decimation.

    Raises:
        InputError: The data cannot give a signal's true amplitude, or its true SNR.
    """
    return observed(mended(data, highest_frequency), estimate_noise=estimate_noise)


def mended(data: TDIData, highest_frequency: float) -> Mended:
    """The first half of `observe`."""
    check_cadence(data, 4 * LOWEST_FREQUENCY)
    return mend(data, decimation_factor(data.sampling.size, data.dt, highest_frequency))


def observed(mended: Mended, *, estimate_noise: bool = True) -> Observation:
    """The second half of `observe`."""
    data, _, clean, levels = mended
    sampling, formula = Sampling(data.t0, clean.dt, len(clean.window)), data.instrument.noise.name
    band = (LOWEST_FREQUENCY, usable_frequency(data.dt, round(clean.dt / data.dt)))
    if levels is None or not len(levels.ratio):
        spectrum, warning = nominal_spectrum(data.instrument, band), _TOO_FEW if levels else _NO_NOISE
        return Observation(
            clean.channels,
            clean.window,
            sampling,
            data.instrument,
            spectrum,
            warnings=(warning.format(formula),),
        )

    whole, nominal = nominal_spectrum(data.instrument, band), _unfiltered(data, levels, band)
    weighting = measure_weighting(clean, nominal, estimate=estimate_noise)
    clean, lines = remove_lines(clean, whole, burst_times(weighting.bursts, _LOUD_GAIN))
    refuse_dependent_channels(clean, nominal.band)  # only now, since both channels share a loud line
    if len(lines):  # they hid the fainter glitches, and the end of a thicket of them looks like a filter
        nominal = _unfiltered(data, measure_levels(clean, whole._replace(lines=lines)), band)
        nominal = nominal._replace(lines=lines[nominal.weight(lines).any(axis=1)])
        weighting = measure_weighting(clean, nominal, estimate=estimate_noise)
    spectrum, levels, bursts = weighting
    estimated = estimate_noise and bool(len(levels.ratio))
    warnings = level_warnings(levels, data.instrument, estimated=estimated)
    warnings += (_TOO_FEW.format(formula),) * (estimate_noise and not estimated)
    if len(nominal.filtered):
        warnings += (_FILTERED.format(" and ".join(_in_words(each, band) for each in nominal.filtered)),)
    return Observation(
        *(clean.channels, clean.window, sampling, data.instrument, spectrum),
        noisy=True,
        estimated=estimated,
        glitches=data.t0 + burst_times(bursts),
        warnings=warnings,
    )


def under_the_formula(data: TDIData) -> Observation:
    """Data as they stand, but for a taper at their ends, with the instrument's formula for their noise."""
    taper_ends(window := np.ones(data.sampling.size), data.dt)
    spectrum = nominal_spectrum(data.instrument, (LOWEST_FREQUENCY, 0.5 / data.dt))
    return Observation(window * data.channels, window, data.sampling, data.instrument, spectrum)


def with_own_spectrum(residual: Observation) -> Observation:
    """An observation whose channels have changed, with its weights measured again."""
    if not residual.noisy:
        return residual
    (t0, dt, _), before = residual.sampling, residual.spectrum
    data = Windowed(residual.channels, residual.window, dt, residual.instrument)
    nominal = nominal_spectrum(residual.instrument, before.band, before.filtered)._replace(lines=before.lines)
    spectrum, _, bursts = measure_weighting(data, nominal, estimate=residual.estimated)
    return replace(residual, spectrum=spectrum, glitches=t0 + burst_times(bursts))


def _unfiltered(data: TDIData, levels: Levels, band: tuple[float, float]) -> Spectrum:
    """The formula, in the part of a band that no filter has touched."""
    top = min(band[1], roll_off(levels, 0.5 / data.dt))
    return nominal_spectrum(data.instrument, (band[0], top), stop_bands(levels.below(top)))


def _in_words(stopped: Floats, band: tuple[float, float]) -> str:
    return "from {:.2g} to {:.2g} mHz".format(*1e3 * np.clip(stopped, *band))
