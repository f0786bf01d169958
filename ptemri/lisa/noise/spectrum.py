"""The weight 1/S that filters give to each frequency."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula

LOWEST_FREQUENCY = 5e-5  # Hz
_NULL_WIDTH = 0.03  # of a null's frequency; arms that differ by 1% fill the null with noise


class Variation(NamedTuple):
    """Noise that changes, or differs between A and E: the root of the mean spectrum over the local one."""

    times: Floats  # s from the first sample
    frequency: Floats
    gain: Floats  # [time, frequency, channel]

    def at(self, times: Floats, frequency: Floats) -> Floats:
        """The gain at some times, and at frequency[time, place], as [time, place, channel]."""
        row, column = (
            np.interp(values, grid, np.arange(len(grid)))
            for values, grid in ((times[:, None], self.times), (np.abs(frequency), self.frequency))
        )
        places = np.broadcast_arrays(row, column)
        return np.stack([map_coordinates(self.gain[..., c], places, order=1) for c in range(2)], axis=-1)


class Spectrum(NamedTuple):
    """1/S of A and E (one-sided) on a fine even grid from 0 Hz; zero where the data are not to be used."""

    frequency: Floats
    inverse: Floats
    variation: Variation | None = None

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that filters use (Hz)."""
        return LOWEST_FREQUENCY, float(self.frequency[-1])

    def weight(self, frequency: Floats) -> Floats:
        """1/S at any frequencies, before any variation."""
        return np.interp(np.abs(frequency), self.frequency, self.inverse, right=0.0)


def null_clearance(instrument: Instrument, frequency: Floats) -> Floats:
    """Zero around each null of the TDI transfer function, rising to one at twice that distance."""
    position = frequency / instrument.null_spacing
    null = np.maximum(np.rint(position), 1)
    return np.clip(np.abs(position - null) / (_NULL_WIDTH * np.minimum(null, 4)) - 1, 0, 1)


def nominal_spectrum(instrument: Instrument, band: tuple[float, float]) -> Spectrum:
    """The formula within a band (Hz) and clear of the nulls, with soft edges so that its filter is short."""
    frequency = np.linspace(0, band[1], 8193)
    edges = np.clip(np.minimum(frequency / band[0] - 1, 25 * (1 - frequency / band[1])), 0, 1)
    mask = np.sin(np.pi / 2 * edges * null_clearance(instrument, frequency)) ** 2
    formula = noise_formula(instrument, np.maximum(frequency, band[0]))
    return Spectrum(frequency, np.divide(mask, formula, out=np.zeros_like(mask), where=mask > 0))
