"""The numbers that steer the search and depend on the waveform model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The defaults suit a model whose harmonics chirp slowly, and come in resolved sidebands."""

    widest_band: float = 1.6  # the ratio of the masses that one table serves
    least_in_band: float = 0.9  # the share of the prior's squared SNR that the cadence must hold
    segment: float | None = None  # s; by default the longest over which the prior's tracks hardly bend
    most_cells: int = 2**25  # of the table
    semicoherent_share: float = (
        0.9  # of the prior's squared SNR, in the harmonics of a semi-coherent statistic
    )
    slides: float = 1.0  # multiplies the orbits that are slid
    scalings: int = 4  # of each slid orbit's frequencies
    order_reach: tuple[int, int] = (
        1,
        0,
    )  # how far n may be off in the label of the best track, and of others
    draws: float = 1.0  # multiplies the points that are tried on a constraint
    negligible: float = 1e-4  # a harmonic's amplitude, relative to the loudest
    filter_error: float = 0.004  # the share of a source's squared SNR that the filter's amplitudes get wrong
    recovery: float = 0.995  # the overlap with the truth that counts as a recovery, without noise
