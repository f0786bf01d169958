"""Data made ready for filtering: windowed, cleaned, decimated, and with a noise spectrum."""

from dataclasses import dataclass, field, replace

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.errors import InputError
from ptemri.lisa.conditioning.decimation import decimate, decimation_factor
from ptemri.lisa.conditioning.drift import remove_drift
from ptemri.lisa.conditioning.gaps import LONGEST_BRIDGE, bridge, gap_window, runs, taper_ends
from ptemri.lisa.conditioning.glitches import gate_glitches
from ptemri.lisa.conditioning.lines import remove_lines
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.checks import holds_noise, level_warnings
from ptemri.lisa.noise.estimate import estimate_spectrum, measure_levels, roll_off
from ptemri.lisa.noise.spectrogram import Windowed
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, Spectrum, nominal_spectrum
from ptemri.lisa.noise.variation import with_variation

_TOO_FEW = "the data are too few to measure their noise, so every SNR is against the {} formula"
_NO_NOISE = "the data seem to hold no noise, so every SNR is against the {} formula"


def _no_intervals() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True)
class Observation:
    """`channels` (A and E) are already multiplied by `window`, and so must every template be."""

    channels: Floats
    window: Floats
    sampling: Sampling
    instrument: Instrument
    spectrum: Spectrum
    estimated: bool = False  # whether the spectrum is the data's own, and not the formula
    lines: Floats = field(default_factory=_no_intervals)  # the bands that were removed (Hz)
    glitches: Floats = field(default_factory=_no_intervals)  # the times that were gated (s)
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
    """Prepare data for a search up to a frequency (Hz)."""
    check_cadence(data, 4 * LOWEST_FREQUENCY)
    factor, nyquist = decimation_factor(data.sampling.size, data.dt, highest_frequency), 0.5 / data.dt
    band = (LOWEST_FREQUENCY, min(highest_frequency, nyquist))
    survey = (LOWEST_FREQUENCY, nyquist if factor == 1 else highest_frequency)
    stated = np.zeros(data.sampling.size, bool) if data.valid is None else ~data.valid

    # Noise is never exactly zero, so zeros are gaps that somebody has filled.
    clean = _windowed(data, stated | ~data.channels.any(axis=0), factor, drifting=True)
    sampling = Sampling(data.t0, clean.dt, len(clean.window))
    levels = measure_levels(clean, survey)
    if not len(levels.ratio) or not holds_noise(clean, levels, survey):
        clean = _windowed(data, stated, factor, drifting=False)
        spectrum = nominal_spectrum(data.instrument, band)
        warning = (_NO_NOISE if len(levels.ratio) else _TOO_FEW).format(data.instrument.noise.name)
        return Observation(
            clean.channels, clean.window, sampling, data.instrument, spectrum, warnings=(warning,)
        )

    band = (band[0], min(band[1], roll_off(levels, nyquist)))
    whitener = nominal_spectrum(data.instrument, band)
    clean, gates = gate_glitches(clean, whitener, band)
    clean, lines = remove_lines(clean, band)
    if len(lines):
        clean, hidden = gate_glitches(clean, whitener, band)  # loud lines drown the fainter glitches
        gates = np.vstack([gates, hidden])
    if len(lines) or len(gates):
        levels = measure_levels(clean, survey, lines)
        band = (band[0], min(highest_frequency, nyquist, roll_off(levels, nyquist)))
    estimated = estimate_noise and bool(len(levels.below(band[1]).ratio))
    spectrum = (
        with_variation(estimate_spectrum(levels, data.instrument, band), clean, lines)
        if estimated
        else nominal_spectrum(data.instrument, band)
    )
    glitches = data.t0 + clean.dt * np.sort(gates, axis=0)
    warnings = level_warnings(levels.below(band[1]), data.instrument, estimated=estimated)
    if estimate_noise and not estimated:
        warnings = (_TOO_FEW.format(data.instrument.noise.name),)
    return Observation(
        clean.channels,
        clean.window,
        sampling,
        data.instrument,
        spectrum,
        estimated,
        lines,
        glitches,
        warnings,
    )


def with_own_spectrum(residual: Observation) -> Observation:
    """An observation whose channels have changed, with its spectrum estimated again if it was before."""
    if not residual.estimated:
        return residual
    data = Windowed(residual.channels, residual.window, residual.sampling.dt, residual.instrument)
    levels = measure_levels(data, residual.band, residual.lines)
    spectrum = estimate_spectrum(levels, residual.instrument, residual.band)
    if residual.spectrum.variation is not None:  # taking a source out does not make steady noise change
        spectrum = with_variation(spectrum, data, residual.lines)
    return replace(residual, spectrum=spectrum)


def _windowed(data: TDIData, missing: Booleans, factor: int, *, drifting: bool) -> Windowed:
    gaps, channels = runs(missing), np.where(missing, 0.0, data.channels)
    short = (gaps[:, 1] - gaps[:, 0] <= LONGEST_BRIDGE) & (len(missing) > 100)
    window = gap_window(len(missing), gaps[~short], data.dt)
    taper_ends(window, data.dt)
    if drifting:
        remove_drift(channels, ~missing, data.dt)
    if short.any():
        bridge(channels, gaps[short], data.dt, data.instrument)
    channels *= window
    if factor > 1:
        channels, window = np.array([decimate(row, factor) for row in channels]), decimate(window, factor)
        window[window < 1e-6] = 0
        np.minimum(window, 1, out=window)
    return Windowed(channels, window, data.dt * factor, data.instrument)
