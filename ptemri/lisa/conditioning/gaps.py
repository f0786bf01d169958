"""The window that takes data smoothly down to zero at their ends and in their gaps."""

import numpy as np

from ptemri.arrays import Floats, Integers

EDGE_TAPER = 30000.0  # s; long enough to keep the red noise below the band from leaking in
GAP_TAPER = 6000.0  # s
_TAPERED_SHARE = 0.2  # of the data, at most


def _rise(samples: int) -> Floats:
    return np.sin(np.pi / 2 * np.arange(1, samples + 1) / (samples + 1)) ** 2


def gap_window(size: int, gaps: Integers, dt: float) -> Floats:
    """Zero in each (start, stop), rising smoothly to one; more steeply where gaps are many."""
    window = np.ones(size)
    rise = _rise(int(min(GAP_TAPER / dt, _TAPERED_SHARE * size / (2 * max(len(gaps), 1)))))
    for start, stop in gaps:
        window[start:stop] = 0
        before, after = window[:start][::-1][: len(rise)], window[stop : stop + len(rise)]
        before *= rise[: len(before)]
        after *= rise[: len(after)]
    return window


def taper_ends(window: Floats, dt: float) -> None:
    """Bring a window down to zero at both ends."""
    rise = _rise(int(min(EDGE_TAPER / dt, _TAPERED_SHARE * len(window) / 2)))
    window[: len(rise)] *= rise
    window[::-1][: len(rise)] *= rise
