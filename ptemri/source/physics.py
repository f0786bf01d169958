"""What kernels ask of a waveform model.

A model's `physics` is a NamedTuple of whatever its kernels read. Its class has each function below as a
static method of the same name and arguments, and a kernel is compiled once for each such class.
"""

# mypy: disable-error-code="empty-body"

from typing import Any, NamedTuple

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import by_class
from ptemri.source.orbit import Binary, Orbit
from ptemri.source.orientation import View

Physics = Any  # the type's name in annotations


class Projection(NamedTuple):
    """For amplitudes a[harmonic, polarisation], <d|h> = Re sum conj(a) z and <h|h> = sum conj(a) G a.

    Harmonics that differ by d in k alone are not orthogonal where the azimuthal phase hardly turns. Their
    Gram matrix is then `overlap[d]` times the geometric mean of their own matrices' traces.

    G is Hermitian, and is held as four parts: G = [[g0, g1 + i g3], [g1 - i g3, g2]]. The last comes from
    the arms' length, and makes the detector favour one circular polarisation.
    """

    z: Complexes
    gram: Floats  # [harmonic, part]
    overlap: Complexes  # [d, part]; empty where the harmonics are resolved


@by_class
def orbit_through(physics: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    """The orbit with these intrinsic coordinates at the reference time, with phases counted from then."""


@by_class
def orbit_from_plunge(physics: Physics, parameters: Floats, earliest: float, step: float) -> Orbit:
    """The inverse of `plunge_parameters`, with phases counted from the plunge."""


@by_class
def intrinsic_point(physics: Physics, orbit: Orbit, time: float) -> Floats:
    """An orbit's six intrinsic coordinates at a time; NaN if it has no nodes."""


@by_class
def amplitude_row(physics: Physics, binary: Binary, v: float, e: float) -> int:
    """The row of `Model.amplitude_table` that is nearest to a point of an orbit."""


@by_class
def viewing_factors(
    physics: Physics, el: int, k: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    """What multiplies one term of a harmonic's strength, in right and left circular polarisation."""


@by_class
def best_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    """The view of highest SNR. `extrinsic.equatorial_view` serves a model with no polar phase."""
