"""Sources and data whose answers are known."""

from pathlib import Path

import h5py
import pytest

from ptemri.source.kludge.parameters import Source

REFERENCE = Path(__file__).parents[1] / "data" / "reference.h5"
SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the challenge data in ../shared are absent")

RADLER = Source(
    mass=1134944.869,
    mu=29.49,
    spin=0.9697,
    nu0=7.38046314e-4,
    e0=0.22865665,
    inclination=2.1422,
    latitude=0.49894449,
    longitude=2.23279698,
    spin_theta=1.52210018,
    spin_phi=3.94669817,
    phase0=2.04153192,
    gamma0=5.65968620,
    alpha0=1.17547904,
    distance=5.23588831,
)


def challenge_source(name: str) -> Source:
    with h5py.File(REFERENCE) as file:
        return Source(**{key: file[name].attrs[key] for key in Source.names()})
