"""A fit of known sources: each start is carried to the top of its peak, in place of a search."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.plain import plain
from ptemri.errors import InputError
from ptemri.likelihood.table.statistic import SEMICOHERENT, SOFT_EDGE, Statistic
from ptemri.sampler.modes import has_other_sky
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.fitting import Fit, fit
from ptemri.search.hierarchy import PHYSICAL, base_statistic, hierarchy_of
from ptemri.search.progress import Archive, Candidates, Found, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.rivals import least_rival
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import POLARISATION, SEARCHED, Space, orbit_at, overshoot, sky_within
from ptemri.source.model import Model
from ptemri.source.orbit import COARSE_STEP, MASS, plunge_parameters
from ptemri.source.parameters import Emri
from ptemri.source.prior import PLUNGE_KEYS

_STEPS = 450
_COHERENT = 0.9  # of the best fit's SNR; a start with less has lost its phases, or its orientation
_CLEAR_GAIN = 10.0  # in log-likelihood; for less, a chain that wandered off does not replace the start's own


def start_point(model: Model, space: Space, source: Emri) -> Floats:
    """A source's full point. One that lies outside the prior is refused."""
    if source.model != model.name:
        raise InputError(f'it is a {source.model} source, but waveform.model = "{model.name}"')
    orbit = model.orbit_of(source, min(space.start, 0.0))
    values, (lowest, highest) = plunge_parameters(orbit), space.box
    contradicts = ((lowest == highest) & ~np.isclose(values, lowest, rtol=1e-3, atol=1e-3)).any()
    if contradicts or overshoot(space, orbit) > SOFT_EDGE**2 or orbit.plunge_time <= space.reference:
        beyond = [
            f"{value:.6g} is outside prior.{key} = [{low:.6g}, {high:.6g}]"
            for key, value, low, high in zip(PLUNGE_KEYS, values, lowest, highest, strict=True)
            if not low <= value <= high
        ]
        raise InputError("; ".join(beyond))
    point = model.point_of(source, space)
    if plain(sky_within)(space, point)[2] > SOFT_EDGE:
        raise InputError("it lies outside prior.latitude or prior.longitude")
    return point


def first_progress(workspace: Workspace, sources: list[Emri]) -> Progress:
    """The state in which a fit begins."""
    starts = [start_point(workspace.model, workspace.space, source) for source in sources]
    return Progress(Stage.LOCATE, starts=starts, mass_band=_mass_band(workspace, starts[0]))


def _mass_band(workspace: Workspace, point: Floats) -> int:
    mass = plunge_parameters(orbit_at(point, workspace.space, COARSE_STEP))[MASS]
    return int(np.argmin([max(band.mass[0] - mass, mass - band.mass[1]) for band, _ in workspace.mass_bands]))


def _start(progress: Progress) -> Floats:
    return progress.starts[len(progress.sources)][:SEARCHED].copy()


def work(rank: Rank, progress: Progress) -> list[State]:
    """Anneal through rising coherence, from each level in turn: shorter blocks give a wider peak."""
    shortest = [Statistic(SEMICOHERENT, block) for block in sorted({1, base_statistic(rank.workspace).block})]
    levels, states = shortest + hierarchy_of(rank.workspace)[1:], []
    for first in rank.share_of(range(len(levels) - 1)):
        state = State(_start(progress), 0.0, 0.0)
        for statistic in levels[first:]:
            target = rank.target(statistic)
            state = rank.anneal(target, target.evaluate(state.point), _STEPS)
            rank.note(statistic, state, 1.0)
        states.append(state)
    return states


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Polish the start's own peak. If a significant and clearly higher one lies near, the start was far off.

    That one may then match only in part, so it gets the passes that a search would give it.
    """
    target = rank.target(PHYSICAL)
    own = rank.anneal(target, target.evaluate(_start(progress)), _STEPS)
    best = max((state for report in reports for state in report), key=lambda state: state.log_posterior)
    # For a loud source, the table's own error can put a secondary above the true peak.
    if (
        least_rival(rank, best, _CLEAR_GAIN) > own.log_posterior
        and best.snr > rank.config.search.nominal_threshold
    ):
        progress.candidates = Candidates([best], PassKind.THOROUGH, best=best)
        return Stage.REFINE
    progress.chosen = own
    return Stage.POLISH


def as_started(progress: Progress, point: Floats) -> Floats:
    """A full point in the image whose spin is nearest to the start's. A search has no start."""
    if not progress.starts:
        return point
    start, image = progress.starts[len(progress.sources)], point.copy()
    image[POLARISATION] -= np.pi * np.rint((point - start)[POLARISATION] / np.pi)
    return image


def fits_of_start(rank: Rank, progress: Progress, fits: list[Fit]) -> list[Fit]:
    """The fit of the start itself, if the table has led the others to lower peaks or to other skies."""
    workspace, start = rank.workspace, progress.starts[len(progress.sources)]
    others, best = [source.point for source in progress.sources], max(fits, key=lambda each: each.merit)
    exact = workspace.residuals.likelihood_about(best.point, others)
    is_left = all(has_other_sky(start, each.point) for each in fits)
    snr = exact.snr(workspace.model.source_at(start, workspace.space))
    return [fit(rank, start, others)] if snr > best.snr * (_COHERENT if is_left else 1) else []


def add(rank: Rank, progress: Progress, found: Found) -> Stage:
    """Keep a fit, whatever its SNR, and go on to the next start."""
    progress.sources.append(found)
    if len(progress.sources) == len(progress.starts):
        return selection.stop_searching(progress)
    progress.mass_band = _mass_band(rank.workspace, progress.starts[len(progress.sources)])
    return Stage.LOCATE
