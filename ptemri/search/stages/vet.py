"""The last look at each source: does it behave like the true maximum, or like a secondary?"""

import math

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.likelihood.table.projection import project
from ptemri.likelihood.table.statistic import follow
from ptemri.sampler.modes import has_other_sky
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.rivals import least_rival
from ptemri.search.secondaries import LEAST_ODDS, MOST_UNEVEN
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.physics import Projection

_AMPLITUDE_MISFIT = 5.0  # standard deviations
_RESIDUAL_POWER = 30.0  # noise gives about 6, give or take 3
_MEASURED = 0.02  # of a harmonic's norm; a combination with less is lost in the filter's errors
SKY_ODDS = 5.0  # in log-likelihood


def _square(parts: Complexes | Floats) -> Complexes:
    """The 2 x 2 matrices of polarisations that some rows of a `Projection`'s four parts stand for."""
    return (parts @ np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1], [0, 1j, -1j, 0]])).reshape(-1, 2, 2)


def _gram_matrix(projection: Projection, harmonics: Integers) -> Complexes:
    """Between every harmonic and polarisation."""
    traces = projection.gram[:, [0, 2]].sum(axis=1)
    blocks = np.zeros((len(harmonics), len(harmonics), 2, 2), complex)
    if len(projection.overlap):
        apart = harmonics[:, 2] - harmonics[:, None, 2]
        alike = (harmonics[:, None, :2] == harmonics[:, :2]).all(axis=2) & (apart > 0)
        blocks[alike] = _square(
            projection.overlap[apart[alike]] * np.sqrt(np.outer(traces, traces))[alike, None]
        )
        blocks += blocks.swapaxes(0, 1).conj()
    blocks[np.diag_indices(len(harmonics))] = _square(projection.gram)
    return blocks.swapaxes(1, 2).reshape(2 * len(harmonics), -1)


def amplitude_misfit(rank: Rank, state: State) -> float:
    """How far free amplitudes for every harmonic beat the physical ones, in standard deviations of noise."""
    matched_filter = rank.workspace.matched_filter
    orbit = orbit_at(state.point, matched_filter.space, COARSE_STEP)
    projection = project(matched_filter, *follow(matched_filter, PHYSICAL, orbit, state.point))
    # Each direction in the amplitudes that the data measure is two more degrees of freedom.
    scale = np.maximum(projection.gram[:, [0, 2]].sum(axis=1).repeat(2), 1e-30) ** -0.5
    values, axes = np.linalg.eigh(_gram_matrix(projection, matched_filter.harmonics) * np.outer(scale, scale))
    measured = values > _MEASURED
    free = np.abs((scale * projection.z.ravel()) @ axes[:, measured].conj()) ** 2 @ (1 / values[measured])
    freedom, error = max(2 * measured.sum() - 6, 1), rank.workspace.model.tuning.filter_error * free
    return float((free - state.snr**2 - freedom) / math.hypot(math.sqrt(2 * freedom), error))


def has_second_sky(rank: Rank, state: State, rivals: list[State]) -> bool:
    """Whether a distant sky position fits about as well, as short data allow."""
    least = least_rival(rank, state, SKY_ODDS)
    return any(rival.log_posterior > least and has_other_sky(rival.point, state.point) for rival in rivals)


def flags(source: Found) -> list[str]:
    """The reasons to doubt a source."""
    doubts = {
        "harmonic_amplitudes_disagree": source.amplitude_misfit > _AMPLITUDE_MISFIT,
        "power_left_in_residual": source.residual_power > _RESIDUAL_POWER,
        "snr_uneven": source.unevenness > MOST_UNEVEN,
        "close_maximum": source.log_odds < LEAST_ODDS,
        "outside_prior": not source.inside_prior,
        "rival_sky_position": source.second_sky,
    }
    return [name for name, holds in doubts.items() if holds]


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> Stage:
    """Measure what one source left along its own harmonics. After the last, sort them, loudest first."""
    source = progress.sources[progress.current]
    left = rank.target(base_statistic(rank.workspace)).evaluate(source.point[:SEARCHED]).log_likelihood
    progress.sources[progress.current] = source._replace(residual_power=left)
    progress.current += 1
    if progress.current < len(progress.sources):
        return Stage.VET
    progress.sources.sort(key=lambda source: (source.is_residual, -source.snr))
    progress.current = 0
    return Stage.POSTERIOR if rank.config.posterior.enabled else Stage.DONE
