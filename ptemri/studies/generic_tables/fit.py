"""From a solved grid to the tables."""

from pathlib import Path

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.source.generic.amplitudes import multipoles_of
from ptemri.source.generic.domain import Place, place_of
from ptemri.source.generic.fluxes import Fluxes, scaled_fluxes, twin_fluxes
from ptemri.source.generic.multipoles import FALLOFF, SHAPE, to_orbital_frame
from ptemri.source.generic.tables import Tables
from ptemri.studies.generic_tables.grid import read_solution
from ptemri.studies.generic_tables.mode_sum import summed_fluxes
from ptemri.studies.generic_tables.sparse_fit import fit_series, lowest_terms

_ORBITS_PER_TERM = 4  # with fewer, a fit swings between its orbits
_MOST_FLUX_TERMS = 6000  # the fit's time goes as their square, and the model's as their number
_MULTIPOLE_ORBITS = 8192  # the first of a grid are enough for amplitudes
_MULTIPOLE_TERMS = 1600  # times the components, and 8 bytes, this keeps the file under 40 MB
_MOST_COMPONENTS = 3000
_CHOOSING_ORBITS = 256  # on which the loudest components are chosen
_ROUNDING = 2.0**-11  # of each component's largest coefficient; rounded numbers compress


def _weights(place: Place) -> Floats:
    """Wide orbits count for more: they have more cycles, and should not share the errors near the horizon."""
    return place.p / (place.p + 10)


def _fit_fluxes(place: Place, fluxes: Floats) -> tuple[Integers, Floats]:
    values = scaled_fluxes(place.p, place.e, Fluxes(*fluxes.T)) - twin_fluxes(place)
    terms = lowest_terms(min(len(values) // _ORBITS_PER_TERM, _MOST_FLUX_TERMS))
    return terms, fit_series(terms, place.cube, _weights(place), values)


def _fit_multipoles(folder: Path, place: Place, strains: Floats) -> tuple[Integers, Integers, Floats]:
    def tabulated(orbit: int) -> np.ndarray:
        solution = read_solution(folder, orbit)
        multipoles = multipoles_of(solution.orbit, solution.modes, solution.amplitudes)
        return to_orbital_frame(place, orbit, multipoles).ravel().astype(np.complex64)

    def loudness(p: float) -> Floats:
        """Of each component against the quadrupole."""
        return np.broadcast_to((p + 2) ** (1 - FALLOFF), SHAPE).ravel()

    count = min(len(place.p), _MULTIPOLE_ORBITS)
    power = sum(np.abs(tabulated(i) * loudness(place.p[i])) ** 2 for i in range(min(count, _CHOOSING_ORBITS)))
    components = np.sort(np.argsort(-power)[: min(np.count_nonzero(power), _MOST_COMPONENTS)])
    values = np.array([tabulated(i)[components] for i in range(count)]).view(np.float32)
    weights = 1 / (strains * (place.p + 2))[:count]  # errors count against the orbit's own strain
    terms = lowest_terms(min(count // _ORBITS_PER_TERM, _MULTIPOLE_TERMS))
    series = fit_series(terms, place.cube[:count], weights, values)
    step = _ROUNDING * 2 ** np.floor(np.log2(np.abs(series).max(axis=0) + 1e-30))
    return terms, components, (np.round(series / step) * step + 0.0).astype(np.float32)


def fit_tables(folder: Path, level: int) -> Tables:
    """The series of a grid that the folder holds whole."""
    rows = [
        (each.orbit, summed_fluxes(each.degrees, each.fluxes)[0].sum(axis=0), np.linalg.norm(each.amplitudes))
        for each in (read_solution(folder, index) for index in range(2**level))
    ]
    orbits, fluxes, strains = map(np.array, zip(*rows, strict=True))
    place = place_of(*orbits.T)
    terms, series = _fit_fluxes(place, fluxes)
    return Tables(terms, series, *_fit_multipoles(folder, place, strains))
