"""Turn the chosen candidate into a source, and search what is left."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.modes import Label, are_separate, has_other_sky
from ptemri.sampler.state import State
from ptemri.search import admission, selection
from ptemri.search.faint_harmonics import with_faint_harmonics
from ptemri.search.fitting import Fit, fit, in_one_noise
from ptemri.search.fringes import higher_fringe
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.planning import EXACT_RANKS
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.rivals import MARGIN, is_rival, loudest_label, maxima_beside
from ptemri.search.secondaries import log_odds, unevenness
from ptemri.search.stages import known, vet
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import ALL, SEARCHED, orbit_at, overshoot
from ptemri.source.orbit import COARSE_STEP

_MOST_RIVALS = 10  # that are fitted: seven sky images, and a few other labellings


class PolishReport(NamedTuple):
    """One rank's fits, and the other maxima that it found by the table but did not fit."""

    fits: list[Fit]
    unfitted: list[State]


def work(rank: Rank, progress: Progress) -> PolishReport | None:
    """Rank 0 fits the chosen candidate, while the next looks for its rivals and fits those."""
    assert progress.chosen is not None
    starts, rivals, maxima = [progress.chosen] * (rank.world.rank == 0), [], []
    if rank.world.rank == min(EXACT_RANKS, rank.world.size) - 1:
        state = chosen = rank.target(PHYSICAL).evaluate(progress.chosen.point)
        for climb in (higher_fringe, with_faint_harmonics):
            state = climb(rank, state) or state
        starts += [state] * (state is not chosen)
        maxima = maxima_beside(rank, state)
        rivals = [maximum for maximum in maxima if is_rival(rank, state, maximum)][:_MOST_RIVALS]
    others = [source.point for source in progress.sources]
    points = [selection.full_point(rank, start) for start in starts + rivals]
    fits = [fit(rank, known.as_started(progress, point), others) for point in points]
    if progress.starts and rank.world.rank == 0:
        fits += known.fits_of_start(rank, progress, fits)
    unfitted = [maximum for maximum in maxima if not any(maximum is rival for rival in rivals)]
    return PolishReport(fits, unfitted) if fits or maxima else None


def _modes(fits: list[Fit], loudest: Label) -> list[Fit]:
    """The best fit, and those that are apart from it and may hold a share of the evidence."""
    best, *others = sorted(fits, key=lambda each: -each.merit)
    modes = [best]
    for other in others:
        likely = other.inside_prior and other.merit > best.merit - MARGIN
        if likely and all(are_separate(other.point, mode.point, loudest) for mode in modes):
            modes.append(other)
    return modes


def _odds(rank: Rank, state: State, best: Fit, fits: list[Fit], maxima: list[State]) -> float:
    """Against the other fits by the exact likelihood, and against maxima that have none by the table's."""
    own, *others = (State(each.point, each.snr**2 / 2, 0.0) for each in (best, *fits))
    return min(log_odds(rank, best.point, own, others), log_odds(rank, best.point, state, maxima))


def _found(
    rank: Rank,
    progress: Progress,
    archive: Archive,
    modes: list[Fit],
    report: PolishReport,
    loudest: Label,
) -> Found:
    assert progress.chosen is not None
    (best, *others), physical = modes, rank.target(PHYSICAL)
    state = physical.evaluate(progress.chosen.point)
    fits, maxima = report.fits, list(report.unfitted)
    # A rival that has a fit is judged by that, with no allowance for the table's errors.
    close = [each.point for each in fits if each.snr**2 / 2 > best.snr**2 / 2 - vet.SKY_ODDS]
    second_sky = vet.has_second_sky(rank, state, maxima) or any(
        has_other_sky(each, best.point) for each in close
    )
    fitted = physical.evaluate(best.point[:SEARCHED].copy())
    if not are_separate(best.point, state.point, loudest):
        maxima += archive.maxima
        state = fitted if selection.clearly_above(fitted.log_posterior, state.log_posterior) else state
    else:  # a rival has won, so the table misjudged the maxima that the search met
        state = fitted
    findings = rank.target(base_statistic(rank.workspace)).findings(state.point) or physical.findings(
        state.point
    )
    return Found(
        best.point,
        best.snr,
        findings,
        progress.mass_band,
        vet.amplitude_misfit(rank, state),
        best.inside_prior,
        second_sky=second_sky,
        other_modes=np.reshape([other.point for other in others], (-1, ALL)),
        statistic=progress.chosen.log_likelihood,
        log_odds=_odds(rank, state, best, fits, maxima),
        unevenness=unevenness(rank, selection.full_point(rank, state)),
    )


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[PolishReport]) -> Stage:
    """Add the source, and search what is left."""
    assert progress.chosen is not None
    loudest = loudest_label(rank, rank.target(PHYSICAL).findings(progress.chosen.point))
    others = [source.point for source in progress.sources]
    fits = in_one_noise(rank, [each for report in reports for each in report.fits], others)
    unfitted = [each for report in reports for each in report.unfitted]
    modes = _modes(fits, loudest)
    if following := admission.turned_away(rank, progress, archive, modes[0].point, modes[0].snr):
        return following
    found = _found(rank, progress, archive, modes, PolishReport(fits, unfitted), loudest)
    progress.chosen, archive.maxima = None, []
    if progress.starts:
        return known.add(rank, progress, found)
    return admission.add(rank, progress, archive, found)


def unpolished(rank: Rank, point: Floats) -> Found:
    """A full point as it stands, with its SNR over the whole of the data."""
    workspace, physical = rank.workspace, rank.target(PHYSICAL)
    snr = workspace.residuals.exact_snr(point, [])
    inside = overshoot(workspace.space, orbit_at(point, workspace.space, COARSE_STEP)) == 0
    state = physical.evaluate(point[:SEARCHED])
    findings, misfit = physical.findings(state.point), vet.amplitude_misfit(rank, state)
    maxima = maxima_beside(rank, state)
    return Found(
        *(point, snr, findings, 0, misfit, inside),
        second_sky=vet.has_second_sky(rank, state, maxima),
        log_odds=log_odds(rank, point, state, maxima),
        unevenness=unevenness(rank, point),
    )
