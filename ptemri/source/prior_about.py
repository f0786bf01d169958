"""A prior that is wide around some known sources, for a fit that is given none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptemri.errors import InputError
from ptemri.random_streams import survey_stream
from ptemri.source.model import Model
from ptemri.source.orbit import plunge_parameters
from ptemri.source.parameters import Emri
from ptemri.source.prior import Prior, Range
from ptemri.source.registry import model_named, model_of

MASS_REACH = 1.25  # a factor either way, so that one table serves a source
_MU_REACH, _TIME_REACH, _SPIN_REACH, _ECCENTRICITY_REACH = 1.5, 1.25, 0.3, 0.1
_DRAWS, _MOST_HALVINGS = 32, 6


def prior_about(model: Model, sources: Sequence[Emri], start: float) -> Prior:
    """For data from a time (s) on. Beside the model's limits it narrows, until most of its orbits exist."""
    rows = np.array(
        [plunge_parameters(model_of(source, model).orbit_of(source, min(start, 0.0))) for source in sources]
    )
    mass, mu, spin, eccentricity, time, _ = np.array([rows.min(axis=0), rows.max(axis=0)]).T
    if time[0] <= max(start, 0):
        raise InputError(f"a source plunges at t = {time[0]:.6g} s, before the data start at {start:.6g} s")
    distances, origin = [source.gigaparsecs for source in sources], max(start, 0)

    def bounds(values: np.ndarray, column: int) -> Range:
        low, high = np.clip(values, *model.limits[:, column]).tolist()
        return low, high

    for halvings in range(_MOST_HALVINGS):
        sides = np.array([-1, 1]) / 2**halvings
        prior = Prior(
            mass=bounds(mass * MASS_REACH**sides, 0),
            mu=bounds(mu * _MU_REACH**sides, 1),
            spin=bounds(spin + _SPIN_REACH * sides, 2),
            plunge_eccentricity=bounds(eccentricity + _ECCENTRICITY_REACH * sides, 3),
            plunge_time=bounds(origin + (time - origin) * _TIME_REACH**sides, 4),
            distance=(
                min(Prior.distance[0], min(distances) / 10),
                max(Prior.distance[1], 10 * max(distances)),
            ),
            log_masses=True,
            # A table of other fluxes ends near its source, which is no reason to narrow the prior.
            model=model if model.fluxes.builtin else model_named(model.name),
        )
        if 2 * len(prior.draw_points(survey_stream(), prior.space(start, np.inf), _DRAWS)) >= _DRAWS:
            break
    return replace(prior, model=model)
