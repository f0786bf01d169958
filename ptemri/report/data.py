"""What a report is about: a run, its sources one by one, and the truths that belong to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.model import Model
from ptemri.source.orbit import motion
from ptemri.source.orientation import View, sky_axes
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of
from ptemri.store.run_file import Run
from ptemri.store.tree import Tree

_LEAST_OVERLAP = 0.05  # the relative difference of orbital frequency within which a truth is a found source's
_LANDMARKS = 200  # samples that stand for the posterior when the truth's image is chosen


class Reported(NamedTuple):
    """One found source."""

    number: int  # from 1
    fit: Emri
    entry: dict[str, Any]  # of result.json
    posterior: Tree | None
    illustration: Tree
    truth: Floats | None  # the parameters, in the image nearest to what was found

    @property
    def samples(self) -> Floats:
        """Rows of the parameters, from every chain."""
        count = len(self.fit.names())
        return self.posterior["samples"].reshape(-1, count) if self.posterior else np.empty((0, count))

    @property
    def modes(self) -> list[tuple[float, Emri]]:
        """Each mode's weight and best fit."""
        if "posterior" not in self.entry:
            return [(1.0, self.fit)]
        return [
            (mode["weight"], replace(self.fit, **mode["parameters"]))
            for mode in self.entry["posterior"]["modes"]
        ]

    def samples_of(self, mode: int) -> Floats:
        """The rows of `samples` that are of one mode."""
        return self.samples[self.posterior["mode"].ravel() == mode] if self.posterior else self.samples

    @property
    def main_samples(self) -> Floats:
        """Those of the heaviest mode."""
        return self.samples_of(int(np.argmax([weight for weight, _ in self.modes])))

    @property
    def model(self) -> Model:
        """Its waveform model."""
        return model_of(self.fit)


class ReportData(NamedTuple):
    """`truths` is None if none were given; `missed` indexes those with no found counterpart."""

    run: Run
    sources: list[Reported]
    truths: Sequence[Emri] | None
    missed: list[int]


def report_data(run: Run, truths: Sequence[Emri] | None) -> ReportData:
    """Gather what is known of each source."""
    if truths:
        truths = list(map(run.beside, truths))
    illustrations = run.record["illustration"]["sources"]
    partners = _partners(illustrations, truths or [], run.model_name)
    sources = []
    for index, (fit, entry) in enumerate(zip(run.sources, run.result["sources"], strict=True)):
        source = Reported(
            index + 1, fit, entry, run.record["sources"][index]["posterior"], illustrations[index], None
        )
        if truths and index in partners:
            truth, fits = truths[partners[index]], [mode for _, mode in source.modes]
            nearest = int(np.argmax([sky_axes(*truth.sky)[2] @ sky_axes(*mode.sky)[2] for mode in fits]))
            source = source._replace(truth=image_among(truth, fits[nearest], source.samples_of(nearest)))
        sources.append(source)
    return ReportData(
        run, sources, truths, [i for i in range(len(truths or [])) if i not in partners.values()]
    )


def fundamentals(source: Emri, times: Floats) -> Floats:
    """Rows of the three orbital frequencies (Hz) at increasing times; NaN after the plunge."""
    orbit = model_of(source).orbit_of(source, min(times[0], 0.0))
    return np.where(times[:, None] <= orbit.plunge_time, motion(orbit, times).frequency, np.nan)


def image_among(truth: Emri, fit: Emri, samples: Floats) -> Floats:
    """Of the parameters that give the truth's waveform, those nearest to the samples or the best fit.

    The best fit alone will not do: a truth in its twin's mode is as far from it in either image.
    """
    model = model_of(fit)
    landmarks = [fit, *(type(fit)(*row) for row in samples[:: len(samples) // _LANDMARKS + 1])]
    pairs = [(model.nearest_image(truth, landmark), landmark) for landmark in landmarks]
    image, _ = max(pairs, key=lambda pair: _spin_alignment(*map(model.view_of, pair)))
    return model.unwrapped([image], fit)[0]


def _spin_alignment(first: View, second: View) -> float:
    sines = np.sqrt((1 - first.cos_viewing**2) * (1 - second.cos_viewing**2))
    return sines * np.cos(first.polarisation - second.polarisation) + first.cos_viewing * second.cos_viewing


def _partners(illustrations: list[Tree], truths: Sequence[Emri], model: str) -> dict[int, int]:
    """Found sources' truths, by index. The closest pairs are made first, and no truth serves twice."""
    candidates = []
    for found, illustration in enumerate(illustrations):
        for true, truth in enumerate(truths):
            if truth.model != model:
                continue
            ratio = fundamentals(truth, illustration["time"])[:, 0] / illustration["fundamentals"][:, 0]
            candidates.append((np.median(np.nan_to_num(np.abs(ratio - 1), nan=1.0)), found, true))
    partners: dict[int, int] = {}
    for distance, found, true in sorted(candidates):
        if distance < _LEAST_OVERLAP and found not in partners and true not in partners.values():
            partners[found] = true
    return partners
