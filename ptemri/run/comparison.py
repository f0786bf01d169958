"""Found sources beside true ones: the overlap of their waveforms, and their parameters."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.observation import observe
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

    @property
    def needed(self) -> float:
        """The overlap that counts as a recovery. Noise alone moves the best fit by some 7/SNR^2."""
        return 0.995 - 25 / self.snr**2 if self.snr else -math.inf

    @property
    def recovered(self) -> bool:
        """Whether the overlap is high enough. A source that is too faint to need any is never recovered."""
        return self.overlap is not None and self.overlap >= self.needed > 0


def compare_run(folder: Path | str, truths: Sequence[Source]) -> list[Match]:
    """Each true source's best match, under the instrument's nominal noise. The data file is not needed."""
    run = read_run(folder, with_record=False)
    likelihood = ExactLikelihood(observe(silent_data(run.data), math.inf, estimate_noise=False))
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
    return matches


def _aligned(source: Source, truth: Source) -> tuple[Source, bool]:
    """The same waveform or its twin, whichever has the angles nearest to the truth's; and which it is."""
    view = view_of(source)
    twin = math.cos(2 * (view.polarisation - view_of(truth).polarisation)) < 0
    if twin:
        view = view._replace(polarisation=view.polarisation + math.pi / 2, gamma=view.gamma + math.pi / 2)
        source = dataclasses.replace(source, **ecliptic_angles(view, source.latitude, source.longitude))
    return Source(*unwrapped([nearest_image(source, truth)], truth)[0]), twin
