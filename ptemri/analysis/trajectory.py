"""A source's orbit at any times, by name."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ptemri.analysis.setup import check_source, increasing_times
from ptemri.arrays import Floats
from ptemri.source.constants import TWO_PI
from ptemri.source.model import Model
from ptemri.source.orbit import Orbit, motion
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

_MOST_KNOTS = 150
_ELEMENTS = ("p0", "e0", "x0")
# Each phase that a source may have, and its frequency.
_FREQUENCIES = {"Phi_phi0": "f_phi", "Phi_theta0": "f_theta", "Phi_r0": "f_r"}
_FREQUENCIES |= {"phase0": "nu", "gamma0": "f_gamma", "alpha0": "f_alpha"}


def trajectory(source: Emri, times: ArrayLike) -> dict[str, Floats]:
    """A source's orbit at the barycentre.

    Args:
        source: A `Source`, `KerrSource`, `GenericSource` or `AakSource`.
        times: Increasing times (s) on the data file's clock, on which the source's t = 0 is its
            `time_origin`.

    Returns:
        An array for each name, which is NaN from the plunge on. A relativistic source has the elements `p`,
        `e` and `x`; the frequencies `f_phi`, `f_theta` and `f_r` (Hz); and the phases `Phi_phi`, `Phi_theta`
        and `Phi_r` (rad), which are not wrapped. A `KerrSource` has no polar ones. The kludge has `e`; `nu`,
        `f_gamma` and `f_alpha`; and `phase`, `gamma` and `alpha`.
        `Phi_phi` jumps where an orbit crosses the pole.

    Raises:
        InputError: The times do not increase, or the model cannot follow the orbit back to the first.

    Example:
        >>> inclined = ptemri.GenericSource(1e6, 10, 0.98, 9, 0.3, 0.5, 1, 1, 2, 0.5, 4, 0, 0, 0)
        >>> ptemri.trajectory(inclined, [0, 3e7])["p"].round(1).tolist()
        [9.0, 7.7]
    """
    check_source(source)
    times, model = increasing_times(times) - (source.time_origin or 0.0), model_of(source)
    orbit = model.orbit_of(source, times[0])
    live = times[times < orbit.plunge_time]
    path = _elements(model, orbit, live)
    path |= _phases(model, source, orbit, live, path.get("x", np.ones_like(live)))
    return {
        name: np.pad(values, (0, len(times) - len(live)), constant_values=np.nan)
        for name, values in path.items()
    }


def _elements(model: Model, orbit: Orbit, times: Floats) -> dict[str, Floats]:
    """They are exact at the orbit's nodes, which crowd where they bend."""

    def at(time: float) -> dict[str, float]:
        nodes = orbit.nodes.copy()
        nodes["time"] -= time
        return model.initial_parameters(orbit._replace(nodes=nodes, plunge_time=orbit.plunge_time - time))

    knots = orbit.nodes["time"][orbit.nodes["time"] < orbit.plunge_time]
    knots = np.r_[knots[:: 1 + len(knots) // _MOST_KNOTS], orbit.plunge_time]
    names = [name for name in _ELEMENTS if name in model.source_type.names()]
    if few := len(times) < len(knots):
        knots = times
    values = np.reshape([[row[name] for name in names] for row in map(at, knots)], (-1, len(names)))
    values = values if few else CubicSpline(knots, values)(times)
    return {name.removesuffix("0"): column for name, column in zip(names, values.T, strict=True)}


def _phases(model: Model, source: Emri, orbit: Orbit, times: Floats, x: Floats) -> dict[str, Floats]:
    """Each is a whole-number sum of the model's three, and which sum may depend on the side of the pole."""
    state, view, path = motion(orbit, times), model.view_of(source), dict[str, Floats]()
    for side in (1, -1):
        here, elements = np.copysign(1, x) == side, source.as_dict() | {"x0": side}
        start = model.angles_of(view, *source.sky, elements)
        turned = [
            model.angles_of(view._replace(**{field: getattr(view, field) + 1}), *source.sky, elements)
            for field in ("radial", "polar", "azimuthal")
        ]
        for phase in (name for name in _FREQUENCIES if name in start):
            # A radian of each of the model's phases moves this one by its label.
            moves = np.array([each[phase] for each in turned]) - start[phase]
            if (label := np.rint((moves + np.pi) % TWO_PI - np.pi)).any():
                frequency = path.setdefault(_FREQUENCIES[phase], np.empty(len(times)))
                angle = path.setdefault(phase.removesuffix("0"), np.empty(len(times)))
                frequency[here] = state.frequency[here] @ label
                angle[here] = start[phase] + TWO_PI * state.cycles[here] @ label
    return path
