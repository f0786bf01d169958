"""Every mode of one orbit: its fluxes, and its multipoles as Fourier series in the true anomaly."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.lanes import LANES
from ptemri.source.kerr.geodesic import HalfOrbit, constants_of_motion, frequencies, half_orbit, third_root
from ptemri.source.kerr.tables import ANOMALY_HARMONICS, DEGREES, HIGHEST_M
from ptemri.studies.kerr_tables.spheroidal import spheroidal_harmonics
from ptemri.studies.kerr_tables.teukolsky import solve_modes

_FAINT_FLUX = 2e-8  # of the total; the sum over n stops here
_FAINT_STRAIN = 1e-6  # of one m's squared strain; the sum over n must also reach this
_LAST_M = 1e-5  # of the total; the rest of the sum over m is taken as geometric


class Solution(NamedTuple):
    """Fluxes are per squared mass ratio, to infinity and the horizon together."""

    energy_flux: float
    radial_flux: float  # of E - Omega_phi L, which the modes of n = 0 do not carry
    multipoles: Complexes  # [m, l - max(m, 2), harmonic of the anomaly]


def solve_frequencies(
    a: float, m: int, omega: Floats, constants: tuple[float, float], orbit: HalfOrbit
) -> tuple[Complexes, Floats]:
    """Each j's part in the spherical amplitudes, [frequency, l, j], and its two fluxes, [frequency, j, 2]."""
    harmonics = spheroidal_harmonics(m, a * omega, LANES)
    angular = np.ascontiguousarray(np.stack(harmonics[:3], axis=1))
    solved = (solve_modes(a, m, *mode, constants, orbit) for mode in zip(omega, angular, strict=True))
    amplitudes, fluxes = map(np.array, zip(*solved, strict=True))
    return harmonics.spherical[:, :DEGREES] * amplitudes[:, None], fluxes


class _Orbit:
    """One geodesic, sampled as finely as each mode needs."""

    def __init__(self, a: float, p: float, e: float) -> None:
        self.a, self.p, self.e = a, p, e
        energy, momentum = constants_of_motion(a, p, e * e)
        self.constants = float(energy), float(momentum)
        self.omega_phi, self.omega_r = map(float, frequencies(a, p, e))
        self._sampled: dict[int, HalfOrbit] = {}
        fine = self.sampled(256)
        # The rates, per radian of eccentric anomaly, that set the bandwidth of a mode's integrand.
        self._time, self._azimuth, self._radius = (
            np.diff([fine.time, fine.azimuth, fine.radius]) * 256 / np.pi
        )
        self._radius *= ((fine.radius**2 + a * a) / (fine.radius**2 - 2 * fine.radius + a * a))[1:]
        self.peak_rate = float(self._azimuth[0] / self._time[0])
        # Its spectrum falls as slowly as the orbit's nearest pole, at the third root, is near.
        pole = math.acosh((1 - third_root(a, p, e, energy, momentum) * (1 - e * e) / p) / e)
        self._least = 12 + 9 / pole + 4 * e * self.omega_phi / self.omega_r

    def sampled(self, count: int) -> HalfOrbit:
        if count not in self._sampled:
            self._sampled[count] = half_orbit(self.a, self.p, self.e, count)
        return self._sampled[count]

    def resolving(self, m: int, n: int) -> HalfOrbit:
        omega = m * self.omega_phi + n * self.omega_r
        bandwidth = np.abs(omega * self._time - m * self._azimuth) + abs(omega) * self._radius
        return self.sampled(16 * math.ceil((self._least + m * self.e + 0.6 * bandwidth.max()) / 16))

    def spectrum(self, m: int, centre: int, total: float) -> tuple[Integers, Complexes, Floats]:
        """n, amplitudes and fluxes of one m, outwards from a `centre` until they are faint."""
        width, parts, strain = 2 + int(8 * self.e), [], 0.0
        for direction in (1, -1) if m else (1,):
            for first in itertools.count(centre - (direction < 0), direction * width):
                n = first + direction * np.arange(width)
                omega = m * self.omega_phi + n * self.omega_r
                weight = 1 + np.abs(n * self.omega_r / (omega + 1e-300)) / self.e**2
                by_j = solve_frequencies(self.a, m, omega, self.constants, self.resolving(m, n[-1]))
                amplitudes, flux = by_j[0].sum(axis=2), by_j[1].sum(axis=(1, 2))
                parts.append((n, amplitudes, flux))
                strain += (power := (np.abs(amplitudes) ** 2).sum())
                total = max(total, abs(flux.sum()))
                if (np.abs(flux) * weight).max() < _FAINT_FLUX * total and (
                    m > HIGHEST_M or power < _FAINT_STRAIN * strain
                ):
                    break
        n, amplitudes, flux = map(np.concatenate, zip(*parts, strict=True))
        return n, amplitudes, flux

    def in_anomaly(self, m: int, n: Integers, amplitudes: Complexes) -> Complexes:
        """The Fourier series in chi of exp(i m phi) sum_n A_lmn exp(-i omega t)."""
        orbit = self.sampled(2 * max(len(self.resolving(m, end).time) for end in (n.min(), n.max())))
        if m == 0:  # each mode has a partner of opposite frequency
            parity = (-1) ** np.arange(DEGREES)
            n, amplitudes = np.r_[n, -n], np.concatenate([amplitudes, parity * amplitudes.conj()])
        waves = np.exp(1j * (m * orbit.azimuth - np.outer(m * self.omega_phi + n * self.omega_r, orbit.time)))
        harmonics = np.arange(-ANOMALY_HARMONICS, ANOMALY_HARMONICS + 1)
        measure = np.exp(-1j * np.outer(orbit.anomaly, harmonics)) / orbit.radius[:, None]  # dchi/du ~ 1/r
        return amplitudes.T @ (waves @ measure).real / (1 / orbit.radius).sum()


def solve_orbit(a: float, p: float, e: float) -> Solution:
    """The converged sum over modes, for e above zero."""
    orbit = _Orbit(a, p, e)
    multipoles = np.zeros((HIGHEST_M + 1, DEGREES, 2 * ANOMALY_HARMONICS + 1), complex)
    totals, before = np.zeros(2), np.zeros(2)
    peak = 0.7 * (orbit.peak_rate - orbit.omega_phi) / orbit.omega_r  # the loudest n, for each unit of m
    for m in itertools.chain((2, 0, 1), itertools.count(3)):
        n, amplitudes, flux = orbit.spectrum(m, round(m * peak) if m else 1, totals[0])
        omega = m * orbit.omega_phi + n * orbit.omega_r
        # The modes of negative m carry as much again.
        gain = 2 * np.array([flux.sum(), (flux * n * orbit.omega_r / (omega + 1e-300)).sum()])
        totals += gain
        if m <= HIGHEST_M:
            multipoles[m] = orbit.in_anomaly(m, n, amplitudes)
        if m >= 2:
            peak = n[flux.argmax()] / m
        if m >= HIGHEST_M and (np.abs(gain) < _LAST_M * totals[0] * np.array([1, e * e])).all():
            ratio = np.clip(gain / (before + 1e-300), 0, 0.9)
            energy, radial = totals + gain * ratio / (1 - ratio)
            return Solution(float(energy), float(radial), multipoles)
        before = gain
    raise AssertionError("the sum over m has no end")
