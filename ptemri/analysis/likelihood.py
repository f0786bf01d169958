"""The fast likelihood as a plain callable, for other samplers."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ptemri.analysis.setup import check_source
from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, heterodyne, twin_log_likelihoods
from ptemri.likelihood.heterodyne.plunge import continued
from ptemri.lisa.data import TDIData
from ptemri.lisa.observation import observe, with_own_spectrum
from ptemri.sampler.modes import has_other_sky
from ptemri.source.coordinates import ECCENTRICITY, Space, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.parameters import Emri
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of
from ptemri.store.readers import data_of

_REACH = 200.0  # <dh|dh> from a reference, up to which the fast likelihood holds
_ECCENTRICITY_REACH = 0.03
_RISE = 30.0  # in ln L above a reference, which shows that it is not at the peak
_MOST_REFERENCES = 8
_FAR = (
    "the waveform is far from the likelihood's reference, where the fast likelihood does not hold, so ln L "
    'was given as -inf; pass far="exact" to get the exact value there, slowly'
)


class _Reference(NamedTuple):
    point: Floats
    likelihood: Heterodyne


class Likelihood:
    """ln p(data | source) - ln p(data | noise), fast near one source. It can be pickled.

    It is exact at a reference, and approximates a waveform's difference from that, up to a squared SNR of
    200. A new reference, which costs one exact template, is made where the likelihood rises well above the
    old one's, and where distant parameters give nearly the same waveform.

    Args:
        data: The data, or a file of them.
        near: The first reference. Its model and its fluxes are the likelihood's.
        far: What a waveform beyond that reach gives: "reject" is -inf with a `RuntimeWarning`, "exact" is
            the exact value, thousands of times more slowly, and "raise" is an `InputError`.
        estimate_noise: Whether the noise is measured in the data less `near`, or is the instrument's formula.

    Attributes:
        names: The parameters, in the order that a call takes them.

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
        estimate_noise: bool = True,
    ) -> None:
        check_source(near)
        near = near.with_fluxes(model_of(near).fluxes)  # with its table, so that a pickle needs no class
        if far not in ("reject", "exact", "raise"):
            raise InputError(f'far = {far!r} must be "reject", "exact" or "raise"')
        observation = observe(data_of(data), math.inf, estimate_noise=estimate_noise)
        self.names, self._near, self._far, self._observation = near.names(), near, far, observation
        self._derive()
        template, left = continued(observation, self._model, near), observation.channels.copy()
        left[:, : template.stop] -= template.signal
        self._observation = replace(
            observation, spectrum=with_own_spectrum(replace(observation, channels=left)).spectrum
        )
        self._derive()
        point = self._model.point_of(near, self._space)
        self._references = [
            _Reference(point, heterodyne(self._exact, self._model, self._space, point, template))
        ]
        for warning in observation.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def _derive(self) -> None:
        """What a pickle leaves out."""
        self._model, sampling = model_of(self._near), self._observation.sampling
        self._space: Space = prior_about(self._model, [self._near], sampling.t0).space(
            sampling.t0, sampling.end
        )
        self._exact = ExactLikelihood(self._observation, self._model)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_model", "_space", "_exact")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._derive()

    def __call__(self, parameters: Emri | Mapping[str, float] | ArrayLike) -> Any:
        """The log-likelihood.

        Args:
            parameters: A source; a mapping with all of `names`; their values in order; or rows of those.

        Returns:
            A number, or an array of one for each row. It is -inf for parameters that describe no orbit.
        """
        if not isinstance(parameters, Emri | Mapping) and np.ndim(parameters) == 2:
            return np.array([self(row) for row in np.asarray(parameters)])
        return -math.inf if (source := self._source(parameters)) is None else self._fast(source)

    def exact(self, parameters: Emri | Mapping[str, float] | ArrayLike) -> float:
        """The log-likelihood of a whole template, which holds everywhere. It takes one set of parameters."""
        source = self._source(parameters)
        return -math.inf if source is None else self._exact.log_likelihood(source)

    def _source(self, parameters: Emri | Mapping[str, float] | ArrayLike) -> Emri | None:
        """None for values that are out of range."""
        if isinstance(parameters, Emri):
            if parameters.model != self._near.model:
                raise InputError(
                    f"this is the likelihood of {self._near.model} sources, not of {parameters.model} ones"
                )
            if parameters.fluxes != self._near.fluxes:
                raise InputError(
                    f"this is the likelihood under the fluxes {self._near.fluxes}, and the source has "
                    f"{parameters.fluxes}; see `with_fluxes`"
                )
            return parameters
        if isinstance(parameters, Mapping):
            if missing := [name for name in self.names if name not in parameters]:
                raise InputError(f"the parameters lack {', '.join(missing)}")
            parameters = [parameters[name] for name in self.names]
        if (values := np.asarray(parameters, float)).shape != (len(self.names),):
            raise InputError(
                f"give the {len(self.names)} parameters {self.names}, not an array of shape {values.shape}"
            )
        try:
            return self._model.source(*values.tolist())
        except InputError:
            return None

    def _fast(self, source: Emri) -> float:
        try:
            point = self._model.point_of(source, self._space)
        except InputError:  # the model has no such orbit
            return -math.inf
        orbit, wanted = orbit_at(point, self._space, COARSE_STEP), False
        for reference in self._references if len(orbit.nodes) else ():
            value, _, mismatch = twin_log_likelihoods(self._space.physics, reference.likelihood, orbit, point)
            higher = value > reference.likelihood.log_likelihood + _RISE
            close = abs(point - reference.point)[ECCENTRICITY] < _ECCENTRICITY_REACH
            if mismatch < _REACH and close and not higher and not has_other_sky(point, reference.point):
                return value
            wanted |= higher or mismatch < _REACH
        if wanted:
            return self._move_to(source, point)
        if self._far == "raise":
            raise InputError(_FAR.partition(", so")[0])
        if self._far == "reject":
            warnings.warn(_FAR, RuntimeWarning, stacklevel=3)
            return -math.inf
        value = self._exact.log_likelihood(source)
        best = max(reference.likelihood.log_likelihood for reference in self._references)
        return self._move_to(source, point) if value > best - _RISE and len(orbit.nodes) else value

    def _move_to(self, source: Emri, point: Floats) -> float:
        """Add a reference. The highest are tried first, and the lowest is dropped."""
        template = continued(self._observation, self._model, source)
        likelihood = heterodyne(self._exact, self._model, self._space, point, template)
        self._references = sorted(
            [_Reference(point, likelihood), *self._references[: _MOST_REFERENCES - 1]],
            key=lambda reference: -reference.likelihood.log_likelihood,
        )
        # As a later call would round it.
        orbit = orbit_at(point, self._space, COARSE_STEP)
        return twin_log_likelihoods(self._space.physics, likelihood, orbit, point)[0]
