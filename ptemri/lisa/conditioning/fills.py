"""Samples that were never measured, but that somebody has filled in. Noise is never so smooth, or so wild."""

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening

from ptemri.arrays import Booleans, Floats

_SMOOTH = 1e-4  # of the usual difference; noise comes so near to zero in both channels once in 1e8 samples
_JUMP = 1e3  # times the usual difference; a smaller glitch is left to the weights
_WILD = 1e7  # times the lowest decile of the values, as -9999 is
_RUN = np.ones(4, bool)  # smooth samples in a row, which show a fill in one channel alone
_USUAL = 0.9  # the quantile of the differences that counts as usual, since most samples may be fills
_PROBES = 2**14
_FEWEST = 100  # samples that show what is usual


def filled_samples(channels: Floats, stated: Booleans) -> Booleans:
    """The `stated` gaps, which hold zero; and other zeros, held values, lines, splines and wild values."""
    missing = stated | ~channels.any(axis=0)
    if len(missing) < _FEWEST:
        return missing
    missing |= (np.abs(channels) > _WILD * _quantile(channels, 0.1)).any(axis=0)
    first = np.diff(np.where(missing, np.nan, channels) if missing.any() else channels)
    second, filled = np.diff(first), np.zeros_like(missing)
    filled[1:] |= _smooth(first)
    filled[1:-1] |= _smooth(second) | (np.abs(second) > _JUMP * _quantile(second, _USUAL)).any(axis=0)
    filled[2:-2] |= _smooth(np.diff(second, 2))
    if filled.any():  # the ends of a long fill have noise on one side, and so are not smooth
        filled |= binary_dilation(binary_opening(filled, _RUN))
    return missing | filled


def _quantile(rows: Floats, share: float) -> Floats:
    """Of each row's sizes above zero, as a column; NaN if it has none."""
    probes = np.abs(rows[:, :: rows.shape[1] // _PROBES | 1])
    return np.array([[np.quantile(row[row > 0], share) if (row > 0).any() else np.nan] for row in probes])


def _smooth(differences: Floats) -> Booleans:
    """Where some differences vanish: in both channels, or for a run in either."""
    still = np.abs(differences) <= _SMOOTH * _quantile(differences, _USUAL)
    both, either = still[0] & still[1], still[0] | still[1]
    has_run = (either[1:] & either[:-1]).any()
    return both | binary_opening(either, _RUN) if has_run else both
