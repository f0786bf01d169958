"""Spheroidal harmonics of one l as Chebyshev series in a omega, so that no mode needs an eigenproblem."""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined
from ptemri.compiled.lanes import Lanes, read, real, room, write
from ptemri.studies.kerr_tables.spheroidal import spheroidal_vectors


@functools.cache
def spheroidal_series(el: int, reach: float) -> Floats:
    """As [l + m, quantity, term], for |a omega| up to `reach`.

    The quantities are the shares of the spherical harmonics in a band centred on l, and then lambda.
    """
    band, count = 5 + math.ceil(0.7 * reach), 9 + 2 * math.ceil(2 * reach)
    nodes, offsets = chebpts1(count), np.arange(-band, band + 1)
    to_series = np.linalg.inv(chebvander(nodes, count - 1))
    series = np.zeros((2 * el + 1, 2 * band + 2, count))
    for m in range(el + 1):
        index = el - max(m, 2)
        eigenvalues, vectors = (part[..., index] for part in spheroidal_vectors(m, reach * nodes, index + 1))
        vectors[1:] *= np.cumprod(np.sign((vectors[1:] * vectors[:-1]).sum(axis=1)))[:, None]
        shares = np.pad(vectors, ((0, 0), (band, band)))[:, index + band + offsets]
        series[el + m] = (to_series @ np.column_stack([shares, eigenvalues])).T
        if m:  # the harmonic of -m and -omega is the mirror image
            series[el - m] = series[el + m] * np.outer(np.r_[(-1.0) ** offsets, 1], (-1) ** np.arange(count))
    return series


@inlined
def sum_spheroidal(series: Floats, place: Lanes) -> Floats:
    """The quantities of one m as real lanes, where a omega is `place` times the reach."""
    polynomials, sums = room(series.shape[1]), room(len(series))
    before, current = place, real(1.0)
    for term in range(series.shape[1]):
        write(polynomials, term, current)
        before, current = current, 2.0 * place * current - before
    for quantity in range(len(series)):
        total = real(0.0)
        for term in range(series.shape[1]):
            total += series[quantity, term] * read(polynomials, term)
        write(sums, quantity, total)
    return sums
