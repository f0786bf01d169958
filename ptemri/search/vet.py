"""The last look at each source: does it behave like the true maximum, or like a secondary?"""

from ptemri.search.levels import SCOUTING
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import SEARCHED

_AMPLITUDE_MISFIT = 5.0  # standard deviations
_RESIDUAL_POWER = 30.0  # noise gives about 6, give or take 3


def flags(source: Found) -> list[str]:
    """The reasons to doubt a source."""
    doubts = {
        "harmonic_amplitudes_disagree": source.amplitude_misfit > _AMPLITUDE_MISFIT,
        "power_left_in_residual": source.residual_power > _RESIDUAL_POWER,
        "outside_prior": not source.inside_prior,
    }
    return [name for name, holds in doubts.items() if holds]


def work(rank: Rank, progress: Progress) -> None:
    """Nothing but to have the table of the final residual built."""


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> None:
    """Measure what each source left along its own harmonics, and sort them, loudest first."""
    target = rank.target(SCOUTING)
    sources = [
        source._replace(residual_power=target.evaluate(source.point[:SEARCHED]).log_likelihood)
        for source in progress.sources
    ]
    progress.sources, progress.current = sorted(sources, key=lambda source: (source.leftover, -source.snr)), 0
    progress.stage = "posterior" if rank.config.posterior.enabled and sources else "done"
