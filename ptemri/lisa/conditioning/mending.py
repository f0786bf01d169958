"""Find which samples were really measured, and window them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.conditioning.bridges import LONGEST_BRIDGE, Bridges
from ptemri.lisa.conditioning.decimation import decimate, usable_frequency
from ptemri.lisa.conditioning.digitisation import refuse_coarse
from ptemri.lisa.conditioning.drift import remove_drift
from ptemri.lisa.conditioning.fills import filled_samples
from ptemri.lisa.conditioning.gaps import gap_window, taper_ends
from ptemri.lisa.conditioning.tapers import measure_taper
from ptemri.lisa.data import TDIData
from ptemri.lisa.intervals import runs
from ptemri.lisa.noise.checks import holds_noise
from ptemri.lisa.noise.estimate import Levels, measure_levels, noise_pixels
from ptemri.lisa.noise.spectrogram import Windowed
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, nominal_spectrum

_FEWEST_TO_BRIDGE = 100  # samples


class Mended(NamedTuple):
    """Data as a search takes them. `levels` are those of the noise; None if they seem to hold none."""

    data: TDIData  # with every gap marked and zeroed, and with any taper undone
    taper: Floats | None  # the factor that was on each sample
    windowed: Windowed
    levels: Levels | None


def mend(data: TDIData, factor: int = 1) -> Mended:
    """The windowed data keep every factor-th sample.

    Raises:
        InputError: The samples are clipped or coarsely rounded.
    """
    stated = np.asarray(~np.isfinite(data.channels).all(axis=0)) | (
        False if data.valid is None else ~data.valid
    )
    plain = _marked(data, stated)
    for name, channel in zip("AE", plain.channels, strict=True):
        refuse_coarse(name, channel)
    nominal = nominal_spectrum(data.instrument, (LOWEST_FREQUENCY, usable_frequency(data.dt, factor)))
    data = _marked(plain, missing := filled_samples(plain.channels, stated))
    levels = measure_levels(windowed := _windowed(data, factor, drifting=True), nominal)
    if not len(levels.ratio) or not holds_noise(windowed, nominal):
        # A signal alone can be smooth, or zero, or can grow from nothing.
        return Mended(
            plain, None, _windowed(plain, factor, drifting=False), None if len(levels.ratio) else levels
        )

    def floor() -> float:
        return float(np.quantile(np.median(noise_pixels(windowed, nominal).power, axis=0), 0.75))

    taper = measure_taper(data.channels, missing, data.dt, data.instrument, floor)
    if taper is not None:
        data = _marked(
            replace(data, channels=data.channels / np.where(taper, taper, 1)), missing | (taper == 0)
        )
        levels = measure_levels(windowed := _windowed(data, factor, drifting=True), nominal)
    return Mended(data, taper, windowed, levels)


def _marked(data: TDIData, missing: Booleans) -> TDIData:
    if not missing.any():
        return replace(data, valid=None)
    return replace(data, channels=np.where(missing, 0.0, data.channels), valid=~missing)


def _windowed(data: TDIData, factor: int, *, drifting: bool) -> Windowed:
    channels, size = np.array(data.channels, float), data.sampling.size
    valid = np.ones(size, bool) if data.valid is None else data.valid
    gaps = runs(~valid)
    short = (gaps[:, 1] - gaps[:, 0] <= LONGEST_BRIDGE) & (size > _FEWEST_TO_BRIDGE)
    window = gap_window(size, gaps[~short], data.dt)
    taper_ends(window, data.dt)
    if drifting:
        remove_drift(channels, valid, data.dt)
    if short.any():
        bridges = Bridges(np.flatnonzero(~valid & (window > 0)), size, data.dt, data.instrument)
        bridges.fill(channels)
        channels = bridges.restored(channels * window, window)
    else:
        channels *= window
    if factor > 1:
        channels, window = decimate(channels, factor), decimate(window, factor)
        window[window < 1e-6] = 0
        np.minimum(window, 1, out=window)
    return Windowed(channels, window, data.dt * factor, data.instrument)
