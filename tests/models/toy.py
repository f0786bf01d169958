"""A made-up model with what the real ones have little of: loud harmonics that fall or have a negative
frequency, and complex amplitudes that turn along the orbit. It is also the shortest example of a Model.

With u = 1 + (plunge time - t) / tau and x = u^(-3/8): f_phi goes as x, f_r as (2.2 + spin / 5) x - 1.5 x^2,
the eccentricity as 1 / x, and v as x^(1/3).
"""

import math
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np

from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.extrinsic import equatorial_view
from ptemri.source.model import Model
from ptemri.source.orbit import LIGHT_TRAVEL, NODE, Binary, Orbit, no_orbit, plunge_parameters
from ptemri.source.orientation import View
from ptemri.source.parameters import Emri
from ptemri.source.registry import MODELS
from ptemri.source.tuning import Tuning

RISING, FALLING, NEGATIVE = (0, 0, 2), (3, 0, 0), (-2, 0, 1)
STRENGTHS = {NEGATIVE: 24j, FALLING: 3 - 3j, RISING: 2.5, (2, 0, 2): -1j}
_FINAL_FREQUENCY, _SLOWNESS, _FINAL_V = 0.011, 2.0, 0.4  # f_phi M at plunge; tau mu / M^2; v at plunge
_NODES, _ROWS = 32, 512  # of an orbit; of the amplitudes' table, in each of v and e
_ORBIT = ("mass", "mu", "spin", "plunge_eccentricity", "plunge_time")
_PERIODS = {"longitude": TWO_PI, "polarisation": math.pi, "radial": TWO_PI, "azimuthal": TWO_PI}
_NAMES = (*_ORBIT, "latitude", "cos_viewing", *_PERIODS, "distance")


class ToySource(make_dataclass("Fields", _NAMES, bases=(Emri,), frozen=True)):
    model, distance_name, headline, periods = "toy", "distance", _ORBIT[:4], _PERIODS
    units = dict.fromkeys(_NAMES, "") | dict.fromkeys(("latitude", *_PERIODS), "rad")


@inlined
def _power_law(binary, u, power):
    """Cycles, frequency and chirp of a frequency that goes as x to a power."""
    tau, exponent = _SLOWNESS * binary.mass**2 / binary.mu, 3 * power / 8
    frequency = _FINAL_FREQUENCY / binary.mass * u**-exponent
    return -frequency * tau * u / (1 - exponent), frequency, frequency * exponent / (tau * u)


@kernel
def _orbit(binary, e, plunge, earliest, origin):
    """With phases counted from the time `origin`."""
    tau, lead = _SLOWNESS * binary.mass**2 / binary.mu, 2.2 + binary.spin / 5
    first = 1 + (plunge - min(earliest, origin) + LIGHT_TRAVEL) / tau
    if not (binary.mass > 0 and binary.mu > 0 and 1 < first < 100 and 0 <= e * first**0.375 < 1):
        return no_orbit()
    nodes, at_origin = np.zeros(_NODES, NODE), 1 + (plunge - origin) / tau
    for i in range(_NODES):
        node, u = nodes[i], first * (0.99 / first) ** (i / (_NODES - 1))
        node.time, node.v, node.e = plunge - (u - 1) * tau, _FINAL_V * u**-0.125, e * u**0.375
        for j, power, weight in ((2, 1, 1.0), (0, 1, lead), (0, 2, -1.5)):
            cycles, frequency, chirp = _power_law(binary, u, power)
            node.cycles[j] += weight * (cycles - _power_law(binary, at_origin, power)[0])
            node.frequency[j] += weight * frequency
            node.chirp[j] += weight * chirp
    return Orbit(binary, nodes, plunge, e)


