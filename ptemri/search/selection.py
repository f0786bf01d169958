"""What follows a pass, on rank 0: make another pass, fit a source, scout on, or stop."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.statistic import WHOLE, complete
from ptemri.sampler.state import State
from ptemri.search.effort import CONVINCING, depth_allowed, is_faint, scouting_stage
from ptemri.search.hierarchy import PHYSICAL, base_statistic, deep_level, hierarchy_of
from ptemri.search.progress import (
    Archive,
    Attempt,
    Candidates,
    Challenged,
    Found,
    Overlap,
    PassKind,
    Pending,
    Progress,
)
from ptemri.search.rank import Rank
from ptemri.search.secondaries import LEAST_ODDS, MOST_UNEVEN, log_odds, unevenness
from ptemri.search.transitions import Stage
from ptemri.search.unexplained import falls_short
from ptemri.source.coordinates import LOG_DISTANCE, SEARCHED
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import curve_of, shared_fraction

PROMISING = 0.9  # of the threshold
_CONFIRMED_ONCE = 45.0  # SNR; a fainter candidate's secondaries are harder to leave, so it gets more passes
_MOST_PASSES, _MOST_REPLACEMENTS = 12, 24  # so that the search always ends
_BEYOND_DOUBT = 4.0  # thresholds
_KEPT_MAXIMA = 48
_ANNEALING_STEPS = 1000
_LEAST_OVERLAP = 0.3  # the share of a track along which two candidates must agree to overlap


def clearly_above(log_posterior: float, other: float) -> bool:
    """Whether a gain is more than a chain finds by wandering over one peak."""
    return log_posterior > other + 3 + 0.003 * abs(log_posterior)


def give_up_attempt(rank: Rank, progress: Progress) -> Stage:
    """Scout again if effort is left; else take a pending candidate, or finish."""
    progress.candidates = Candidates()
    progress.mass_band = (progress.mass_band + 1) % len(rank.workspace.mass_bands)
    if progress.mass_band == 0:
        progress.depth += 1
    if progress.depth < depth_allowed(rank.workspace, progress):
        return scouting_stage(rank.workspace, progress.depth)
    if progress.pending:
        progress.mass_band = progress.pending[0].mass_band
        return Stage.TAKE_PENDING
    return stop_searching(progress)


def stop_looking(rank: Rank, progress: Progress) -> Stage:
    """Break off, and take what is waiting. A pass under way is lost, but not the best of those before it."""
    progress.constraints, progress.depth = [], depth_allowed(rank.workspace, progress)
    if (overlap := progress.candidates.overlap) is not None:
        return _choose(progress, overlap.original)
    attempts: list[Attempt | Progress] = [progress, *progress.attempts]
    for attempt in attempts:
        if (best := attempt.candidates.best) and best.snr >= rank.workspace.threshold:
            progress.pending = best_first([*progress.pending, Pending(best, attempt.mass_band)])
    progress.attempts = []
    return give_up_attempt(rank, progress)


def stop_searching(progress: Progress) -> Stage:
    """Go on to the last stages."""
    progress.current = 0
    return (Stage.DONE, Stage.VET, Stage.REFIT)[min(len(progress.sources), 2)]


def track_overlap(rank: Rank, findings: list[Finding], known: Found) -> float:
    """The largest share of a loud track of either that some harmonic of the other follows."""
    matched_filter, shares = rank.workspace.matched_filter, [0.0]
    for tracks, others in ((findings, known.findings), (known.findings, findings)):
        if others:
            whole = others[0]._replace(start=-np.inf)
            curves = np.array(
                [
                    curve_of(matched_filter, whole._replace(n=n, el=el, k=k))
                    for n, el, k in matched_filter.harmonics.tolist()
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


def _loses_coherence(rank: Rank, best: State) -> bool:
    """Whether a candidate's tracks hold much more power than one waveform along them does."""
    if not (least := rank.workspace.model.tuning.least_coherent):
        return False
    semi_coherent = rank.target(base_statistic(rank.workspace)).evaluate(best.point)
    return best.log_likelihood < least * semi_coherent.log_likelihood


def _convinces(rank: Rank, archive: Archive, best: State) -> bool:
    """Whether a candidate is taken at once, with no further attempt to find a better one."""
    threshold = rank.config.search.nominal_threshold
    if best.snr <= max(CONVINCING * threshold, rank.workspace.threshold):
        return False
    if _loses_coherence(rank, best) or falls_short(rank, archive, best):
        return False
    if best.snr > _BEYOND_DOUBT * threshold:  # where the model's own errors would raise doubts
        return True
    point = full_point(rank, best)
    return (
        unevenness(rank, point) <= MOST_UNEVEN and log_odds(rank, point, best, archive.maxima) >= LEAST_ODDS
    )


def _needs_pass(rank: Rank, progress: Progress, best: State) -> bool:
    """Whether the best candidate deserves another pass."""
    candidates, threshold = progress.candidates, rank.config.search.nominal_threshold
    most = rank.workspace.model.tuning.confirmations
    if best.snr < PROMISING * threshold or candidates.passes >= _MOST_PASSES:
        return False
    if progress.pending and candidates.overlap is None:
        waiting = progress.pending[0].state.log_posterior
        if not clearly_above(best.log_posterior, waiting):
            return clearly_above(waiting, best.log_posterior) and not candidates.confirmations
    needed = min(math.ceil((_CONFIRMED_ONCE / best.snr) ** 2), most) if best.snr > threshold else 1
    return candidates.confirmations < needed


