"""A source of six weeks, and its orbit by FastEMRIWaveforms' own integrator."""

import numpy as np
from few.trajectory.inspiral import EMRIInspiral
from few.utils.constants import MTSUN_SI

import ptemri
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.orbit import motion
from ptemri.source.registry import model_of

SOURCE = ptemri.KerrSource(2e6, 20, 0.6, 5.2, 0.22, 1, 1, 1, 4, 0.5, 2, 0, 0, 0)


def dephasing(source, kind, arguments=()):
    """The largest difference (rad) of Phi_phi and Phi_r from a class's, up to a day from the end."""
    times, *_, azimuthal, _, radial = EMRIInspiral(func=kind)(
        *list(source.as_dict().values())[:6], *arguments
    )
    times = times * (SOLAR_MASS / MTSUN_SI)
    orbit, early = model_of(source).orbit_of(source), times < times[-1] - 86400
    ours = TWO_PI * motion(orbit, times[early]).cycles
    return np.abs(ours[:, [2, 0]] - np.column_stack([azimuthal, radial])[early]).max()
