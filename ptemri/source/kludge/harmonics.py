"""Which harmonics (n, l, k) the kludge keeps, and how strong each is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import factorial, jv

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel

SIDEBANDS = (-2, -1, 0, 1, 2)


@dataclass(frozen=True)
class Truncation:
    """The harmonics that are kept.

    `max_n` of None is the MLDC generator's rule, n <= max(4, floor(30 e(t))).
    `bessel_terms` of None keeps the Bessel functions whole.
    """

    max_n: int | None = None
    l_values: tuple[int, ...] = (2, 0, -2)
    bessel_terms: int | None = None

    def highest_n(self, e: float) -> int:
        """The last orbital harmonic that is kept at an eccentricity."""
        return self.max_n or max(4, math.floor(30 * e))

    def cut_off(self, n: Integers) -> Floats:
        """The eccentricity below which each order is dropped."""
        return np.where((n > 4) & (self.max_n is None), n / 30, -np.inf)

    def harmonics(self, largest_e: float) -> Integers:
        """Rows of (n, l, k)."""
        orders = range(1, self.highest_n(largest_e) + 1)
        return np.array([(n, el, k) for n in orders for el in self.l_values for k in SIDEBANDS])

    def strengths(self, harmonics: Integers, e: Floats) -> Floats:
        """g_nl / h0, as [eccentricity, harmonic], before any cut-off.

        These are the Fourier amplitudes of a Keplerian ellipse's quadrupole, as Barack & Cutler (2004) use
        them. With h0 = v^2 mu / distance, and J_j the Bessel function J_j(n e):

            a = n (J_{n-2} - 2e J_{n-1} + 2/n J_n + 2e J_{n+1} - J_{n+2})
            b = n sqrt(1 - e^2) (J_{n-2} - 2 J_n + J_{n+2})
            g_nl / h0 = -(a + b)/2, 2 J_n and -(a - b)/2, for l = 2, 0 and -2
        """
        (n, column), e = np.unique(harmonics[:, 0], return_inverse=True), e[:, None]
        lower2, lower1, centre, upper1, upper2 = (self._bessel(n + j, n * e) for j in range(-2, 3))
        a = n * (lower2 - 2 * e * (lower1 - upper1) - upper2) + 2 * centre
        b = n * np.sqrt(1 - e**2) * (lower2 - 2 * centre + upper2)
        by_l = np.stack([(b - a) / 2, 2 * centre, -(a + b) / 2], axis=1)
        return np.ascontiguousarray(by_l[:, harmonics[:, 1] // 2 + 1, column])

    def _bessel(self, order: Integers, z: Floats) -> Floats:
        if self.bessel_terms is None:
            return jv(order, z)
        size, series = np.abs(order), np.zeros_like(z)
        for m in range(self.bessel_terms):
            series += (-1) ** m * (z / 2) ** (2 * m + size) / (factorial(m) * factorial(m + size))
        return np.where(order < 0, (-1.0) ** size, 1.0) * series


FULL = Truncation()
# The model of Gair et al. (2008), section 2.1.
TRUNCATED = Truncation(max_n=5, l_values=(2,), bessel_terms=3)
TRUNCATIONS = {"full": FULL, "truncated": TRUNCATED, "mldc-3.3": Truncation(max_n=5)}


@inlined
def inclination_factor(el: int, k: int, cosine: float) -> float:
    """The part of T_lk that depends on the inclination; `viewing_factor` is the rest."""
    sine = math.sqrt(max(1 - cosine * cosine, 0.0))
    if el == 0:
        return cosine * cosine - sine * sine / 2 if k == 0 else sine * (cosine if abs(k) == 1 else sine)
    if k == 0:
        return 1.5 * sine * sine
    side = 1.0 if k * el > 0 else -1.0
    lobe = 1 + side * cosine
    return lobe * lobe if abs(k) == 2 else -side * sine * lobe


@inlined
def viewing_factor(k: int, cosine: float) -> float:
    """Sideband k's amplitude in one circular polarisation; that of -k is its amplitude in the other."""
    return inclination_factor(2, k, cosine) * (0.25 if abs(k) == 2 else 1.0 if k else 2 / 3)


@kernel
def sideband_amplitude(k: int, helicity: int, cos_inclination: float, cos_viewing: float) -> float:
    """That of (l = 2, k) in one circular polarisation."""
    return inclination_factor(2, k, cos_inclination) * viewing_factor(helicity * k, cos_viewing)
