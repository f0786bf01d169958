"""X, Y and Z by the LISA consortium's own tools, which share no code with ptemri's response."""

from pathlib import Path

import numpy as np
from lisagwresponse import ReadStrain
from pytdi import Data, michelson

from ptemri.lisa.data import Sampling
from ptemri.source.polarisations import polarisations

LINKS = (12, 23, 31, 13, 32, 21)
MARGIN = 64  # samples on each side that the delay filters spoil


def write_orbits(path: Path, orbits, end: float) -> Path:
    """An orbit file that covers t = 0 to `end` (s)."""
    orbits.write(str(path), dt=1e5, size=int(end / 1e5) + 12, t0=-5e5)
    return path


def consortium_xyz(source, orbit_file: Path, sampling: Sampling, generation: int) -> np.ndarray:
    """Rows X, Y, Z."""
    t0, dt, size = sampling
    times = t0 + dt * np.arange(-MARGIN, size + MARGIN)
    strain_times = np.arange(times[0] - 700, times[-1] + 700, dt)
    plus, cross = polarisations(source, strain_times)
    response = ReadStrain(
        strain_times, plus, cross, orbits=str(orbit_file), gw_beta=source.sky[0], gw_lambda=source.sky[1]
    )
    links = response.compute_gw_response(times, LINKS)
    measurements = {f"eta_{link}": links[:, i] for i, link in enumerate(LINKS)}
    delays = {f"d_{link}": response.ltt[link](times) for link in LINKS}
    data = Data(measurements, delays, 1 / dt)
    combinations = (getattr(michelson, f"{name}{generation}_ETA") for name in "XYZ")
    return np.array([each.build(**data.args)(data.measurements)[MARGIN:-MARGIN] for each in combinations])
