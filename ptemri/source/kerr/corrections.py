"""Other fluxes as corrections to the builtin ones, which take out the pole at the separatrix.

For each spin of a region's curves there are two Chebyshev series, of c and d in

    dp/dt = (1 + c) builtin dp/dt        de/dt = (1 + c) builtin de/dt + d (e / p) builtin dp/dt

Where a class modifies the builtin fluxes a little, the table's error is as much smaller.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.linalg import lstsq
from scipy.ndimage import binary_erosion

from ptemri.arrays import Booleans, Floats
from ptemri.errors import InputError
from ptemri.source.fluxes.sampling import sampled_rates
from ptemri.source.fluxes.screening import describe
from ptemri.source.fluxes.trajectory import Trajectory
from ptemri.source.kerr.geodesic import separatrix
from ptemri.source.kerr.rates import rates
from ptemri.source.kerr.region import TERMS, Region

_GEODESIC, _CLEAR = 1e-7, 0.1  # a relative error of frequencies, this far from the separatrix or more
_FEWEST = 0.25  # the share of a spin's nodes with rates, below which the next spin's series stand in
_ROUGHNESSES = (3.0, 30.0, 300.0, 1e4)  # how much more the last term along an axis counts than the first
_REACH = 0.3  # of the continuation beyond a region, in its coordinates
_SLOWEST = 1e-3  # of the builtin dp/dt; it keeps an inspiral going where the class's stalls


def class_orbits(trajectory: Trajectory, a: Floats, p: Floats, e: Floats) -> Floats:
    """Rows of (a, p, e, x). Only an equatorial class of dp/dt and de/dt takes a retrograde orbit as a < 0.

    FastEMRIWaveforms 2.0 has a sign wrong there when it converts the rates of E and L.
    """
    signed_spin = trajectory.ode.equatorial and trajectory.ode.flux_output_convention == "pex"
    x = np.where((a < 0) & (not signed_spin), -1.0, 1.0)
    return np.stack(np.broadcast_arrays(a * x, p, e, x), -1).reshape(-1, 4)


def fit_corrections(trajectory: Trajectory, region: Region) -> Floats:
    """The series, as [spin, (c, d), term in e, term in depth]."""
    a, p, e = region.orbits()
    orbits, (p_rate, e_rate, *omega) = class_orbits(trajectory, a, p, e), rates(a, p, e)
    theirs = sampled_rates(trajectory, orbits)
    _refuse_other_motion(trajectory, orbits, theirs, np.reshape(omega, (2, -1)).T, p - separatrix(a, e))
    their_p, their_e = theirs[:, :2].T.reshape(2, *p.shape)
    ratio = their_p / p_rate
    values = np.stack([ratio - 1, (their_e - ratio * e_rate) * p / (e * p_rate)], -1)
    given = np.isfinite(values).all(axis=-1)
    if not len(usable := np.flatnonzero(given.mean(axis=1) >= _FEWEST)):
        raise InputError(
            f"the class {trajectory.fluxes.name} gives rates at only {given.mean():.0%} of the table's "
            f"orbits, and none at {describe(orbits[given.argmin()])}; keep to where it holds"
        )
    to_series = np.kron(*(np.linalg.inv(chebvander(chebpts1(n), n - 1)) for n in TERMS))
    series = np.array([_series(to_series, values[row], given[row]) for row in usable])
    return series[np.abs(np.arange(len(a))[:, None] - usable).argmin(axis=1)]


def _series(to_series: Floats, values: Floats, given: Booleans) -> Floats:
    """Those of one spin, which pass through the given values and continue smoothly where there are none.

    How far to trust their smoothness is found by foretelling the last nodes before the gap from the rest.
    """
    if given.all():
        return (to_series @ values).T.reshape(2, *TERMS)
    inner = binary_erosion(given.reshape(TERMS), border_value=1).ravel()
    edge, to_values = given & ~inner, np.kron(*(chebvander(chebpts1(n), n - 1) for n in TERMS))

    def misfit(roughness: float) -> float:
        foretold = to_values[edge] @ _smoothest(to_series, values, inner, roughness)
        return float(np.abs(foretold - values[edge]).mean())

    return _smoothest(to_series, values, given, min(_ROUGHNESSES, key=misfit)).T.reshape(2, *TERMS)


def _smoothest(to_series: Floats, values: Floats, given: Booleans, roughness: float) -> Floats:
    """Of the series that pass through the given values, those whose high terms are the smallest."""
    series, free = to_series[:, given] @ values[given], to_series[:, ~given]
    weights = np.kron(*(np.geomspace(1, roughness, n) for n in TERMS))[:, None]
    return series + free @ lstsq(weights * free, -weights * series, lapack_driver="gelsy")[0]


def _refuse_other_motion(
    trajectory: Trajectory, orbits: Floats, theirs: Floats, omega: Floats, distance: Floats
) -> None:
    misfit = np.abs(np.abs(theirs[:, [3, 5]]) / omega - 1).max(axis=1)
    faults = {
        "its orbital frequencies are not those of a Kerr geodesic, on which the model's amplitudes rest": (
            (misfit > _GEODESIC) & (distance.ravel() > _CLEAR)
        ),
        "its orbit leaves the equator": np.abs(theirs[:, 2]) > _GEODESIC * np.abs(theirs[:, 0]),
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(
                f"the kerr model cannot stand for {trajectory.fluxes.name}: at "
                f"{describe(orbits[where.argmax()])} {fault}"
            )


def corrected_rates(
    region: Region, series: Floats, a: Floats, p: Floats, e: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `rates.rates`, for the region's spins. Beyond the region the corrections level off smoothly."""
    p_rate, e_rate, omega_phi, omega_r = rates(a, p, e)
    shape, depth = (_terms(x, n) for x, n in zip(region.place(a, p, e), TERMS, strict=True))
    c, d = np.einsum("sqoj,soj->qso", shape[:, None] @ series, depth)
    # Far beyond the tables, curves keep to the builtin path, which is known not to meet the separatrix again.
    d *= np.cos(np.pi / 2 * np.clip((e - 0.85) / 0.1, 0, 1) ** 2) ** 4
    ratio = np.maximum(1 + c, _SLOWEST)
    return ratio * p_rate, ratio * e_rate + d * e / p * p_rate, omega_phi, omega_r


def _terms(x: Floats, count: int) -> Floats:
    """Chebyshev polynomials, continued as parabolas that level off. The high ones do so soonest."""
    terms, outside = chebvander(np.clip(x, -1, 1), count - 1), np.abs(x) > 1
    slope = np.arange(count) ** 2
    reach = 1 / (1 / _REACH + slope / 4)
    beyond = reach * np.tanh((np.abs(x[outside])[:, None] - 1) / reach)
    terms[outside] *= 1 + slope * beyond * (1 + (slope - 1) * beyond / 6)
    return terms
