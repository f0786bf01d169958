"""The last look at each source: does it behave like the true maximum, or like a secondary?"""

import math

import numpy as np

from ptemri.likelihood.table.projection import project
from ptemri.likelihood.table.statistic import follow
from ptemri.sampler.moves.sky import sky_images
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import LATITUDE, LONGITUDE, SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.orientation import sky_axes

_AMPLITUDE_MISFIT = 5.0  # standard deviations
_RESIDUAL_POWER = 30.0  # noise gives about 6, give or take 3
_FILTER_ERROR = 0.004  # the share of a source's squared SNR that the filter's amplitudes get wrong
_SKY_ODDS = 5.0  # in log-likelihood
_SKY_DISTANCE = 0.5  # rad
_ANNEALING_STEPS = 450


def amplitude_misfit(rank: Rank, state: State) -> float:
    """How far free amplitudes for every harmonic beat the physical ones, in standard deviations of noise."""
    matched_filter = rank.workspace.matched_filter
    z, gram = project(
        matched_filter,
        *follow(
            matched_filter, PHYSICAL, orbit_at(state.point, matched_filter.epoch, COARSE_STEP), state.point
        ),
    )
    inverse = np.linalg.pinv(gram[:, [[0, 1], [1, 2]]], hermitian=True)
    free, freedom = np.einsum("hp,hpq,hq->", z.conj(), inverse, z).real, 4 * len(z) - 6
    return float((free - state.snr**2 - freedom) / math.hypot(math.sqrt(2 * freedom), _FILTER_ERROR * free))


def has_second_sky(rank: Rank, state: State) -> bool:
    """Whether a maximum near the antipode or a mirror image fits about as well, as short data allow."""
    target = rank.target(PHYSICAL)
    images = [rank.anneal(target, image, _ANNEALING_STEPS) for image in sky_images(target, state)]
    own, *others = (sky_axes(*place.point[[LATITUDE, LONGITUDE]])[2] for place in (state, *images))
    # The filter's own error may favour either.
    least = (1 - rank.config.likelihood.loss) * state.log_posterior - _SKY_ODDS
    return any(
        image.log_posterior > least and own @ other < math.cos(_SKY_DISTANCE)
        for image, other in zip(images, others, strict=True)
    )


def flags(source: Found) -> list[str]:
    """The reasons to doubt a source."""
    doubts = {
        "harmonic_amplitudes_disagree": source.amplitude_misfit > _AMPLITUDE_MISFIT,
        "power_left_in_residual": source.residual_power > _RESIDUAL_POWER,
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
