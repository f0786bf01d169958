"""Found sources beside true ones: the overlap of their waveforms, and their parameters."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.analysis.setup import source_list
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.observation import observe
from ptemri.run.time_shift import best_shift
from ptemri.source.coordinates import ALL, POLARISATION
from ptemri.source.orientation import sky_axes
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_named, model_of
from ptemri.store.provenance import silent_data
from ptemri.store.readers.hdf5.mojito_catalogue import is_mojito_catalogue
from ptemri.store.readers.hdf5.orbit_file import ECLIPTIC_FROM_EQUATORIAL
from ptemri.store.readers.hdf5_file import open_hdf5
from ptemri.store.run_file import Run, read_run
from ptemri.store.source_fluxes import Allowed, KnownFluxes, allowed_names
from ptemri.store.sources import sources_in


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
    # For Mojito's catalogue: the basis of the polarisations that fits best, and the overlap on each.
    basis: str | None = None
    basis_overlaps: dict[str, float] | None = None

    @property
    def needed(self) -> float:
        """The overlap that counts as a recovery. Noise alone moves the best fit by some 7/SNR^2."""
        return model_named(self.truth.model).tuning.recovery - 25 / self.snr**2 if self.snr else -math.inf

    @property
    def recovered(self) -> bool:
        """Whether the overlap is high enough. A source that is too faint to need any is never recovered."""
        return self.overlap is not None and self.overlap >= self.needed > 0


def compare_run(
    folder: Path | str | Run, truths: Emri | Sequence[Emri] | Path | str, *, allow_import: Allowed = ()
) -> list[Match]:
    """Compare a finished run's sources with the true ones. The data file is not needed.

    Both are taken in the run's waveform model, on its sampling and under the instrument's nominal noise.
    Each has its own fluxes; a truth with the run's takes the table that the run keeps.

    Args:
        folder: The run's folder, or what `read_run` returns.
        truths: A true source, several, or a file of them. Each is carried to the run's time origin. Those
            of Mojito's catalogue are tried with their polarisations on the ecliptic's basis and the ICRS's.
        allow_import: As for `read_sources`.

    Returns:
        For each true source, its best match.

    Example:
        >>> (match,) = ptemri.compare_run(folder, source)
        >>> match.recovered, match.overlap > 0.99
        (True, True)
    """
    if not isinstance(folder, Run | str | os.PathLike):
        raise InputError(f"a run must be its folder, or what read_run returns, not {type(folder).__name__}")
    run, of_mojito = folder if isinstance(folder, Run) else read_run(folder, with_record=False), False
    if isinstance(truths, str | os.PathLike):
        path = Path(truths)
        truths = sources_in(path, None, KnownFluxes(allowed_names(allow_import), run.model))
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                of_mojito = is_mojito_catalogue(file)
    observation = observe(silent_data(run.data), math.inf, estimate_noise=False)
    likelihood = ExactLikelihood(observation, run.model.variant(run.config["likelihood"]["model"]))
    templates = [likelihood.whiten(likelihood.template(source)) for source in run.sources]

    def nearest(truth: Emri) -> Match:
        signal = likelihood.whiten(likelihood.template(truth))
        match = Match(truth, math.sqrt(inner(signal, signal)), None, None, None)
        if overlaps := [overlap(signal, template) for template in templates]:
            best = overlaps.index(max(overlaps))
            found, twin = _aligned(run.sources[best], truth)
            match = match._replace(place=best, found=found, overlap=overlaps[best], twin=twin)
        return match

    def nearest_on_either_basis(truth: Emri) -> Match:
        tried = {"ecliptic": nearest(truth), "ICRS": nearest(on_icrs_basis(truth))}
        overlaps = {basis: match.overlap or 0.0 for basis, match in tried.items()}
        basis = max(overlaps, key=overlaps.__getitem__)
        return tried[basis]._replace(basis=basis, basis_overlaps=overlaps)

    match_of = nearest_on_either_basis if of_mojito and templates else nearest
    matches = [match_of(run.beside(truth)) for truth in source_list(truths)]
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
    values = model.unwrapped([model.nearest_image(source, truth)], truth)[0]
    return replace(source, **dict(zip(source.names(), values, strict=True))), twin


def on_icrs_basis(source: Emri) -> Emri:
    """The source that has on the ICRS's basis the h+ and hx that this one has on the ecliptic's."""
    p, q, travel = sky_axes(*source.sky)
    turned = np.cross(ECLIPTIC_FROM_EQUATORIAL[:, 2], travel)  # p, for the pole of the equator
    return model_of(source).turned(source, math.atan2(turned @ q, turned @ p) * np.eye(ALL)[POLARISATION])