def _next_pass(rank: Rank, progress: Progress, best: State) -> Stage:
    """A doubtful candidate's passes start along its ridge; or by turns there and at the lowest level."""
    workspace, candidates = rank.workspace, progress.candidates
    faint = is_faint(workspace, progress)
    its_turn = candidates.passes % 2 or (faint and not workspace.model.tuning.sidebands)
    if rank.config.search.constraints and (faint or _loses_coherence(rank, best)) and its_turn:
        # Close sidebands fix a track so well that its other orders can be sought at a higher level.
        level = min(
            deep_level(workspace) + workspace.model.tuning.sidebands, len(hierarchy_of(workspace)) - 2
        )
        candidates.pool, candidates.kind, candidates.level = [best], PassKind.DEEP, level
        return Stage.RIDGE
    candidates.kind, candidates.level = PassKind.THOROUGH, 0
    return Stage.REFINE


def after_pass(rank: Rank, progress: Progress, archive: Archive) -> Stage:
    """Go on with this attempt's best candidate, or else with the next attempt."""
    following, best = judged(rank, progress, archive), progress.candidates.best
    if following is Stage.TAKE_PENDING and best is not None:
        return take(rank, progress, best)
    return following or give_up_attempt(rank, progress)


def judged(rank: Rank, progress: Progress, archive: Archive) -> Stage | None:
    """What the best candidate deserves, by the physical likelihood.

    `Stage.TAKE_PENDING` says that it convinces, and None ends the attempt.
    """
    candidates = progress.candidates
    if not candidates.pool:
        return None
    best, earlier = candidates.pool[0], candidates.best
    if candidates.overlap is None:  # or a known source is back in the data
        maxima = sorted(archive.maxima + candidates.pool, key=lambda state: -state.log_posterior)
        archive.maxima = maxima[:_KEPT_MAXIMA]
    improved = earlier is None or clearly_above(best.log_posterior, earlier.log_posterior)
    if earlier is not None and earlier.log_posterior >= best.log_posterior:
        best = earlier
    candidates.best, candidates.passes = best, candidates.passes + 1
    candidates.confirmations = 0 if improved else candidates.confirmations + 1
    if _needs_pass(rank, progress, best):
        return _next_pass(rank, progress, best)
    if progress.starts:
        return _choose(progress, best)
    if candidates.overlap is not None:
        return _choose(progress, _resolve_overlap(rank, progress, best, candidates.overlap))
    if _convinces(rank, archive, best):
        return Stage.TAKE_PENDING
    # A faint candidate may be a secondary of something that a deeper attempt will find.
    if best.snr >= rank.workspace.threshold or not _rejected(rank, progress, archive, best):
        progress.pending = best_first([*progress.pending, Pending(best, progress.mass_band)])
    return None


def full_point(rank: Rank, candidate: State, segments: int = WHOLE) -> Floats:
    """A candidate with the orientation, phases and distance that fit best over so many segments."""
    point = complete(rank.workspace.matched_filter, candidate.point, segments)
    point[LOG_DISTANCE] = min(point[LOG_DISTANCE], 20.0)
    return point


def _rejected(rank: Rank, progress: Progress, archive: Archive, candidate: State) -> bool:
    """Judge a candidate that the table puts below the threshold, and record a rejection."""
    # An exact template is dear, and keeps every rank waiting; and the table does not lose so much as this.
    least = min(PROMISING, 1 - 2 * rank.config.likelihood.loss) * rank.workspace.threshold
    if candidate.snr < least or not rank.workspace.odds.passes(rank.config, candidate.log_likelihood):
        archive.reject(candidate.snr)
        return True
    known = [source.point for source in progress.sources]
    snr = rank.workspace.residuals.exact_snr(full_point(rank, candidate), known)
    if snr >= rank.workspace.threshold:
        return False
    archive.reject(snr)
    return True


def best_first(pending: list[Pending]) -> list[Pending]:
    """The order in which pending candidates are taken."""
    return sorted(pending, key=lambda waiting: -waiting.state.log_posterior)


def take(rank: Rank, progress: Progress, candidate: State) -> Stage:
    """Polish a candidate; but if a known source shares its tracks, first put that back for a further pass."""
    findings = rank.target(base_statistic(rank.workspace)).findings(candidate.point)
    known = overlapping_source(rank, findings, progress.sources)
    if known is None:
        return _choose(progress, candidate)
    progress.candidates = Candidates([candidate], PassKind.THOROUGH, overlap=Overlap(known, candidate))
    return Stage.REFINE


def _choose(progress: Progress, candidate: State) -> Stage:
    progress.chosen, progress.candidates = candidate, Candidates()
    return Stage.POLISH


def _resolve_overlap(rank: Rank, progress: Progress, best: State, overlap: Overlap) -> State:
    """What to polish: a higher maximum, to challenge the known source; or else the candidate as it was."""
    target, known = rank.target(PHYSICAL), progress.sources[overlap.source]
    # Both must be measured by the same filter, unless the known source lies beyond this mass band.
    state = target.evaluate(known.point[:SEARCHED].copy())
    inside = state.log_prior == 0
    to_beat = rank.anneal(target, state, _ANNEALING_STEPS).log_posterior if inside else known.snr**2 / 2
    if not clearly_above(best.log_posterior, to_beat) or progress.replacements >= _MOST_REPLACEMENTS:
        return overlap.original
    progress.challenged = Challenged(progress.sources.pop(overlap.source), overlap)
    progress.replacements += 1
    return best
