"""Found sources beside true ones: the overlap of their waveforms, and their parameters."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.observation import observe
from ptemri.source.constants import TWO_PI
from ptemri.source.orientation import ecliptic_angles, view_of
from ptemri.source.parameters import Source
from ptemri.store.provenance import silent_data
from ptemri.store.run_file import read_run

_PERIODS = dict.fromkeys(("longitude", "spin_phi", "phase0", "alpha0"), TWO_PI) | {"gamma0": math.pi}


class Match(NamedTuple):
    """A true source, its optimal SNR, and the found one (by its place in the result) that is most like it."""

    truth: Source
    snr: float
    place: int | None
    found: Source | None
    overlap: float | None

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
            match = match._replace(
                place=best, found=aligned(run.sources[best], truth), overlap=overlaps[best]
            )
        matches.append(match)
    return matches


def aligned(source: Source, truth: Source) -> Source:
    """The same waveform, in the parameters that lie nearest to the truth's."""
    view = view_of(source)
    if math.cos(view.polarisation - view_of(truth).polarisation) < 0:
        turned = view._replace(polarisation=view.polarisation + math.pi)
        source = dataclasses.replace(source, **ecliptic_angles(turned, source.latitude, source.longitude))
    ours, theirs = source.as_dict(), truth.as_dict()
    unwound = {
        key: theirs[key] + math.remainder(ours[key] - theirs[key], turn) for key, turn in _PERIODS.items()
    }
    return dataclasses.replace(source, **unwound)
