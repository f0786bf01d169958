"""From the solved grid to the tables' Chebyshev series."""

import numpy as np
import scipy.fft

from ptemri.source.kerr.tables import Tables, flux_scale, multipole_scale
from ptemri.studies.kerr_tables.grid import Grid

_MULTIPOLE_TERMS = (14, 10, 20)
_ROUNDING = 2.0**-13  # of each multipole's largest coefficient; rounded numbers compress


def _series(values: np.ndarray) -> np.ndarray:
    """The series that passes through values at the rising Chebyshev points of the first three axes."""
    for axis in range(3):
        values = scipy.fft.dct(np.flip(values, axis), axis=axis) / values.shape[axis]
        np.moveaxis(values, axis, 0)[0] /= 2
    return values


def fit_tables(grid: Grid) -> Tables:
    """The series of a grid."""
    fluxes = (
        np.log(grid.energy_flux / flux_scale(grid.p, grid.e)),
        grid.radial_flux / (grid.energy_flux * grid.e**2),
    )
    step_in_m = (grid.multipoles[..., 3, 0, :] * grid.multipoles[..., 2, 0, :].conj()).sum(axis=-1)
    lag = np.unwrap(np.angle(step_in_m / step_in_m[0, 0, -1])[..., ::-1])[..., ::-1]
    multipoles = _series(grid.multipoles / multipole_scale(grid.p, lag))[tuple(map(slice, _MULTIPOLE_TERMS))]
    step = _ROUNDING * 2 ** np.floor(np.log2(np.abs(multipoles).max(axis=(0, 1, 2, 5), keepdims=True)))
    return Tables(
        _series(np.stack(fluxes, axis=-1)),
        (np.round(multipoles / step) * step + 0j).astype(np.complex64),
        _series(lag),
    )
