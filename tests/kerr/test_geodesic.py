"""Geodesics against their equations of motion."""

import numpy as np
import pytest
from scipy.integrate import quad

from ptemri.source.kerr.geodesic import constants_of_motion, frequencies, half_orbit, separatrix

ORBITS = [(0.9, 7.9, 0.29), (0.998, 2.12, 0.425), (-0.998, 9.95, 0.3), (0.0, 20.0, 0.8), (0.5, 6.0, 1e-4)]


def potential(a, energy, momentum):
    """The coefficients of (dr/d(Mino time))^2 / r."""
    return [energy**2 - 1, 2, a * a * (energy**2 - 1) - momentum**2, 2 * (momentum - a * energy) ** 2]


@pytest.mark.parametrize(("a", "p", "e"), ORBITS)
def test_frequencies_are_those_of_a_plain_quadrature(a, p, e):
    energy, momentum = constants_of_motion(a, p, e * e)
    apsides, cubic = p / (1 + np.array([e, -e])), potential(a, energy, momentum)
    assert np.polyval(cubic, apsides) == pytest.approx(0, abs=1e-9)
    third = -cubic[3] / cubic[0] / apsides.prod()

    def total(rate):
        def integrand(r):
            dragging = (energy * (r * r + a * a) - a * momentum) / (r * r - 2 * r + a * a)
            return rate(r, dragging) / np.sqrt(-cubic[0] * r * (r - third))

        return quad(integrand, *apsides, weight="alg", wvar=(-0.5, -0.5), epsabs=0, epsrel=1e-12)[0]

    time = total(lambda r, dragging: (r * r + a * a) * dragging - a * (a * energy - momentum))
    azimuth = total(lambda r, dragging: a * dragging - a * energy + momentum)
    assert frequencies(a, p, e) == pytest.approx((azimuth / time, np.pi / time), rel=1e-10)
    sampled = half_orbit(a, p, e, 4096)
    assert (sampled.time[-1], sampled.azimuth[-1]) == pytest.approx((time, azimuth), rel=1e-3)


@pytest.mark.parametrize("a", [-0.998, 0.0, 0.7, 0.998])
@pytest.mark.parametrize("e", [0.0, 0.3, 0.8])
def test_at_the_separatrix_the_periapsis_is_a_double_root(a, e):
    p = separatrix(a, e)
    slope = np.polyder(potential(a, *constants_of_motion(a, p, e * e)))
    assert np.polyval(slope, p / (1 + e)) == pytest.approx(0, abs=1e-9)
    assert a != 0 or p == pytest.approx(6 + 2 * e)


def test_frequencies_are_those_of_fast_emri_waveforms():
    theirs = pytest.importorskip("few.utils.geodesic", reason="it comes with the extra `rivals`")
    rng = np.random.default_rng(0)
    a, e = rng.uniform(-0.998, 0.998, 500), rng.uniform(0, 0.8, 500)
    # Nearer the separatrix, theirs lose digits against a quadrature.
    p = separatrix(a, e) + np.exp(rng.uniform(np.log(0.05), np.log(60), 500))
    phi, _, r = theirs.get_fundamental_frequencies(np.abs(a), p, e, np.sign(a))
    assert np.array(frequencies(a, p, e)) == pytest.approx(np.abs([phi, r]), rel=1e-9)
