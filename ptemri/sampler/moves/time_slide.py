"""Time sliding (section 2.2 of the paper): move the plunge to where the orbit's loudest track fits best."""

import numpy as np

from ptemri.likelihood.filter import Filter
from ptemri.likelihood.sliding import Spectrogram, slide
from ptemri.sampler.moves.base import Leap, Proposal
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import (
    INTRINSIC,
    intrinsic_point,
    orbit_at,
    orbit_from_plunge,
    plunge_parameters,
)
from ptemri.source.orbit import COARSE_STEP


def time_slide(spectrogram: Spectrogram, bank: Filter) -> Leap:
    """A leap that changes the plunge time alone."""

    def propose(_: np.random.Generator, target: Target, state: State) -> Proposal:
        parameters = plunge_parameters(orbit_at(state.point, bank.epoch, COARSE_STEP))[None]
        slide(spectrogram, bank, parameters, np.ones(1))
        slid = intrinsic_point(
            orbit_from_plunge(parameters[0], bank.epoch.start, COARSE_STEP), bank.epoch.reference
        )
        return Proposal(target.evaluate(np.concatenate([slid, state.point[INTRINSIC:]])))

    return Leap("time_slide", propose, balanced=False)
