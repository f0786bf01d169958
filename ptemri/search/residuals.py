"""The data less known sources, and exact likelihoods on that. Any rank may ask, but few have the memory."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, heterodyne
from ptemri.likelihood.heterodyne.plunge import Continued, continued
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.observation import Observation, with_own_spectrum
from ptemri.source.coordinates import Space
from ptemri.source.model import Model

_SPARE_TEMPLATES = 1  # that are kept beside those in use


class Residuals:
    """Sources are given as full points. Templates and spectra are kept, but change no answer."""

    def __init__(self, observation: Observation, model: Model, space: Space) -> None:
        self.observation, self.model, self.space = observation, model, space
        self._templates: dict[bytes, Continued] = {}  # the latest last
        self._spectra: dict[bytes, Spectrum] = {b"": observation.spectrum}
        self._exact: dict[bytes, ExactLikelihood] = {}  # the latest alone

    def _template(self, point: Floats, in_use: int) -> Continued:
        if (template := self._templates.pop(point.tobytes(), None)) is None:
            for key in list(self._templates)[: -(in_use + _SPARE_TEMPLATES)]:
                del self._templates[key]
            template = continued(self.observation, self.model, self.model.source_at(point, self.space))
        return self._templates.setdefault(point.tobytes(), template)

    def _less(self, points: Sequence[Floats]) -> Observation:
        channels = self.observation.channels.copy() if points else self.observation.channels
        for point in points:
            template = self._template(point, len(points))
            channels[:, : template.stop] -= template.signal
        return replace(self.observation, channels=channels)

    def spectrum(self, points: Sequence[Floats], known: Spectrum | None = None) -> Spectrum:
        """That of the data less some sources. It is `known` if another rank has measured it."""
        if (key := np.array(points).tobytes()) not in self._spectra:
            self._spectra[key] = known or with_own_spectrum(self._less(points)).spectrum
        return self._spectra[key]

    def without(self, points: Sequence[Floats]) -> Observation:
        """The observation less some sources, with the noise of what is left."""
        return replace(self._less(points), spectrum=self.spectrum(points))

    def likelihood_about(self, point: Floats, others: Sequence[Floats]) -> ExactLikelihood:
        """For a source, in the data less others. It would raise the noise estimate, so that omits it."""
        if (key := np.array([*others, point]).tobytes()) not in self._exact:
            self._exact.clear()
            data = replace(self._less(others), spectrum=self.spectrum([*others, point]))
            self._exact[key] = ExactLikelihood(data, self.model)
        return self._exact[key]

    def products(self, exact: ExactLikelihood, point: Floats) -> tuple[float, float]:
        """<d|h> and <h|h> of a source."""
        whitened = exact.whiten(self._template(point, len(self._templates)).signal)
        return inner(exact.data, whitened), inner(whitened, whitened)

    def exact_snr(self, point: Floats, others: Sequence[Floats]) -> float:
        """The matched-filter SNR of a source, in the data less others."""
        match, power = self.products(self.likelihood_about(point, others), point)
        return match / power**0.5 if power else 0.0

    def heterodyne(self, exact: ExactLikelihood, point: Floats) -> Heterodyne:
        """The fast likelihood near a source."""
        return heterodyne(exact, self.model, self.space, point, self._template(point, len(self._templates)))
