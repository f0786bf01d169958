"""Found sources beside true ones: the overlap of their waveforms, and their parameters."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.observation import observe
from ptemri.run.time_shift import best_shift
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_named, model_of
from ptemri.store.provenance import silent_data
from ptemri.store.run_file import read_run
from ptemri.store.source_fluxes import KnownFluxes


class Match(NamedTuple):
    """A true source, its optimal SNR, and the found one (by its place in the result) that is most like it."""

    truth: Emri
    snr: float
    place: int | None
    found: Emri | None
    overlap: float | None
    twin: bool = False  # whether `found` is the twin of the result's, which the overlap is of
    # Where the truth is not recovered: the best overlap of any found source with the truth at t + shift.
    shifted_overlap: float | None = None
    time_shift: float | None = None  # s
    shifted_place: int | None = None

    @property
    def needed(self) -> float:
        """The overlap that counts as a recovery. Noise alone moves the best fit by some 7/SNR^2."""
        return model_named(self.truth.model).tuning.recovery - 25 / self.snr**2 if self.snr else -math.inf

    @property
    def recovered(self) -> bool:
        """Whether the overlap is high enough. A source that is too faint to need any is never recovered."""
        return self.overlap is not None and self.overlap >= self.needed > 0


def compare_run(folder: Path | str, truths: Sequence[Emri]) -> list[Match]:
    """Compare a finished run's sources with the true ones. The data file is not needed.

    Both are taken in the run's waveform model, on its sampling and under the instrument's nominal noise.
    Each has its own fluxes; a truth with the run's takes the table that the run keeps.

    Args:
        folder: The run's folder.
        truths: The true sources.

    Returns:
        For each true source, its best match.

    Example:
        >>> (match,) = ptemri.compare_run(folder, [source])
        >>> match.recovered, match.overlap > 0.99
        (True, True)
    """
    run = read_run(folder, with_record=False)
    observation = observe(silent_data(run.data), math.inf, estimate_noise=False)
    likelihood = ExactLikelihood(observation, run.model.variant(run.config["likelihood"]["model"]))
    templates = [likelihood.whiten(likelihood.template(source)) for source in run.sources]
    matches = []
    for truth in map(KnownFluxes(model=run.model).beside_run, truths):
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


def _aligned(source: Emri, truth: Emri) -> tuple[Emri, bool]:
    """The same waveform or its twin, whichever has the angles nearest to the truth's; and which it is."""
    if source.model != truth.model:
        return source, False
    model = model_of(source)
    turn = model.view_of(source).polarisation - model.view_of(truth).polarisation
    if twin := bool(model.twin.any()) and math.cos(2 * turn) < 0:
        source = model.turned(source, model.twin)
    return model.source(*model.unwrapped([model.nearest_image(source, truth)], truth)[0]), twin