class ToyPhysics(namedtuple("Constants", "rows", defaults=[_ROWS])):
    best_view = staticmethod(equatorial_view)

    @staticmethod
    @kernel
    def orbit_through(physics, point, earliest, reference, step):
        x = (2.2 + point[5] / 5 - point[0] / point[2]) / 1.5
        if not 0 < x < 1:
            return no_orbit()
        mass, u = _FINAL_FREQUENCY * x / point[2], x ** (-8 / 3)
        tau = 0.375 * point[2] / (point[3] * u)
        binary = Binary(mass, _SLOWNESS * mass**2 / tau, point[5], 1.0)
        return _orbit(binary, point[4], reference + (u - 1) * tau, earliest, reference)

    @staticmethod
    @kernel
    def orbit_from_plunge(physics, parameters, earliest, step):
        mass, mu, spin, e, time, _ = parameters
        return _orbit(Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, spin, 1.0), e, time, earliest, time)

    @staticmethod
    @kernel
    def intrinsic_point(physics, orbit, time):
        binary = orbit.binary
        u = 1 + (orbit.plunge_time - time) * binary.mu / (_SLOWNESS * binary.mass**2)
        _, f_phi, drift = _power_law(binary, u, 1)
        f_r = f_phi * (2.2 + binary.spin / 5 - 1.5 * u**-0.375)
        return np.array([f_r, 0 * f_r, f_phi, drift, orbit.plunge_eccentricity, binary.spin])

    @staticmethod
    @inlined
    def amplitude_row(physics, binary, v, e):
        return int(2 * v * physics.rows) * physics.rows + int(e * physics.rows)

    @staticmethod
    @inlined
    def viewing_factors(physics, el, k, term, binary, cosine):
        near, far = math.sqrt(max(1 + cosine, 0) / 2), math.sqrt(max(1 - cosine, 0) / 2)
        return complex(near ** (2 + k) * far ** (2 - k)), complex(far ** (2 + k) * near ** (2 - k))


class Toy(Model):
    title, source_type, physics, tuning = "the toy", ToySource, ToyPhysics(), Tuning(order_reach=(5, 5))
    coordinate_names = ("f_r", "f_theta", "f_phi", "f_phi_dot", "plunge_eccentricity", "spin")
    coordinates_of_parameters = (0, 3, 5, 4, 2, 1)
    limits = np.array([[0, 0, -1, 0, -np.inf, 1], [np.inf, np.inf, 1, 0.5, np.inf, 1]])

    def orbit_of(self, source, earliest=0.0):
        binary = Binary(source.mass * SOLAR_MASS, source.mu * SOLAR_MASS, source.spin, 1.0)
        return _orbit(binary, source.plunge_eccentricity, source.plunge_time, float(earliest), 0.0)

    def initial_parameters(self, orbit):
        return dict(zip(_ORBIT, plunge_parameters(orbit).tolist(), strict=False))

    def view_of(self, source):
        return View(source.cos_viewing, source.polarisation, source.radial, 0.0, source.azimuthal)

    def angles_of(self, view, latitude, longitude, orbit):
        angles = view._asdict() | {"longitude": longitude}
        return {name: angles[name] % period for name, period in _PERIODS.items()} | {
            "latitude": latitude,
            "cos_viewing": view.cos_viewing,
        }

    def harmonics(self, largest_e):
        return np.array(list(STRENGTHS))

    def families(self, largest_e):
        return self.harmonics(largest_e)[:, None]

    def strengths(self, harmonics, binary, v, e):
        sizes, n = np.array([STRENGTHS[tuple(label)] for label in harmonics.tolist()]), harmonics[:, 0]
        return (sizes * (0.8 + e[:, None]) ** abs(n) * np.exp(12j * (n + 0.5) * v[:, None]))[..., None]

    def amplitude_table(self, harmonics):
        twice_v, e = (np.indices((_ROWS, _ROWS)).reshape(2, -1) + 0.5) / _ROWS
        return self.strengths(harmonics, None, twice_v / 2, e)[..., 0]


MODELS["toy"] = (f"{__name__}:Toy", f"{__name__}:ToySource")
