"""A table stands for its class, or is refused with the cause."""

import numpy as np
import pytest

import ptemri
from ptemri import Fluxes, InputError
from ptemri.source.fluxes.table import FluxTable, checked, doubts_about
from ptemri.source.fluxes.trajectory import MASSES, load_trajectory
from ptemri.source.kerr.ode import BuiltinFlux
from ptemri.source.kerr.rates import rates
from ptemri.source.registry import model_of
from tests.fluxes.classes import PowerLaw
from tests.fluxes.scene import SOURCE, dephasing
from tests.models.cases import POWER_LAW


@pytest.mark.parametrize(("a", "p", "e", "x"), [(0.99, 2.1, 0.3, 1), (0.7, 11, 0.5, -1), (-0.3, 20, 1e-3, 1)])
def test_the_builtin_class_has_the_builtin_rates(a, p, e, x):
    p_rate, e_rate, omega_phi, omega_r = np.ravel(rates(*np.reshape([a * x, p, e], (3, 1, 1))))
    theirs = load_trajectory(Fluxes(BuiltinFlux)).rates(*MASSES, a, p, e, x)
    assert theirs[[0, 1, 2, 3, 5]] == pytest.approx([p_rate, e_rate, 0, x * omega_phi, omega_r], rel=1e-7)
    if e < 0.01:  # the vertical epicyclic frequency
        assert theirs[4] == pytest.approx(omega_phi * np.sqrt(1 - 4 * a / p**1.5 + 3 * a**2 / p**2), rel=1e-6)


def test_an_orbit_keeps_the_phase_of_the_class_and_not_that_of_the_vacuum():
    source = SOURCE.with_fluxes(POWER_LAW)
    assert dephasing(source, PowerLaw, POWER_LAW.arguments) < 0.01
    assert dephasing(SOURCE, PowerLaw, POWER_LAW.arguments) > 10
    assert 0 < model_of(source).fluxes.table.error < 1e-6


def test_a_table_gives_no_orbit_beyond_its_region():
    source = SOURCE.with_fluxes(model_of(SOURCE.with_fluxes(POWER_LAW)).fluxes)
    for change in ({"a": -0.5, "p0": 9.0}, {"e0": 0.01}, {"p0": 12.0}):
        with pytest.raises(InputError, match="only the orbits near"):
            ptemri.waveform(ptemri.KerrSource(**source.as_dict() | change, fluxes=source.fluxes), [0.0])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Ageing", "depend on time"),
        ("Resonant", "depend on the orbital phases"),
        ("Heavy", "depend on the masses"),
        ("Spinning", "evolves 7 variables"),
        ("Circular", "circular orbits only"),
        ("Precessing", "not those of a Kerr geodesic"),
        ("Tilting", "leaves the equator"),
        ("Stepped", "smooth table cannot stand for .* at a = 0.6, p = "),
        ("Nowhere", "gives no rates at any .* no such orbit"),
        ("Broken", "AttributeError.*density"),
        ("PowerLaw", "not enough values to unpack"),
        ("Demanding", "cannot be constructed: TypeError"),
        ("Uninitialised", r"must call super\(\).__init__"),
        ("Absent", "cannot be imported"),
        ("np", "not a subclass"),
    ],
)
def test_what_a_table_cannot_stand_for_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        ptemri.waveform(SOURCE.with_fluxes(f"tests.fluxes.classes:{name}"), [0.0])


@pytest.mark.parametrize(
    ("errors", "doubts"), [([1e-6] * 9, []), ([3e-5] * 9, ["radians"]), ([0.0] * 9 + [np.nan], ["10.0%"])]
)
def test_a_table_that_is_rough_or_has_gaps_is_doubted(errors, doubts):
    fluxes = checked(POWER_LAW, FluxTable((), np.zeros(1)), np.array(errors), [""] * len(errors))
    assert all(word in doubt for word, doubt in zip(doubts, doubts_about(fluxes), strict=True))


def test_a_class_that_misses_much_of_the_prior_is_refused():
    with pytest.raises(InputError, match=r"no rates of an inspiral at 33% .* such as there"):
        checked(POWER_LAW, FluxTable((), np.zeros(1)), np.array([0, np.nan, 0]), ["here", "there", "here"])
