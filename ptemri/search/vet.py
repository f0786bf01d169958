"""The last look at each source: does it behave like the true maximum, or like a secondary?"""

from ptemri.search.levels import base_level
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


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> None:
    """Measure what one source left along its own harmonics. After the last, sort them, loudest first."""
    source = progress.sources[progress.current]
    left = rank.target(base_level(rank.workspace)).evaluate(source.point[:SEARCHED]).log_likelihood
    progress.sources[progress.current] = source._replace(residual_power=left)
    progress.current += 1
    if progress.current == len(progress.sources):
        progress.sources.sort(key=lambda source: (source.leftover, -source.snr))
        progress.current, progress.stage = 0, "posterior" if rank.config.posterior.enabled else "done"
