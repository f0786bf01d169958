"""h+ and hx at the barycentre, as a plain sum of harmonics."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.constants import GIGAPARSEC, TWO_PI
from ptemri.source.harmonics import FULL, Model
from ptemri.source.orbit import motion, orbit_of
from ptemri.source.orientation import polarisation_amplitudes, view_of
from ptemri.source.parameters import Source

_CHUNK = 8192  # samples at a time, to bound memory


def polarisations(source: Source, times: Floats, model: Model = FULL) -> Floats:
    """Rows h+ and hx at increasing barycentre times (s)."""
    orbit = orbit_of(source, times[0])
    strain = np.zeros((2, len(times)))
    for start in range(0, int(np.searchsorted(times, orbit.plunge_time)), _CHUNK):
        chunk = np.array(times[start : start + _CHUNK], float)
        state = motion(orbit, chunk)
        harmonics = model.harmonics(state.e.max())
        amplitudes = polarisation_amplitudes(harmonics, orbit.binary.cos_inclination, view_of(source))
        waves = model.strengths(harmonics, state.e) * np.exp(1j * TWO_PI * (state.cycles % 1) @ harmonics.T)
        h0 = state.v**2 * orbit.binary.mu / (source.distance * GIGAPARSEC) * (chunk < orbit.plunge_time)
        strain[:, start : start + _CHUNK] = h0 * (waves @ amplitudes).real.T
    return strain
