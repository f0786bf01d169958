"""Offsets and slow drifts. They lie below the band, but the edge of every gap would spill them into it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ptemri.arrays import Booleans, Floats

_SMOOTHING = 12000.0  # s; the Gaussian then passes under 1e-3 of anything at the lowest frequency in use
_BLOCK = 1500.0  # s


def remove_drift(channels: Floats, window: Floats | Booleans, dt: float) -> None:
    """Take the running mean out of channels that were multiplied by the window."""
    block = max(1, int(_BLOCK / dt))
    starts, width = np.arange(0, len(window), block), _SMOOTHING / (block * dt)
    weight = gaussian_filter1d(np.add.reduceat(window, starts, dtype=float), width)
    samples = np.arange(len(window), dtype=float)
    for channel in channels:
        mean = gaussian_filter1d(np.add.reduceat(channel, starts), width) / np.maximum(weight, 1e-9)
        channel -= window * np.interp(samples, starts + (block - 1) / 2, mean)
