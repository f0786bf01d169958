"""What follows a pass, on rank 0: make another pass, fit a source, scout on, or stop."""

import math

import numpy as np

from ptemri.sampler.state import State
from ptemri.search.effort import CONVINCING, attempts_allowed, mass_band_of, scouting_stage
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.progress import Archive, Candidates, Found, Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import SEARCHED
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import curve_of, shared_fraction

_PROMISING = 0.9  # of the threshold
_CONFIRMED_ONCE = 45.0  # SNR; a fainter candidate's secondaries are harder to leave, so it gets more passes
_MOST_PASSES, _MOST_REPLACEMENTS = 12, 24  # so that the search always ends
_ANNEALING_STEPS = 1000
_LEAST_OVERLAP = 0.3  # the share of a track along which two candidates must agree to overlap


def clearly_above(log_posterior: float, other: float) -> bool:
    """Whether a gain is more than a chain finds by wandering over one peak."""
    return log_posterior > other + 3 + 0.003 * abs(log_posterior)


def give_up_attempt(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Scout again if effort is left; else take the pending candidate, or finish."""
    progress.attempt, progress.candidates = progress.attempt + 1, Candidates()
    if progress.attempt < attempts_allowed(rank.workspace, progress):
        progress.stage = scouting_stage(rank.workspace, progress)
    elif (pending := progress.pending) is not None:
        # The attempts stay spent, but the count must lead to its mass band.
        progress.attempt += (progress.pending_band - progress.attempt) % len(rank.workspace.mass_bands)
        progress.pending = None
        progress.candidates, progress.stage = Candidates(best=pending), "take_reserve"
    else:
        stop_searching(progress)


def stop_searching(progress: Progress) -> None:
    """Go on to the last stages."""
    progress.current, progress.candidates = 0, Candidates()
    progress.stage = ("done", "vet", "refit")[min(len(progress.sources), 2)]


def track_overlap(rank: Rank, findings: list[Finding], known: Found) -> float:
    """The largest share of a loud track of either that some harmonic of the other follows."""
    matched_filter, shares = rank.workspace.matched_filter, [0.0]
    for tracks, others in ((findings, known.findings), (known.findings, findings)):
        if others:
            whole = others[0]._replace(start=-np.inf)
            curves = np.array(
                [
                    curve_of(matched_filter, whole._replace(n=n, k=k))
                    for n, _, k in matched_filter.harmonics.tolist()
                ]
            )
            shares += [
                shared_fraction(matched_filter, curve_of(matched_filter, track), curves).max()
                for track in tracks[:3]
            ]
    return float(max(shares))


def overlapping_source(rank: Rank, findings: list[Finding], sources: list[Found]) -> int | None:
    """The known source, if any, that may be the same signal as a candidate."""
    shares = [track_overlap(rank, findings, known) for known in sources]
    return int(np.argmax(shares)) if max(shares, default=0) > _LEAST_OVERLAP else None


def _needs_pass(progress: Progress, candidate: State, threshold: float) -> bool:
    """Whether the best candidate deserves another pass."""
    candidates, pending = progress.candidates, progress.pending
    if candidate.snr < _PROMISING * threshold or candidates.passes >= _MOST_PASSES:
        return False
    if (
        pending is not None
        and candidates.overlapping is None
        and not clearly_above(candidate.log_posterior, pending.log_posterior)
    ):
        return clearly_above(pending.log_posterior, candidate.log_posterior) and not candidates.confirmations
    needed = min(math.ceil((_CONFIRMED_ONCE / candidate.snr) ** 2), 2) if candidate.snr > threshold else 1
    return candidates.confirmations < needed


def after_pass(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Judge the best candidate by the physical likelihood."""
    candidates, threshold = progress.candidates, rank.config.search.threshold
    best = candidates.pool[0]
    improved = candidates.best is None or clearly_above(best.log_posterior, candidates.best.log_posterior)
    if candidates.best is None or best.log_posterior > candidates.best.log_posterior:
        candidates.best = best
    candidates.passes, candidates.confirmations = (
        candidates.passes + 1,
        0 if improved else candidates.confirmations + 1,
    )
    candidate = candidates.best
    if _needs_pass(progress, candidate, threshold):
        candidates.level, candidates.refined, progress.stage = 0, False, "ladder"
    elif candidates.overlapping is not None and candidates.original is not None:
        _resolve_overlap(rank, progress, candidate, candidates.overlapping, candidates.original)
    elif candidate.snr > CONVINCING * threshold:
        take(rank, progress, candidate)
    else:
        # A faint candidate may be a secondary of something that a deeper attempt will find.
        if candidate.snr < threshold:
            archive.loudest_rejected = max(archive.loudest_rejected, candidate.snr)
        elif progress.pending is None or candidate.log_posterior > progress.pending.log_posterior:
            progress.pending, progress.pending_band = candidate, mass_band_of(rank.workspace, progress)
        give_up_attempt(rank, progress, archive)


def take_pending(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> None:
    """Nothing better came up. This is a round of its own, so that the table serves its mass band."""
    assert progress.candidates.best is not None
    take(rank, progress, progress.candidates.best)


def take(rank: Rank, progress: Progress, candidate: State) -> None:
    """Polish a candidate; but if a known source shares its tracks, first put that back for a further pass."""
    overlapping = overlapping_source(
        rank, rank.target(base_statistic(rank.workspace)).findings(candidate.point), progress.sources
    )
    if overlapping is None:
        progress.stage = "polish"
    else:
        progress.candidates, progress.stage = (
            Candidates([candidate], passes=1, overlapping=overlapping, original=candidate),
            "ladder",
        )


def _resolve_overlap(
    rank: Rank, progress: Progress, winner: State, overlapping: int, original: State
) -> None:
    """A higher maximum replaces the known source. Without one, it stands and the candidate is new."""
    target, known = rank.target(PHYSICAL), progress.sources[overlapping]
    # Both must be measured by the same filter, unless the known source lies beyond this mass band.
    state = target.evaluate(known.point[:SEARCHED].copy())
    log_posterior = (
        rank.anneal(target, state, _ANNEALING_STEPS).log_posterior
        if state.log_prior == 0
        else known.snr**2 / 2
    )
    if clearly_above(winner.log_posterior, log_posterior) and progress.replacements < _MOST_REPLACEMENTS:
        del progress.sources[overlapping]
        progress.candidates, progress.replacements = Candidates(best=winner), progress.replacements + 1
    else:
        progress.candidates = Candidates(best=original)
    progress.stage = "polish"
