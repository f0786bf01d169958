"""What follows an ascent, on rank 0: climb again, fit a source, scout on, or stop."""

import math

import numpy as np

from ptemri.sampler.state import State
from ptemri.search.levels import SCOUTING
from ptemri.search.progress import Archive, Climb, Found, Progress
from ptemri.search.rank import Rank
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import curve_of, shared_fraction

_ATTEMPTS = 6  # at unit effort
_PROMISING = 0.9  # of the threshold
_CONFIRMATIONS = 1
_MOST_ASCENTS = 12
_KIN = 0.3  # the share of a track along which two candidates must agree to be rivals


def clearly_above(height: float, other: float) -> bool:
    """Whether a gain is more than a chain finds by wandering over one peak."""
    return height > other + 3 + 0.003 * abs(height)


def attempts_allowed(rank: Rank, progress: Progress) -> int:
    """How many attempts may fail before the search stops."""
    settings = rank.config.search
    return max(
        math.ceil(_ATTEMPTS * settings.effort * (settings.residual_effort if progress.sources else 1)), 1
    )


def give_up_attempt(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Scout again if effort is left; else finish with the sources found."""
    progress.attempt, progress.climb = progress.attempt + 1, Climb()
    if progress.attempt < attempts_allowed(rank, progress):
        progress.stage = "scout"
    else:
        stop_searching(progress)


def stop_searching(progress: Progress) -> None:
    """Go on to the last stages."""
    progress.current, progress.climb = 0, Climb()
    progress.stage = ("done", "vet", "refit")[min(len(progress.sources), 2)]


def kinship(rank: Rank, findings: list[Finding], known: Found) -> float:
    """The largest share of a track, of a candidate or a known source, that some harmonic of the other follows."""
    bank, shares = rank.workspace.bank, [0.0]
    for tracks, others in ((findings, known.findings), (known.findings, findings)):
        if others:
            whole = others[0]._replace(start=-np.inf)
            curves = np.array(
                [curve_of(bank, whole._replace(n=n, k=k)) for n, _, k in bank.harmonics.tolist()]
            )
            shares += [shared_fraction(bank, curve_of(bank, track), curves).max() for track in tracks[:3]]
    return float(max(shares))


def closest_kin(rank: Rank, findings: list[Finding], sources: list[Found]) -> int | None:
    """The known source, if any, of which a candidate may be a secondary, or which may be a secondary of it."""
    shares = [kinship(rank, findings, known) for known in sources]
    return int(np.argmax(shares)) if max(shares, default=0) > _KIN else None


def after_ascent(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Judge the best candidate by the physical likelihood."""
    climb, threshold = progress.climb, rank.config.search.threshold
    best = climb.pool[0]
    improved = climb.champion is None or clearly_above(best.height, climb.champion.height)
    if climb.champion is None or best.height > climb.champion.height:
        climb.champion = best
    climb.ascents, climb.confirmations = climb.ascents + 1, 0 if improved else climb.confirmations + 1
    unsettled = climb.confirmations < _CONFIRMATIONS and climb.ascents < _MOST_ASCENTS
    if unsettled and climb.champion.snr > _PROMISING * threshold:
        climb.level, climb.arrived, progress.stage = 0, False, "ladder"
    elif climb.rival is not None and climb.challenger is not None:
        _end_challenge(progress, climb.champion, climb.rival, climb.challenger)
    elif climb.champion.snr > threshold:
        _challenge(rank, progress, climb.champion)
    else:
        archive.loudest_rejected = max(archive.loudest_rejected, climb.champion.snr)
        give_up_attempt(rank, progress, archive)


def _challenge(rank: Rank, progress: Progress, candidate: State) -> None:
    """If a known source shares tracks with a candidate, put it back in the data and climb again."""
    rival = closest_kin(rank, rank.target(SCOUTING).findings(candidate.point), progress.sources)
    if rival is None:
        progress.stage = "polish"
    else:
        progress.climb, progress.stage = (
            Climb([candidate], ascents=1, rival=rival, challenger=candidate),
            "ladder",
        )


def _end_challenge(progress: Progress, winner: State, rival: int, challenger: State) -> None:
    """A higher maximum replaces the known source. If there is none, that source stands and the candidate is new."""
    if clearly_above(winner.log_likelihood, progress.sources[rival].snr ** 2 / 2):
        del progress.sources[rival]
        progress.climb = Climb(champion=winner)
    else:
        progress.climb = Climb(champion=challenger)
    progress.stage = "polish"
