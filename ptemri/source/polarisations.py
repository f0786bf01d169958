"""h+ and hx at the barycentre, as a plain sum of harmonics."""

from typing import TYPE_CHECKING

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.source.constants import GIGAPARSEC, TWO_PI
from ptemri.source.extrinsic import polarisation_amplitudes
from ptemri.source.orbit import Motion, Orbit, motion
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

if TYPE_CHECKING:
    from ptemri.source.model import Model

_CHUNK = 4096  # samples at a time, to bound memory


def harmonic_strains(model: "Model", source: Emri, orbit: Orbit, state: Motion) -> tuple[Integers, Complexes]:
    """The harmonics, and the strain that multiplies each one's carrier, as [time, harmonic, polarisation]."""
    harmonics = model.harmonics_along(orbit, state.e.max())
    strengths = model.strengths(harmonics, orbit.binary, state.v, state.e)
    strengths = strengths * (state.e[:, None] >= model.cut_off(harmonics))[..., None]
    view, terms = model.view_of(source), strengths.shape[2]
    amplitudes = polarisation_amplitudes(model.physics, harmonics, terms, orbit.binary, view)
    scale = state.v**2 * orbit.binary.mu / (source.gigaparsecs * GIGAPARSEC)
    return harmonics, (strengths.swapaxes(0, 1) @ amplitudes).swapaxes(0, 1) * scale[:, None, None]


def polarisations(source: Emri, times: Floats, model: "Model | None" = None) -> Floats:
    """Rows h+ and hx at increasing barycentre times (s)."""
    model = model_of(source, model)
    orbit = model.orbit_of(source, times[0])
    strain = np.zeros((2, len(times)))
    for start in range(0, int(np.searchsorted(times, orbit.plunge_time)), _CHUNK):
        chunk = np.array(times[start : start + _CHUNK], float)
        state = motion(orbit, chunk)
        harmonics, strains = harmonic_strains(model, source, orbit, state)
        waves = np.exp(1j * TWO_PI * (state.cycles % 1) @ harmonics.T)
        strain[:, start : start + _CHUNK] = np.einsum("th,thp->pt", waves, strains).real * (
            chunk < orbit.plunge_time
        )
    return strain
