"""The numbers that steer the search and depend on the waveform model."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Budget(NamedTuple):
    """The work of one attempt, over all ranks."""

    orbits: float  # slid over the plunge time, for each frequency bin of the table, in a narrow prior
    scouts: int
    tracks: int  # turned into constraints, or in a deep attempt given a sky position
    pool: int  # candidates that start the first pass
    doublings: int = 0  # the most by which the slides' segments may be longer than the table's
    snr: float = 0.0  # they are no longer than a source of this SNR needs
    deep: bool = False  # whether the best scouts gain a sky position before their tracks are labelled


_DEEP = Budget(8, 4096, 160, 16, doublings=1, snr=10, deep=True)
_DEEP_ATTEMPTS = 2  # in each mass band, for each unit of effort beyond the first


@dataclass(frozen=True)
class Tuning:
    """The defaults suit a model whose harmonics chirp slowly, and come in close sidebands."""

    # The table.
    widest_band: float = 1.6  # the ratio of the masses that one table serves
    least_in_band: float = 0.9  # the share of the prior's squared SNR that the cadence must hold
    segment: float | None = None  # s; by default the longest over which the prior's tracks hardly bend
    most_cells: int = 2**25
    # Of the slides' longer segments. A faint track's significance goes as the square of the power they hold.
    most_long_cells: int = 2**27

    # The statistics.
    likely_share: float = 0.9  # of the prior's squared SNR, in the harmonics that a loud track may be
    # For scouts, the other semi-coherent statistics and the physical one: the vectors of eight that each
    # orbit fills with its own loudest harmonics. By default every orbit has the prior's loudest.
    vectors: tuple[int, int, int] | None = None
    base_block: int = 2  # segments that add coherently where every harmonic joins

    # The attempts: by depth, as far as unit effort goes; and each deep one.
    budgets: tuple[Budget, ...] = (
        Budget(0.5, 32, 4, 6),
        Budget(1, 192, 12, 10),
        *[Budget(2, 768, 32, 16)] * 2,
    )
    deep_budget: Budget = _DEEP
    summed_slides: float = 0.0  # orbits that a deep attempt slides with many harmonics summed, for each other
    ridge_draws: int = 24000  # along a faint candidate's loudest track, in one scan
    in_phase_draws: int = 0  # in the polish, where the clear harmonics leave a frequency open

    # Labels.
    sidebands: bool = True  # whether a loud track leaves faint ones close beside it to be found
    order_reach: tuple[int, int] = (1, 0)  # how far n may be off in the best track's label, and in others'
    order_shifts: tuple[int, ...] = (0, 0, 0, 0, 0, 0, -1, 1)  # of n in an island hop, each as likely
    azimuthal_shifts: tuple[int, ...] = (0, 0, 0, -1, -1, 1, 1, -2, 2)  # and of k
    label_tries: int = 1  # sets of draws under each label of a clear track
    releases: tuple[int, ...] = (0,)  # how many of a track's first times are left free, in successive tries
    draws: float = 40  # points that are tried on a constraint, in a narrow prior

    # A candidate that is not convincing.
    faint_draws: int = 6  # multiplies those points
    hot_runs: int = 2  # in each round of the ladder
    confirmations: int = 2  # passes in a row that must find nothing better
    least_coherent: float = 0.0  # the physical ln L over the semi-coherent one, below which it is a secondary

    # Accuracy.
    negligible: float = 1e-4  # a harmonic's amplitude, relative to the loudest
    fade: float = 0.0  # s; the TDI signal's last stretch, over which it falls to zero
    faintest: float = 0.02  # the squared SNR below which a harmonic's changes over a posterior do not count
    node_growth: float = 0.03  # the most that frequencies change between the heterodyned likelihood's nodes
    filter_error: float = 0.004  # the share of a source's squared SNR that the filter's amplitudes get wrong
    recovery: float = 0.995  # the overlap with the truth that counts as a recovery, without noise

    def attempts(self, effort: float) -> int:
        """How many an effort allows in each mass band."""
        return max(math.ceil(len(self.budgets) * min(effort, 1) + _DEEP_ATTEMPTS * max(effort - 1, 0)), 1)
