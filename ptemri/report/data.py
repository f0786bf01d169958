"""What a report is about: a run, its sources one by one, and the truths that belong to them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.orbit import motion, orbit_of
from ptemri.source.parameters import NAMES, Source
from ptemri.source.symmetry import nearest_image, unwrapped
from ptemri.store.run_file import Run
from ptemri.store.tree import Tree

_LEAST_OVERLAP = 0.05  # the relative difference of orbital frequency within which a truth is a found source's
_LANDMARKS = 200  # samples that stand for the posterior when the truth's image is chosen


class Reported(NamedTuple):
    """One found source."""

    number: int  # from 1
    fit: Source
    entry: dict[str, Any]  # of result.json
    posterior: Tree | None
    illustration: Tree
    truth: Floats | None  # the 14 parameters, in the image nearest to what was found

    @property
    def samples(self) -> Floats:
        """Rows of the 14 parameters, from every chain."""
        return (
            self.posterior["samples"].reshape(-1, len(NAMES)) if self.posterior else np.empty((0, len(NAMES)))
        )


class ReportData(NamedTuple):
    """`truths` is None if none were given; `missed` indexes those with no found counterpart."""

    run: Run
    sources: list[Reported]
    truths: Sequence[Source] | None
    missed: list[int]


def report_data(run: Run, truths: Sequence[Source] | None) -> ReportData:
    """Gather what is known of each source."""
    illustrations = run.record["illustration"]["sources"]
    partners = _partners(illustrations, truths or [])
    sources = []
    for index, (fit, entry) in enumerate(zip(run.sources, run.result["sources"], strict=True)):
        source = Reported(
            index + 1, fit, entry, run.record["sources"][index]["posterior"], illustrations[index], None
        )
        if truths and index in partners:
            source = source._replace(truth=image_among(truths[partners[index]], fit, source.samples))
        sources.append(source)
    return ReportData(
        run, sources, truths, [i for i in range(len(truths or [])) if i not in partners.values()]
    )


def fundamentals(source: Source, times: Floats) -> Floats:
    """Rows of the three orbital frequencies (Hz) at increasing times; NaN after the plunge."""
    orbit = orbit_of(source, min(times[0], 0.0))
    return np.where(times[:, None] <= orbit.plunge_time, motion(orbit, times).frequency, np.nan)


def image_among(truth: Source, fit: Source, samples: Floats) -> Floats:
    """Of the parameters that give the truth's waveform, those nearest to the samples or the best fit.

    The best fit alone will not do: a truth in its twin's mode is as far from it in either image.
    """
    landmarks = [fit, *(Source(*row) for row in samples[:: len(samples) // _LANDMARKS + 1])]
    pairs = [(nearest_image(truth, landmark), landmark) for landmark in landmarks]
    image, _ = max(pairs, key=lambda pair: _spin_alignment(*pair))
    return unwrapped([image], fit)[0]


def _spin_alignment(first: Source, second: Source) -> float:
    across = np.sin(first.spin_theta) * np.sin(second.spin_theta) * np.cos(first.spin_phi - second.spin_phi)
    return across + np.cos(first.spin_theta) * np.cos(second.spin_theta)


def _partners(illustrations: list[Tree], truths: Sequence[Source]) -> dict[int, int]:
    """Found sources' truths, by index. The closest pairs are made first, and no truth serves twice."""
    candidates = []
    for found, illustration in enumerate(illustrations):
        for true, truth in enumerate(truths):
            ratio = fundamentals(truth, illustration["time"])[:, 0] / illustration["fundamentals"][:, 0]
            candidates.append((np.median(np.nan_to_num(np.abs(ratio - 1), nan=1.0)), found, true))
    partners: dict[int, int] = {}
    for distance, found, true in sorted(candidates):
        if distance < _LEAST_OVERLAP and found not in partners and true not in partners.values():
            partners[found] = true
    return partners
