"""With several sources found, fit each again in the data less all the others."""

from ptemri.search.fitting import Fit, fit, others_than_current
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage


def work(rank: Rank, progress: Progress) -> Fit | None:
    """Rank 0 fits one source again, now that all the others are out of the data."""
    if rank.world.rank:
        return None
    return fit(rank, progress.sources[progress.current].point, others_than_current(progress))


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Fit]) -> Stage:
    """Keep the new fit if it is still significant."""
    (best,) = reports
    if best.snr < rank.workspace.threshold and not progress.starts:
        archive.reject(best.snr)
        del progress.sources[progress.current]
        progress.current = 0  # the others were fitted with it subtracted
    else:
        progress.sources[progress.current] = progress.sources[progress.current]._replace(**best._asdict())
        progress.current += 1
    if progress.current < len(progress.sources):
        return Stage.REFIT
    progress.current = 0
    return Stage.VET if progress.sources else Stage.DONE
