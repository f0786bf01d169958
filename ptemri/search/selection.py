"""What follows an ascent, on rank 0: climb again, fit a source, scout on, or stop."""

import math

import numpy as np

from ptemri.sampler.state import State
from ptemri.search.effort import CONVINCING, attempts_allowed, scouting_stage, strip_of
from ptemri.search.levels import PHYSICAL, base_level
from ptemri.search.progress import Archive, Climb, Found, Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import SEARCHED
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import curve_of, shared_fraction

_PROMISING = 0.9  # of the threshold
_CONFIRMED_ONCE = 45.0  # SNR; a fainter candidate's secondaries are harder to leave, so it gets more ascents
_MOST_ASCENTS, _MOST_REPLACEMENTS = 12, 24  # so that the search always ends
_RIVAL_STEPS = 1000
_KIN = 0.3  # the share of a track along which two candidates must agree to be rivals


def clearly_above(height: float, other: float) -> bool:
    """Whether a gain is more than a chain finds by wandering over one peak."""
    return height > other + 3 + 0.003 * abs(height)


def give_up_attempt(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Scout again if effort is left; else take the candidate in reserve, or finish."""
    progress.attempt, progress.climb = progress.attempt + 1, Climb()
    if progress.attempt < attempts_allowed(rank.workspace, progress):
        progress.stage = scouting_stage(rank.workspace, progress)
    elif (reserve := progress.reserve) is not None:
        # The attempts stay spent, but the count must lead to the candidate's strip.
        progress.attempt += (progress.reserve_strip - progress.attempt) % len(rank.workspace.strips)
        progress.reserve = None
        progress.climb, progress.stage = Climb(champion=reserve), "take_reserve"
    else:
        stop_searching(progress)


def stop_searching(progress: Progress) -> None:
    """Go on to the last stages."""
    progress.current, progress.climb = 0, Climb()
    progress.stage = ("done", "vet", "refit")[min(len(progress.sources), 2)]


def kinship(rank: Rank, findings: list[Finding], known: Found) -> float:
    """The largest share of a loud track of either that some harmonic of the other follows."""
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
    """The known source, if any, that may be the same signal as a candidate."""
    shares = [kinship(rank, findings, known) for known in sources]
    return int(np.argmax(shares)) if max(shares, default=0) > _KIN else None


def _unsettled(progress: Progress, champion: State, threshold: float) -> bool:
    """Whether the champion deserves another ascent."""
    climb, reserve = progress.climb, progress.reserve
    if champion.snr < _PROMISING * threshold or climb.ascents >= _MOST_ASCENTS:
        return False
    if reserve is not None and climb.rival is None and not clearly_above(champion.height, reserve.height):
        return clearly_above(reserve.height, champion.height) and not climb.confirmations
    needed = min(math.ceil((_CONFIRMED_ONCE / champion.snr) ** 2), 2) if champion.snr > threshold else 1
    return climb.confirmations < needed


def after_ascent(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Judge the best candidate by the physical likelihood."""
    climb, threshold = progress.climb, rank.config.search.threshold
    best = climb.pool[0]
    improved = climb.champion is None or clearly_above(best.height, climb.champion.height)
    if climb.champion is None or best.height > climb.champion.height:
        climb.champion = best
    climb.ascents, climb.confirmations = climb.ascents + 1, 0 if improved else climb.confirmations + 1
    champion = climb.champion
    if _unsettled(progress, champion, threshold):
        climb.level, climb.arrived, progress.stage = 0, False, "ladder"
    elif climb.rival is not None and climb.challenger is not None:
        _end_challenge(rank, progress, champion, climb.rival, climb.challenger)
    elif champion.snr > CONVINCING * threshold:
        take(rank, progress, champion)
    else:
        # A faint candidate may be a secondary of something that a deeper attempt will find.
        if champion.snr < threshold:
            archive.loudest_rejected = max(archive.loudest_rejected, champion.snr)
        elif progress.reserve is None or champion.height > progress.reserve.height:
            progress.reserve, progress.reserve_strip = champion, strip_of(rank.workspace, progress)
        give_up_attempt(rank, progress, archive)


def take_reserve(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> None:
    """Nothing better came up. This is a round of its own, so that the table serves the candidate's strip."""
    assert progress.climb.champion is not None
    take(rank, progress, progress.climb.champion)


def take(rank: Rank, progress: Progress, candidate: State) -> None:
    """Polish a candidate; but if a known source shares its tracks, first put that back and climb again."""
    rival = closest_kin(
        rank, rank.target(base_level(rank.workspace)).findings(candidate.point), progress.sources
    )
    if rival is None:
        progress.stage = "polish"
    else:
        progress.climb, progress.stage = (
            Climb([candidate], ascents=1, rival=rival, challenger=candidate),
            "ladder",
        )


def _end_challenge(rank: Rank, progress: Progress, winner: State, rival: int, challenger: State) -> None:
    """A higher maximum replaces the known source. Without one, it stands and the candidate is new."""
    target, known = rank.target(PHYSICAL), progress.sources[rival]
    # Both must be measured by the same filter, unless the known source lies beyond this strip.
    state = target.evaluate(known.point[:SEARCHED].copy())
    height = rank.settle(target, state, _RIVAL_STEPS).height if state.log_prior == 0 else known.snr**2 / 2
    if clearly_above(winner.height, height) and progress.replacements < _MOST_REPLACEMENTS:
        del progress.sources[rival]
        progress.climb, progress.replacements = Climb(champion=winner), progress.replacements + 1
    else:
        progress.climb = Climb(champion=challenger)
    progress.stage = "polish"
