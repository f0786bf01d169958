"""What a cadence costs a signal. Simulated data hold nothing above their Nyquist frequency."""

from collections.abc import Callable
from typing import NamedTuple

from ptemri.lisa.data import Sampling

_NEGLIGIBLE = 0.01  # of the SNR
_MOST_SAMPLES = 2**24


class CadenceLoss(NamedTuple):
    """A cadence (s) that is fast enough, and the optimal SNR of the whole signal."""

    dt: float
    snr: float


def cadence_loss(snr_at: Callable[[Sampling], float], sampling: Sampling, snr: float) -> CadenceLoss | None:
    """The cadence that would keep a signal whose SNR at `sampling` is `snr`; None if this one does.

    Harmonics lie at most an octave apart, so none is left beyond an octave that adds nothing.
    """
    t0, dt, size = sampling
    below, tried = snr_at(Sampling(t0, 2 * dt, size // 2)), [CadenceLoss(dt, snr)]
    while (1 - _NEGLIGIBLE) * tried[-1].snr >= below and 2 * size <= _MOST_SAMPLES:
        below, dt, size = tried[-1].snr, dt / 2, 2 * size
        tried.append(CadenceLoss(dt, snr_at(Sampling(t0, dt, size))))
    enough = next(each for each in tried if each.snr >= (1 - _NEGLIGIBLE) * tried[-1].snr)
    return None if enough is tried[0] else enough._replace(snr=tried[-1].snr)
