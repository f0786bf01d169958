"""Time sliding (section 2.2 of the paper): move the plunge to where the orbit's loudest track fits best."""

import numpy as np

from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.sliding import slide
from ptemri.likelihood.table.spectrogram import SlidingSpectrogram
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import INTRINSIC, POLAR_PHASE, SEARCHED, orbit_at, point_from_plunge
from ptemri.source.orbit import COARSE_STEP, plunge_parameters

_PHASES = 4


def time_slide(spectrogram: SlidingSpectrogram, matched_filter: Filter) -> GeneralMove:
    """A general move that changes the plunge time alone."""

    def propose(_: np.random.Generator, target: Target, state: State) -> Proposal:
        parameters = plunge_parameters(orbit_at(state.point, matched_filter.space, COARSE_STEP))[None]
        slide(spectrogram, matched_filter, parameters)
        slid = point_from_plunge(matched_filter.space, parameters[0])
        points = np.concatenate([slid, state.point[INTRINSIC:]])[None]
        if len(state.point) > SEARCHED:
            # Sliding by less than a cycle turns the overall phase, for which the polar phase stands in.
            points = np.repeat(points, _PHASES, axis=0)
            points[:, POLAR_PHASE] += np.pi * np.arange(_PHASES) / _PHASES
        return Proposal(max(map(target.evaluate, points), key=lambda slid: slid.log_posterior))

    return GeneralMove("time_slide", propose, balanced=False)
