"""EMRI parameters under their lisaXML names and units, which the Radler files use too."""

import math
import re
from collections.abc import Mapping

from ptemri.errors import InputError
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.source.kludge.parameters import Source
from ptemri.store.readers.recording import Quantity
from ptemri.store.text import nearest, parse_number

# Factors to ptemri's units, by the unit's name in the singular. The empty name is lisaXML's default.
ANGLE = {"": 1.0, "radian": 1.0, "rad": 1.0, "degree": math.pi / 180, "deg": math.pi / 180}
TIME = {"": 1.0, "second": 1.0, "sec": 1.0, "s": 1.0}
LENGTH = TIME | {"meter": 1 / SPEED_OF_LIGHT, "metre": 1 / SPEED_OF_LIGHT, "m": 1 / SPEED_OF_LIGHT}
MASS = {"": 1.0, "solarmass": 1.0, "solarmasses": 1.0, "msun": 1.0, "solmass": 1.0, "msol": 1.0}
PURE = {"": 1.0, "1": 1.0, "unit": 1.0, "unitless": 1.0, "dimensionless": 1.0, "masssquared": 1.0, "-": 1.0}
_FREQUENCY = {"": 1.0, "hertz": 1.0, "hz": 1.0, "millihertz": 1e-3}
DISTANCE = {"": 1e-9, "parsec": 1e-9, "pc": 1e-9, "kpc": 1e-6, "mpc": 1e-3, "gpc": 1.0}
DISTANCE |= {"kiloparsec": 1e-6, "megaparsec": 1e-3, "gigaparsec": 1.0}
_SEXAGESIMAL = {"dms": math.pi / 180, "hms": math.pi / 12}

LISAXML_NAMES = {
    "mass": ("MassOfSMBH", MASS),
    "mu": ("MassOfCompactObject", MASS),
    "spin": ("Spin", PURE),
    "nu0": ("InitialAzimuthalOrbitalFrequency", _FREQUENCY),
    "e0": ("InitialEccentricity", PURE),
    "inclination": ("LambdaAngle", ANGLE),
    "latitude": ("EclipticLatitude", ANGLE),
    "longitude": ("EclipticLongitude", ANGLE),
    "spin_theta": ("PolarAngleOfSpin", ANGLE),
    "spin_phi": ("AzimuthalAngleOfSpin", ANGLE),
    "phase0": ("InitialAzimuthalOrbitalPhase", ANGLE),
    "gamma0": ("InitialTildeGamma", ANGLE),
    "alpha0": ("InitialAlphaAngle", ANGLE),
    "distance": ("Distance", DISTANCE),
}


def unit_factor(stated: str, units: Mapping[str, float]) -> float | None:
    """The factor to ptemri's unit, however the stated one is spelt; None if it is not among `units`."""
    unit = re.sub(r"[\s_]|^none$", "", stated.lower())
    return units.get(unit, units.get(unit.removesuffix("s") or unit))


def value_of(parameters: Mapping[str, Quantity], name: str, units: Mapping[str, float]) -> float:
    """A parameter that must be there, in ptemri's unit."""
    if name.lower() not in parameters:
        others = set(parameters) - {known.lower() for known, _ in LISAXML_NAMES.values()}
        similar = nearest(name, sorted(others))
        raise InputError(f"{name} is missing" + (f"; is '{similar}' a misspelling of it?" if similar else ""))
    text, stated = parameters[name.lower()]
    sexagesimal = _SEXAGESIMAL.get(stated.lower()) if units is ANGLE else None
    if not (factor := sexagesimal or unit_factor(stated, units)):
        raise InputError(f"{name} has the unknown unit {stated[:40]!r}")
    parts = list(map(parse_number, re.split(r"[\s:]+", text, maxsplit=2) if sexagesimal else [text]))
    if None in parts:
        raise InputError(f"{name} = {text[:40]!r} is not a number")
    total = sum(abs(part or 0.0) / 60**place for place, part in enumerate(parts))
    return (-total if text.startswith("-") else total) * factor


def is_emri(parameters: Mapping[str, Quantity]) -> bool:
    """Whether these parameters describe an EMRI, and not another kind of source."""
    kind = parameters.get("sourcetype", Quantity("")).text.lower()
    return kind in ("extrememassratioinspiral", "emri") or "massofcompactobject" in parameters


def source_of(parameters: Mapping[str, Quantity]) -> Source:
    """The source with these parameters, whose names are in lower case."""
    if "polarization" in parameters and value_of(parameters, "Polarization", ANGLE) != 0:
        raise InputError("Polarization must be 0: an EMRI's orientation is set by its spin direction")
    values = {key: value_of(parameters, name, units) for key, (name, units) in LISAXML_NAMES.items()}
    return Source(**values, time_origin=0.0)  # the challenges count from their own clock's zero
