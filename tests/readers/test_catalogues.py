"""Sources in the catalogues of the LDC and of Mojito."""

import math

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord

from ptemri.errors import InputError
from ptemri.store.readers.hdf5.mojito_catalogue import mojito_parameters
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from ptemri.store.sources import read_sources
from tests.lisa.known_sources import RADLER
from tests.readers.writers import compound, hdf5

LDC = {LISAXML_NAMES[name][0]: value for name, value in RADLER.as_dict().items()}
LDC["SMBHspin"] = LDC.pop("Spin")
MOJITO = {
    "PrimaryMassSSBFrame": [1e6, 2e6],
    "SecondaryMassSSBFrame": [10.0, 20.0],
    "PrimarySpinParameter": [0.9, 0.5],
    "SemiLatusRectum": [8.0, 11.0],
    "Eccentricity": [0.3, 0.1],
    "InclinationAngle": [0.0, 3.141593],
    "LuminosityDistance": [1500.0, 800.0],
    "RightAscension": [270.0, 40.0],
    "Declination": [10.0, -35.0],
    "PolarAnglePrimarySpin": [0.4, 1.4],
    "AzimuthalAnglePrimarySpin": [0.5, 1.5],
    "AzimuthalPhase": [1.0, 4.0],
    "PolarPhase": [2.0, 5.0],
    "RadialPhase": [3.0, 6.0],
    "TimeReferenceSSBFrame": [97729089.327664] * 2,
}
IN_DEGREES = {"RightAscension": "deg", "Declination": "degrees"}


@pytest.mark.parametrize("path", ["sky/emri/cat", "sky/cat", "noisefree/emri1/cat"])
@pytest.mark.parametrize(("scale", "unit"), [(1, "Gpc"), (1e3, "Mpc"), (1e6, "kpc")])
def test_compound_catalogues(tmp_path, path, scale, unit):
    rows = [LDC | {"Distance": scale * RADLER.distance, "MassOfCompactObject": mu} for mu in (RADLER.mu, 12)]
    catalogues = {
        path: compound(np.array([list(row.values()) for row in rows]), LDC),
        "sky/mbhb/cat": compound(np.ones((3, 2)), ("Mass1", "Distance")),
    }
    units = {"MassOfSMBH": "solMass"} | {"Distance": unit}
    first, second = read_sources(hdf5(tmp_path / "cat.h5", catalogues, {path: units}))
    assert first.as_dict() == pytest.approx(RADLER.as_dict())
    assert second.mu == 12


def test_a_distance_without_a_unit_is_refused_with_the_cure(tmp_path):
    groups = {f"sky/emri/{name}": value for name, value in LDC.items()}
    for content, place in (
        ({"cat": compound(np.array([[*LDC.values()]]), LDC)}, "/cat"),
        (groups, "/sky/emri"),
    ):
        with pytest.raises(InputError, match=rf"no unit.*file\['{place}'\]\.attrs\['Distance'\]"):
            read_sources(hdf5(tmp_path / "cat.h5", content))
        (source,) = read_sources(hdf5(tmp_path / "cat.h5", content, {place: {"Distance": "Mpc"}}))
        assert source.distance == pytest.approx(RADLER.distance / 1e3)


def mojito(tmp_path, units, columns=MOJITO):
    datasets = {f"Binaries/{name}": values for name, values in columns.items()}
    attributes = {f"Binaries/{name}": {"unit": unit} for name, unit in units.items()}
    with h5py.File(hdf5(tmp_path / "cat.h5", datasets, attributes)) as file:
        return mojito_parameters(file)


def test_mojitos_catalogue(tmp_path):
    first, second = mojito(tmp_path, IN_DEGREES | {"PrimaryMassSSBFrame": "Msun", "Eccentricity": ""})
    sky = SkyCoord(40 * u.deg, -35 * u.deg).transform_to(BarycentricMeanEcliptic())
    expected = {"m1": 2e6, "m2": 20, "a": 0.5, "p0": 11, "e0": 0.1, "x0": -1, "dist": 0.8}
    expected |= {"qS": math.pi / 2 - sky.lat.rad, "phiS": sky.lon.rad, "qK": 1.4, "phiK": 1.5}
    expected |= {"Phi_phi0": 4, "Phi_theta0": 5, "Phi_r0": 6, "time_origin": 97729089.327664}
    assert second == pytest.approx(expected, rel=0, abs=1e-6)
    assert (first["x0"], second["x0"]) == (1, -1)
    assert mojito(tmp_path, IN_DEGREES | {"LuminosityDistance": "kpc"})[0]["dist"] == pytest.approx(1.5e-3)


@pytest.mark.parametrize(
    ("units", "columns", "cause"),
    [
        ({}, MOJITO, "beyond the pole"),
        (IN_DEGREES | {"PrimaryMassSSBFrame": "stone"}, MOJITO, "unknown unit 'stone'"),
        (IN_DEGREES, MOJITO | {"RadialPhase": [1.0]}, "differ in length"),
        ({}, {"Amplitude": [1e-22]}, "parameters of EMRIs"),
    ],
)
def test_faults_in_mojitos_catalogue(tmp_path, units, columns, cause):
    with pytest.raises(InputError, match=cause):
        mojito(tmp_path, units, columns)
