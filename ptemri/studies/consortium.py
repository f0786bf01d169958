"""Signals by the LISA consortium's own tools, which share no code with ptemri's waveforms or response."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from lisagwresponse import ReadStrain
from pytdi import Data, michelson

from ptemri.arrays import Floats
from ptemri.lisa.data import Sampling
from ptemri.source.fluxes.trajectory import import_few
from ptemri.source.parameters import Emri

LINKS = (12, 23, 31, 13, 32, 21)
MARGIN = 64  # samples on each side that the delay filters spoil
_CHUNK = 2**14  # samples at a time, whose delay filters fit the processor's cache
_ORDER = 17  # of those filters; it holds to 1e-3 up to a quarter of the sampling rate
_LIGHT_TRAVEL = 720.0  # s


def write_orbits(path: Path, orbits: Any, end: float) -> Path:
    """A file of some orbits of lisaorbits, which covers t = 0 to `end` (s)."""
    orbits.write(str(path), dt=1e5, size=int(end / 1e5) + 12, t0=-5e5)
    return path


def consortium_xyz(
    strain: Callable[[Floats], Floats],
    sky: tuple[float, float],
    orbit_file: Path,
    sampling: Sampling,
    generation: int,
) -> Floats:
    """Rows X, Y and Z, for a function that gives rows h+ and hx at some times, a cadence apart."""
    (t0, dt, size), xyz = sampling, np.zeros((3, sampling.size))
    reach = MARGIN + int(np.ceil(_LIGHT_TRAVEL / dt))
    for first in range(0, size, _CHUNK):
        last = min(first + _CHUNK, size)
        times, strain_times = (t0 + dt * np.arange(first - side, last + side) for side in (MARGIN, reach))
        if not (strains := strain(strain_times)).any():
            continue
        response = ReadStrain(
            strain_times, *strains, orbits=str(orbit_file), gw_beta=sky[0], gw_lambda=sky[1]
        )
        links = response.compute_gw_response(times, LINKS)
        measurements = {f"eta_{link}": links[:, i] for i, link in enumerate(LINKS)}
        data = Data(measurements, {f"d_{link}": response.ltt[link](times) for link in LINKS}, 1 / dt)
        for row, name in zip(xyz, "XYZ", strict=True):
            combination = getattr(michelson, f"{name}{generation}_ETA").build(**data.args)
            row[first:last] = combination(data.measurements, order=_ORDER)[MARGIN:-MARGIN]
    return xyz


def pn5_aak_strain(source: Emri, dt: float, size: int) -> Floats:
    """Pn5AAKWaveform's h+ and hx from t = 0, in the ecliptic frame of GenerateEMRIWaveform."""
    few = import_few("few.waveform", "Pn5AAKWaveform")
    generator, values = few.GenerateEMRIWaveform("Pn5AAKWaveform"), source.as_dict()
    phases = {name: values.pop(name) for name in ("Phi_phi0", "Phi_theta0", "Phi_r0")}
    years = size * dt / import_few("few.utils.constants", "Pn5AAKWaveform").YRSID_SI
    # Its own call would read x0 as cos(I), and restate a retrograde orbit.
    h = generator.waveform_generator(*values.values(), **phases, dt=dt, T=years)[:size]
    angles = (values[name] for name in ("qS", "phiS", "qK", "phiK"))
    return np.pad(generator._to_SSB_frame(h.real, -h.imag, *angles), ((0, 0), (0, size - len(h))))
