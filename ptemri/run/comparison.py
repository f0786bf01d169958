"""Found sources beside true ones: the overlap of their waveforms, and their parameters."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.observation import observe
from ptemri.run.time_shift import best_shift
from ptemri.source.harmonics import MODELS
from ptemri.source.orientation import ecliptic_angles, view_of
from ptemri.source.parameters import Source
from ptemri.source.symmetry import nearest_image, unwrapped
from ptemri.store.provenance import silent_data
from ptemri.store.run_file import read_run


class Match(NamedTuple):
    """A true source, its optimal SNR, and the found one (by its place in the result) that is most like it."""

    truth: Source
    snr: float
    place: int | None
    found: Source | None
    overlap: float | None
    twin: bool = False  # whether `found` is a quarter turn from the result's, which the overlap is of
    # Where the truth is not recovered: the best overlap of any found source with the truth at t + shift.
    shifted_overlap: float | None = None
    time_shift: float | None = None  # s
    shifted_place: int | None = None

    @property
    def needed(self) -> float:
        """The overlap that counts as a recovery. Noise alone moves the best fit by some 7/SNR^2."""
        return 0.995 - 25 / self.snr**2 if self.snr else -math.inf

    @property
    def recovered(self) -> bool:
        """Whether the overlap is high enough. A source that is too faint to need any is never recovered."""
        return self.overlap is not None and self.overlap >= self.needed > 0


def compare_run(folder: Path | str, truths: Sequence[Source]) -> list[Match]:
    """Compare a finished run's sources with the true ones. The data file is not needed.

    Both are taken in the run's waveform model, on its sampling and under the instrument's nominal noise.

    Args:
        folder: The run's folder.
        truths: The true sources.

    Returns:
        For each true source, its best match.
    """
    run = read_run(folder, with_record=False)
    observation = observe(silent_data(run.data), math.inf, estimate_noise=False)
    likelihood = ExactLikelihood(observation, MODELS[run.config["likelihood"]["model"]])
    templates = [likelihood.whiten(likelihood.template(source)) for source in run.sources]
    matches = []
    for truth in truths:
        signal = likelihood.whiten(likelihood.template(truth))
        match = Match(truth, math.sqrt(inner(signal, signal)), None, None, None)
        if overlaps := [overlap(signal, template) for template in templates]:
            best = overlaps.index(max(overlaps))
            found, twin = _aligned(run.sources[best], truth)
            match = match._replace(place=best, found=found, overlap=overlaps[best], twin=twin)
        matches.append(match)
    # A found source that recovers one truth is no shifted copy of another, and each try costs some templates.
    spare = set(range(len(templates))) - {match.place for match in matches if match.recovered}
    for index, match in enumerate(matches):
        if match.place is not None and not match.recovered:
            (best_overlap, shift), place = max(
                (best_shift(likelihood, match.truth, run.sources[place], templates[place]), place)
                for place in spare | {match.place}
            )
            matches[index] = match._replace(
                shifted_overlap=best_overlap, time_shift=shift, shifted_place=place
            )
    return matches


def _aligned(source: Source, truth: Source) -> tuple[Source, bool]:
    """The same waveform or its twin, whichever has the angles nearest to the truth's; and which it is."""
    view = view_of(source)
    twin = math.cos(2 * (view.polarisation - view_of(truth).polarisation)) < 0
    if twin:
        view = view._replace(polarisation=view.polarisation + math.pi / 2, gamma=view.gamma + math.pi / 2)
        source = dataclasses.replace(source, **ecliptic_angles(view, source.latitude, source.longitude))
    return Source(*unwrapped([nearest_image(source, truth)], truth)[0]), twin
