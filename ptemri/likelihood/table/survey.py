"""Where in time, frequency and chirp the prior's sources put their squared SNR."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.random_streams import survey_stream
from ptemri.source.coordinates import orbit_at
from ptemri.source.orbit import COARSE_STEP, Binary, motion
from ptemri.source.physics import Physics, amplitude_row

if TYPE_CHECKING:
    from ptemri.source.prior import Prior

_SOURCES, _TIMES = 96, 64


@dataclass(frozen=True)
class Survey:
    """The middle harmonic of each family, as [source, time, family]. `power` sums to one.

    A negative frequency is reflected, and its chirp with it.
    """

    families: Integers  # [family, member, label]
    times: Floats
    frequency: Floats
    chirp: Floats
    curvature: Floats  # Hz/s^2
    power: Floats
    reflected: float  # the share of the power at negative frequencies

    def of_families(self, kept: Integers) -> "Survey":
        """The part with some of the families."""
        frequency, chirp, curvature, power = (
            part[..., kept] for part in (self.frequency, self.chirp, self.curvature, self.power)
        )
        return Survey(self.families[kept], self.times, frequency, chirp, curvature, power, self.reflected)

    def quantile(self, values: Floats, share: float) -> float:
        """The value below which that share of the power lies."""
        return float(np.quantile(values.ravel(), share, weights=self.power.ravel(), method="inverted_cdf"))


@kernel
def _rows(physics: Physics, binary: Binary, v: Floats, e: Floats) -> Integers:
    rows = np.empty(len(v), np.int64)
    for i in range(len(v)):
        rows[i] = amplitude_row(physics, binary, v[i], e[i])
    return rows


def survey_prior(prior: "Prior", instrument: Instrument, sampling: Sampling) -> Survey:
    """The survey of some sources from the prior. It does not depend on the run's seed."""
    if prior.plunge_time[0] <= sampling.t0:
        raise InputError(
            f"prior.plunge_time starts at {prior.plunge_time[0]:g} s, before the data do at "
            f'{sampling.t0:g} s; to count times from the start of the data, set data.time_origin = "start"'
        )
    space, model = prior.space(sampling.t0, sampling.end), prior.model
    times = np.linspace(sampling.t0, sampling.end, _TIMES + 1)[1:]
    points = prior.draw_points(survey_stream(), space, _SOURCES)
    orbits = [orbit for point in points if len((orbit := orbit_at(point, space, COARSE_STEP)).nodes)]
    if len(orbits) < _SOURCES // 4:
        raise InputError(
            f"{model.title} cannot follow most orbits in this prior back to the start of the data: "
            "lower prior.mu, prior.plunge_eccentricity or prior.plunge_time, or raise prior.mass"
            + model.left_out
        )
    families = model.families(max(motion(orbit, times[:1]).e[0] for orbit in orbits))
    harmonics = families[:, families.shape[1] // 2]
    strengths, rows = model.amplitude_table(harmonics), []
    for orbit in orbits:
        state = motion(orbit, times)
        signed, chirp = state.frequency @ harmonics.T, state.chirp @ harmonics.T
        frequency, curvature = (
            np.abs(signed),
            np.abs(chirp - motion(orbit, times - 1e4).chirp @ harmonics.T) / 1e4,
        )
        strength = strengths[_rows(space.physics, orbit.binary, state.v, state.e)] * state.v[:, None] ** 2
        power = np.abs(strength * instrument.transfer(frequency)) ** 2 / noise_formula(instrument, frequency)
        power *= (times <= max(orbit.plunge_time, times[0]))[:, None]
        power /= 1 + (4 * frequency * instrument.arm_length) ** 2  # the arms' finite length
        rows.append((signed, chirp * np.sign(signed), curvature, power / power.sum() / len(orbits)))
    signed, chirp, curvature, power = np.moveaxis(np.array(rows), 1, 0)
    return Survey(families, times, np.abs(signed), chirp, curvature, power, float(power[signed < 0].sum()))
