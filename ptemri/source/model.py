"""What the search asks of a waveform model outside kernels. `physics.py` has what it asks inside them.

Every model's polarisations are sums of harmonics with labels (n, l, k):

    h_p = Re sum (mu v^2 / D) strength[harmonic, term] amplitude[harmonic, term, p] exp(2 pi i label . cycles)

with the strengths from `Model.strengths`, and the amplitudes from `polarisation_amplitudes`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.errors import InputError
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    ALL,
    COS_VIEWING,
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    POLARISATION,
    RADIAL_PHASE,
    Space,
    orbit_at,
)
from ptemri.source.fluxes.choice import BUILTIN, Fluxes
from ptemri.source.orbit import EXACT_STEP, Binary, Orbit, motion
from ptemri.source.orientation import View
from ptemri.source.parameters import Emri
from ptemri.source.physics import Physics, intrinsic_point
from ptemri.source.symmetry import Cell, phase_walls
from ptemri.source.tuning import Tuning


class Model(ABC):
    """A waveform model. The defaults are those of an equatorial orbit, whose harmonics have l = 0."""

    title: ClassVar[str]  # as the subject of a sentence
    source_type: ClassVar[type[Any]]  # an Emri
    coordinate_names: ClassVar[tuple[str, ...]]  # of the intrinsic coordinates, for the run's record
    coordinates_of_parameters: ClassVar[
        tuple[int, ...]
    ]  # which one follows if a parameter at plunge is fixed
    limits: ClassVar[Floats]  # rows of lower and upper bounds on the parameters at plunge
    initial_names: ClassVar[tuple[str, ...]] = ()  # of the parameters that place a source along its inspiral
    polar_angles: ClassVar[tuple[str, ...]] = ()  # those, but the sky's, whose prior goes as their sine
    defaults: ClassVar[dict[str, float]] = {}  # of the parameters that `source_at_plunge` need not be given
    phases_used: ClassVar[tuple[bool, bool, bool]] = (True, False, True)
    label_names: ClassVar[dict[str, int]] = {"m": 2, "n": 0}  # as users read a label, and each one's column
    usual_harmonic: ClassVar[tuple[int, int, int]] = (0, 0, 2)  # often the loudest
    twin: ClassVar[Floats] = np.zeros(
        ALL
    )  # a shift of the angles that only turns some faint harmonics' signs
    twin_note: ClassVar[str] = ""  # what the twin is, for users
    left_out: ClassVar[str] = ""  # a sentence on orbits within its limits that it lacks, to end a message
    takes_fluxes: ClassVar[bool] = False  # whether it has a `with_fluxes` of its own
    tuning: Tuning = Tuning()
    fluxes: Fluxes = BUILTIN  # any others come with their table, and its hash and error

    @property
    def name(self) -> str:
        """The value of `waveform.model`."""
        return self.source_type.model

    @property
    @abstractmethod
    def physics(self) -> Physics:
        """What kernels are given."""

    @abstractmethod
    def orbit_of(self, source: Any, earliest: float = 0.0) -> Orbit:
        """A source's orbit from a time (s) on, to full accuracy, with phases counted from t = 0."""

    @abstractmethod
    def view_of(self, source: Any) -> View:
        """A source's view, with phases at t = 0."""

    @abstractmethod
    def angles_of(
        self, view: View, latitude: float, longitude: float, orbit: Mapping[str, float]
    ) -> dict[str, float]:
        """The inverse of `view_of`: a source's sky position, spin direction and phases, by name.

        `orbit` has its intrinsic parameters.
        """

    @abstractmethod
    def initial_parameters(self, orbit: Orbit) -> dict[str, float]:
        """The inverse of `orbit_of`: a source's intrinsic parameters, by name."""

    @abstractmethod
    def harmonics(self, largest_e: float) -> Integers:
        """The labels of all that the waveform may hold. Synthesis is quickest if neighbours differ little."""

    @abstractmethod
    def strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Complexes:
        """At successive points of one orbit, as [point, harmonic, term]. They may be real."""

    @abstractmethod
    def families(self, largest_e: float) -> Integers:
        """What the search may filter, as [family, member, label]. It takes a family whole, or not at all."""

    @abstractmethod
    def amplitude_table(self, harmonics: Integers) -> Complexes:
        """The first term of the strengths, as [`amplitude_row`, harmonic]. It may be real."""

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        """The spin and cos(inclination) among the parameters at plunge, from a source's by name."""
        return values[self.source_type.headline[2]], 1.0

    def harmonics_along(self, orbit: Orbit, largest_e: float) -> Integers:
        """The labels of all that a stretch of one orbit holds."""
        return self.harmonics(largest_e)

    def cut_off(self, harmonics: Integers) -> Floats:
        """The eccentricity below which the waveform drops each harmonic, where `strengths` does not."""
        return np.full(len(harmonics), -np.inf)

    def variant(self, truncation: str) -> "Model":
        """The same model with the harmonics that `likelihood.model` names."""
        if truncation != "full":
            raise InputError(f'{self.title} has no truncation "{truncation}"; that is of the analytic kludge')
        return self

    def with_fluxes(self, fluxes: Fluxes, cover: Floats | Emri | None = None) -> "Model":
        """The same model with other fluxes. Any that have their table need neither their class nor `cover`.

        The others are tabulated, and checked, over `cover`: a prior's box, or the orbit of one source.
        """
        if not fluxes.builtin:
            raise InputError(f"{self.title} has only its builtin fluxes, and cannot take {fluxes}")
        return self

    def source(self, *values: float, **named: float) -> Emri:
        """The source with some parameters, and this model's fluxes."""
        return self.source_type(*values, **named).with_fluxes(self.fluxes)

    def cell_about(self, point: Floats, space: Space) -> Cell:
        """The cell of angles that is centred on a full point."""
        walls = phase_walls(point, space, self.phases_used, self._loudest(point, space))
        return Cell(point.copy(), walls, self.twin)

    def _loudest(self, point: Floats, space: Space) -> Integers:
        """The label of the strongest harmonic, late in the data."""
        orbit = orbit_at(point, space, EXACT_STEP)
        state = motion(orbit, np.array([0.2 * space.reference + 0.8 * min(orbit.plunge_time, space.end)]))
        harmonics = self.families(state.e[0])[:, 0]
        return harmonics[np.abs(self.strengths(harmonics, orbit.binary, state.v, state.e)[0, :, 0]).argmax()]

    def label_text(self, harmonic: Sequence[int] | Integers) -> str:
        """A harmonic's label as users read it, such as (2, 1)."""
        return f"({', '.join(str(harmonic[column]) for column in self.label_names.values())})"

    def point_of(self, source: Emri, space: Space) -> Floats:
        """A source's full point."""
        orbit, view = self.orbit_of(source, min(space.reference, 0.0)), np.array(self.view_of(source))
        view[2:] = (view[2:] + _phases_at(orbit, space.reference)) % TWO_PI
        intrinsic = intrinsic_point(self.physics, orbit, space.reference)
        return np.concatenate([intrinsic, source.sky, view, [math.log(source.gigaparsecs)]])

    def source_at(self, point: Floats, space: Space) -> Emri:
        """The source at a full point."""
        orbit = orbit_at(point, space._replace(start=0.0), EXACT_STEP)
        phases = point[RADIAL_PHASE:LOG_DISTANCE] + _phases_at(orbit, 0.0)
        view, initial = View(point[COS_VIEWING], point[POLARISATION], *phases), self.initial_parameters(orbit)
        return self.source(
            **initial,
            **self.angles_of(view, point[LATITUDE], point[LONGITUDE], initial),
            **{self.source_type.distance_name: math.exp(point[LOG_DISTANCE])},
        )

    def advanced(self, source: Emri, time: float) -> Emri:
        """The parameters as they are so many seconds after t = 0. `Emri.counted_from` keeps the clock."""
        orbit, shift = self.orbit_of(source, min(time, 0.0)), np.zeros(ALL)
        if orbit.plunge_time <= time:
            raise InputError(f"it plunges {time - orbit.plunge_time:.6g} s before then")
        shift[RADIAL_PHASE:LOG_DISTANCE] = _phases_at(orbit, time)
        orbit.nodes["time"] -= time
        initial = self.initial_parameters(orbit._replace(plunge_time=orbit.plunge_time - time))
        return self.source(**(source.as_dict() | initial | self._shifted(source, shift, initial)))

    def _shifted(self, source: Emri, shift: Floats, orbit: Mapping[str, float]) -> dict[str, float]:
        view = View(*(np.array(self.view_of(source)) + shift[COS_VIEWING:LOG_DISTANCE]))
        return self.angles_of(view, *source.sky, orbit)

    def turned(self, source: Emri, shift: Floats) -> Emri:
        """A source with the polarisation and phases of its full point shifted."""
        return replace(source, **self._shifted(source, shift, source.as_dict()))

    def nearest_image(self, source: Emri, other: Emri) -> Emri:
        """Of a source's two spin directions with the same waveform, the one nearer another source's."""
        turns = round((self.view_of(other).polarisation - self.view_of(source).polarisation) / math.pi)
        return self.turned(source, math.pi * turns * np.eye(ALL)[POLARISATION])

    def unwrapped(self, sources: Sequence[Emri], centre: Emri) -> Floats:
        """Rows of the parameters, with each periodic angle in the period about the centre's."""
        rows, names = np.array([list(source.as_dict().values()) for source in sources]), centre.names()
        for name, period in centre.periods.items():
            column = rows[:, names.index(name)]
            column -= period * np.rint((column - self._middle(centre, name)) / period)
        return rows

    def _middle(self, centre: Emri, name: str) -> float:
        """The middle of the period in which an angle is reported."""
        return getattr(centre, name)


def _phases_at(orbit: Orbit, time: float) -> Floats:
    if not len(orbit.nodes):
        raise InputError(
            "the model cannot follow this orbit back to t = 0, when a source's parameters hold; "
            "set data.time_origin near the start of the data"
        )
    return TWO_PI * (motion(orbit, np.array([time])).cycles[0] % 1)
