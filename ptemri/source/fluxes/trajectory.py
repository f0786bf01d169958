"""A subclass of FastEMRIWaveforms' ODEBase: its import, and its rates, alike in versions 2.0 and 2.2."""

import contextlib
import functools
import importlib
import pkgutil
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.fluxes.choice import Fluxes

MASSES = (1e6, 10.0)  # at which rates are taken; `screening` refuses rates that depend on them
_FEW = "few.trajectory.ode:KerrEccEqFlux"
_WITHOUT = "; or do without, by --set waveform.fluxes=builtin, which biases a posterior of its signals"


def import_few(module: str, purpose: str, advice: str = "") -> ModuleType:
    """A module of FastEMRIWaveforms, such as "few.trajectory.ode". `purpose` names what needs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        missing = (error.name or "").partition(".")[0] == "few"
        cause = "is not installed" if missing else f"cannot be imported ({error})"
        raise InputError(
            f"{purpose} needs FastEMRIWaveforms, which {cause}: pip install 'ptemri[few]'{advice}"
        ) from error


class Trajectory:
    """An instance of the class, with its extra arguments.

    An orbit is (a, p, e, x), where x is the class's own third variable: Y = cos(iota) if `ode.convert_Y`. Its
    rates are dp/dt, de/dt and dx/dt over the symmetric mass ratio, and Omega_phi, Omega_theta and Omega_r.
    """

    def __init__(self, fluxes: Fluxes, ode: Any) -> None:
        self.fluxes, self.ode = fluxes, ode
        self.failure = ""  # the last reason that the class had for giving no rates
        self._off_grid = importlib.import_module("few.utils.exceptions").TrajectoryOffGridException

    def fix(self, m1: float, m2: float, a: float) -> None:
        """Begin an inspiral."""
        arguments = np.array(self.fluxes.arguments or [0.0])  # as FastEMRIWaveforms fills in for none
        if len(required := getattr(self.ode, "required_add_args", ())) > len(self.fluxes.arguments):
            raise InputError(
                f"{self.fluxes.name} needs the arguments {', '.join(required)}: set flux_arguments"
            )
        with _blamed(self.fluxes, f"failed in add_fixed_parameters, at a = {a:g}"):
            self.ode.add_fixed_parameters(m1, m2, a, additional_args=arguments)

    def at(self, p: float, e: float, x: float, phases: tuple[float, ...] = (0.0, 0.0, 0.0)) -> Floats:
        """The six rates on the inspiral that `fix` began; NaN beyond the class's range."""
        try:
            return np.array(self.ode(np.array([p, e, x, *phases])), float)
        except (ValueError, ArithmeticError, AssertionError, self._off_grid) as error:
            self.failure = f"{type(error).__name__}: {error}"
            return np.full(6, np.nan)
        except Exception:
            with _blamed(self.fluxes, f"failed at p = {p:.6g}, e = {e:.6g}"):
                raise

    def rates(self, m1: float, m2: float, a: float, p: float, e: float, x: float) -> Floats:
        """The six rates of one orbit; NaN beyond the class's range."""
        self.fix(m1, m2, a)
        return self.at(p, e, x)

    def rates_of(self, orbits: Floats) -> Floats:
        """Rows of rates, for rows of orbits."""
        with np.errstate(all="ignore"):
            return np.reshape([self.rates(*MASSES, *orbit) for orbit in orbits.tolist()], (-1, 6))


def load_trajectory(fluxes: Fluxes) -> Trajectory:
    """Import the class that some fluxes name, and make one. That may download its tables."""
    if not fluxes.importable:
        raise InputError(
            f"a file names the fluxes {fluxes.name}, and importing them runs their code. If you trust it, "
            f'pass --allow-import {fluxes.name}; or in Python, allow_import="{fluxes.name}"'
        )
    advice = _WITHOUT * (fluxes.name == "few")
    base = import_few("few.trajectory.ode.base", f'fluxes = "{fluxes.name}"', advice).ODEBase
    with _blamed(fluxes, "cannot be imported"), _working_folder_on_path():
        kind = pkgutil.resolve_name(_FEW if fluxes.name == "few" else fluxes.name)
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{fluxes.name} is not a subclass of few.trajectory.ode.base.ODEBase")
    with _blamed(fluxes, "cannot be constructed"):
        ode = _instance(kind)
    if not hasattr(ode, "use_ELQ"):
        raise InputError(f"the class {fluxes.name} must call super().__init__ in its own __init__")
    return Trajectory(fluxes, ode)


@contextlib.contextmanager
def downloads_off() -> Iterator[None]:
    """FastEMRIWaveforms then takes only the files that are on disk."""
    options = import_few("few", "a table of fluxes").get_file_manager().options
    before, options.on_missing_file = options.on_missing_file, type(options.on_missing_file).FAIL
    try:
        yield
    finally:
        options.on_missing_file = before


@functools.lru_cache(maxsize=4)
def _instance(kind: type) -> Any:
    return kind()  # KerrEccEqFlux takes seconds to fit its splines


@contextlib.contextmanager
def _working_folder_on_path() -> Iterator[None]:
    """A command's path lacks it. It goes last, so that it hides no installed module."""
    sys.path.append(folder := str(Path.cwd()))
    try:
        yield
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]


@contextlib.contextmanager
def _blamed(fluxes: Fluxes, what: str) -> Iterator[None]:
    """A failure in the user's class is bad input."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        words = f"the class of the fluxes {fluxes.name} {what}: {type(error).__name__}: {error}"
        raise InputError(words + _advice(fluxes, error)) from error


def _advice(fluxes: Fluxes, error: BaseException) -> str:
    few = importlib.import_module("few")
    # A timeout, or a connection that breaks during a download, is not turned into the first of these.
    if isinstance(error, few.utils.exceptions.FileManagerException) or type(error).__module__.startswith(
        "requests"
    ):
        return (
            f" FastEMRIWaveforms could not get its data file. Put that in "
            f"{few.get_file_manager().storage_dir}, or name its folder in FEW_FILE_EXTRA_PATHS"
        ) + _WITHOUT * (fluxes.name == "few")
    if isinstance(error, ModuleNotFoundError):
        return ". A module must be installed, in the working folder, or on PYTHONPATH"
    if isinstance(error, IndexError):
        return f". flux_arguments gives it {len(fluxes.arguments)} extra argument(s)"
    return ""
