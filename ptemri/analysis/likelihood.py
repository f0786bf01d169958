"""The fast likelihood as a plain callable, for other samplers."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ptemri.analysis.arguments import parameter_rows
from ptemri.analysis.local import Reference
from ptemri.analysis.setup import check_source
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.data import TDIData
from ptemri.lisa.observation import observe, with_own_spectrum
from ptemri.sampler.modes import has_other_sky
from ptemri.source.coordinates import ECCENTRICITY, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.parameters import Emri
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of
from ptemri.store.readers import data_of

_REACH = 200.0  # <dh|dh> from a reference, up to which the fast likelihood holds
_ECCENTRICITY_REACH = 0.03
_RISE = 15.0  # in ln L, that calls for a higher reference; noise puts the peak about 7 above the truth
_DEPTH = 30.0  # in ln L below the highest reference, down to which a point can matter to a posterior
_MOST_REFERENCES = 8
_FAR = "the waveform is far from the likelihood's reference, where the fast likelihood does not hold"

Parameters = Emri | Mapping[str, Any] | ArrayLike


class Likelihood:
    """ln p(data | source) - ln p(data | noise), fast near one source. It can be pickled.

    It is exact at a reference, and approximates a waveform's difference from that, up to a squared SNR of
    200. If `near` lies well below its peak, further references are placed on the way up. Calls change
    nothing, so a point always has one value. Distant parameters that give nearly the same waveform, such as
    another part of the sky in weeks of data, get the exact value, slowly.

    Args:
        data: The data, or a file of them.
        near: The first reference. Its model, its fluxes and its time origin are the likelihood's.
        far: What a waveform beyond that reach gives: "reject" is `floor` with a `RuntimeWarning`, "exact"
            is the exact value, thousands of times more slowly, and "raise" is an `InputError`.
        floor: The value where there is none. Eryn turns -inf into NaN, and needs -1e300.
        estimate_noise: Whether the noise is measured in the data less `near`, or is the instrument's formula.

    Attributes:
        names: The parameters, in the order that a call takes them.
        time_origin: The time (s) on the data file's clock at which they hold.

    Example:
        >>> likelihood = ptemri.Likelihood(data, near=source)
        >>> values = [getattr(source, name) for name in likelihood.names]
        >>> abs(likelihood(values) - likelihood.exact(source)) < 0.01
        True
    """

    def __init__(
        self,
        data: TDIData | Path | str,
        near: Emri,
        *,
        far: Literal["reject", "exact", "raise"] = "reject",
        floor: float = -math.inf,
        estimate_noise: bool = True,
    ) -> None:
        check_source(near)
        near = near.with_fluxes(model_of(near).fluxes)  # with its table, so that a pickle needs no class
        if far not in ("reject", "exact", "raise"):
            raise InputError(f'far = {far!r} must be "reject", "exact" or "raise"')
        if not (isinstance(floor, int | float) and floor < 0):
            raise InputError(f"floor = {floor!r} must be a number below 0, such as -1e300")
        data = data_of(data).counted_from(near.time_origin)
        self.names, self.time_origin = near.names(), data.time_origin
        self._near, self._far, self._floor = near, far, float(floor)
        self._observation = observation = observe(data, math.inf, estimate_noise=estimate_noise)
        self._derive()
        left = replace(observation, channels=observation.channels - self._exact.template(near))
        self._observation = replace(observation, spectrum=with_own_spectrum(left).spectrum)
        self._derive()
        self._references = self._up_to_the_peak()
        for warning in observation.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def _derive(self) -> None:
        """What a pickle leaves out."""
        self._model, sampling = model_of(self._near), self._observation.sampling
        self._prior = prior_about(self._model, [self._near], sampling.t0)
        self._space = self._prior.space(sampling.t0, sampling.end)
        self._exact = ExactLikelihood(self._observation, self._model)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_model", "_prior", "_space", "_exact")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._derive()

    def _up_to_the_peak(self) -> list[Reference]:
        """The references, highest first."""
        model, space = self._model, self._space
        references = [Reference.at(self._near, self._exact, model, space)]
        while len(references) < _MOST_REFERENCES:
            gain, point = references[0].uphill(self._prior, space)
            if gain < _RISE:
                break
            try:
                higher = Reference.at(model.source_at(point, space), self._exact, model, space)
            except ValueError:  # the step has left the model's range
                break
            if higher.likelihood.log_likelihood <= references[0].likelihood.log_likelihood:
                break
            references.insert(0, higher)
        return references

    def __call__(self, parameters: Parameters) -> Any:
        """The log-likelihood.

        Args:
            parameters: A source; the values of `names`, in order; or anything that labels them with those
                names, such as a mapping or a row of a table. An array or a table may hold many sets.

        Returns:
            A number, or an array of one for each set. It is `floor` for parameters that describe no orbit.
        """
        return self._each(self._fast, parameters)

    def exact(self, parameters: Parameters) -> Any:
        """The same from whole templates, which holds everywhere."""
        return self._each(self._slow, parameters)

    def _each(self, value: Callable[[Emri], float], parameters: Parameters) -> Any:
        if isinstance(parameters, Emri):
            return value(self._checked(parameters))
        rows = parameter_rows(parameters, type(self._near), self.time_origin)
        sources = map(self._source, rows.reshape(-1, len(self.names)).tolist())
        values = [self._floor if source is None else value(source) for source in sources]
        return values[0] if rows.ndim == 1 else np.reshape(values, rows.shape[:-1])

    def _checked(self, source: Emri) -> Emri:
        if source.model != self._near.model:
            raise InputError(
                f"this is the likelihood of {self._near.model} sources, not of {source.model} ones"
            )
        if source.fluxes != self._near.fluxes:
            raise InputError(
                f"this is the likelihood under the fluxes {self._near.fluxes}, and the source has "
                f"{source.fluxes}; see `with_fluxes`"
            )
        return source if source.time_origin is None else source.counted_from(self.time_origin)

    def _source(self, values: list[float]) -> Emri | None:
        """None for values that are out of range."""
        try:
            return self._model.source(*values)
        except InputError:
            return None

    def _slow(self, source: Emri) -> float:
        try:
            return self._exact.log_likelihood(source)
        except InputError:  # the model has no such orbit
            return self._floor

    def _fast(self, source: Emri) -> float:
        try:
            point = self._model.point_of(source, self._space)
        except InputError:
            return self._floor
        orbit, matters = orbit_at(point, self._space, COARSE_STEP), False
        lowest = self._references[0].likelihood.log_likelihood - _DEPTH
        for reference in self._references:
            value, mismatch = reference.evaluate(self._space, orbit, point)
            close = abs(point - reference.point)[ECCENTRICITY] < _ECCENTRICITY_REACH
            if mismatch < _REACH and close and not has_other_sky(point, reference.point):
                return value
            matters |= mismatch < _REACH or value > lowest
        if matters or self._far == "exact":
            return self._slow(source)
        if self._far == "raise":
            raise InputError(_FAR)
        words = (
            f'{_FAR}, so ln L was given as {self._floor:g}; pass far="exact" to get the exact value, slowly'
        )
        warnings.warn(words, RuntimeWarning, stacklevel=2)
        return self._floor
