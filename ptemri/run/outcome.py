"""What a finished search hands over: the bodies of result.json and run.h5."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.posterior.edges import CUTTING, cut_keys, foretold_extent, sampled_extent
from ptemri.posterior.modes import LEAST_WEIGHT
from ptemri.posterior.summary import TOLERATED_ERROR
from ptemri.run.doubts import PRIOR_CUTS
from ptemri.run.illustration import illustrate
from ptemri.run.odds import false_alarm_entry, search_entries
from ptemri.sampler.modes import has_other_sky
from ptemri.sampler.state import Counters
from ptemri.search.admission import KEPT_TRACKS
from ptemri.search.progress import CHAIN_COLUMNS, LADDER_COLUMNS, UPTAKE_COLUMNS, Archive, Found, Progress
from ptemri.search.stages import vet
from ptemri.search.workspace import Workspace
from ptemri.source.fluxes.table import flux_record, table_arrays
from ptemri.source.orbit import plunge_parameters
from ptemri.store.tree import Tree
from ptemri.tracks.merge import track_times

_CUT_SHORT = "the search reached search.max_evaluations, so it may have missed a source, however loud"


def _reported(progress: Progress, archive: Archive) -> list[tuple[Found, dict[str, Any]]]:
    """Each source with its posterior, which is empty if none was drawn."""
    posteriors = archive.posteriors + [{}] * len(progress.sources)
    return [
        (found, posterior)
        for found, posterior in zip(progress.sources, posteriors, strict=False)
        if not found.is_residual
    ]


def _modes(workspace: Workspace, found: Found, posterior: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of a posterior, in the order that its samples name them. Early checkpoints knew only one."""
    points, weights = np.vstack([found.point, found.other_modes]), posterior.get("mode_weights", [1.0])
    return [
        {"weight": float(weight), "parameters": workspace.model.source_at(point, workspace.space).as_dict()}
        for point, weight in zip(points, weights, strict=True)
    ]


def _cut_by_prior(workspace: Workspace, found: Found, posterior: dict[str, Any]) -> list[str]:
    """By the samples; or by the Fisher matrix, where there are none."""
    prior = workspace.prior
    if posterior.keys() >= {"mode", "plunge_time"}:  # which the earliest checkpoints' samples lack
        return cut_keys(prior, sampled_extent(prior, posterior))
    return cut_keys(prior, foretold_extent(workspace.observation, prior, found.point, found.snr, CUTTING))


def _flags(workspace: Workspace, found: Found, posterior: dict[str, Any], least_snr: float) -> list[str]:
    weights = posterior.get("mode_weights", [1.0])[1:]
    rivals = found.other_modes[np.flatnonzero(np.greater_equal(weights, LEAST_WEIGHT))]
    elsewhere = [has_other_sky(found.point, rival) for rival in rivals]
    doubts = {
        "rival_labelling": not all(elsewhere),
        "likelihood_inexact": posterior.get("likelihood_error", 0) > TOLERATED_ERROR,
        "below_threshold": found.snr < least_snr,
    }
    found = found._replace(second_sky=found.second_sky or any(elsewhere))
    cuts = [PRIOR_CUTS + key for key in _cut_by_prior(workspace, found, posterior)]
    return vet.flags(found) + [name for name, holds in doubts.items() if holds] + cuts


def _describe(
    workspace: Workspace, found: Found, posterior: dict[str, Any], least_snr: float
) -> dict[str, Any]:
    source = workspace.model.source_at(found.point, workspace.space)
    *_, eccentricity, time, _ = plunge_parameters(workspace.model.orbit_of(source)).tolist()
    entry = {
        "model": source.model,
        "parameters": source.as_dict(),
        "snr": found.snr,
        "plunge_time": time,
        "plunge_eccentricity": eccentricity,
        "flags": _flags(workspace, found, posterior, least_snr),
        "log_odds": found.log_odds,
    }
    if not least_snr:  # noise was calibrated for a blind search
        entry["false_alarm"] = false_alarm_entry(workspace.odds.candidates, found.statistic)
    if posterior:
        entry["intervals"] = dict(zip(source.names(), posterior["intervals"].tolist(), strict=True))
        entry["posterior"] = {
            "converged": posterior["converged"],
            "effective_samples": float(posterior["effective_samples"].min()),
            "r_hat": float(posterior["r_hat"].max()),
            "log_evidence": posterior["log_evidence"],
            "log_evidence_error": posterior["log_evidence_error"],
            "likelihood_error": posterior.get("likelihood_error"),
            "modes": _modes(workspace, found, posterior),
        }
    return entry


def result(workspace: Workspace, progress: Progress, archive: Archive) -> dict[str, Any]:
    """The sources, loudest first, and how near anything else came to being one."""
    cut_short = 0 < workspace.config.search.max_evaluations <= archive.counters.work["evaluations"]
    least_snr = (
        workspace.config.search.nominal_threshold if progress.starts else 0.0
    )  # a fit keeps every source
    return {
        "model": workspace.model.name,
        **({"fluxes": flux_record(workspace.model.fluxes)} if workspace.model.fluxes.table else {}),
        "blind": not progress.starts,
        "sources": [_describe(workspace, *pair, least_snr) for pair in _reported(progress, archive)],
        "warnings": list(dict.fromkeys(workspace.warnings))
        + [_CUT_SHORT] * (cut_short and not progress.starts),
        **({} if progress.starts else search_entries(workspace, progress, archive)),
        "threshold": least_snr or workspace.threshold,
        "loudest_rejected_snr": float(archive.loudest_rejected),
        "evaluations": archive.counters.work["evaluations"],
    }


def _rates(counters: Counters) -> Tree:
    return {
        name: np.array([counters.proposed[name], counters.accepted[name]])
        for name in sorted(counters.proposed)
    }


def _table(columns: Sequence[str], parts: list[Floats]) -> Tree:
    rows = np.concatenate([np.empty((0, len(columns))), *parts])
    return {name: np.ascontiguousarray(column) for name, column in zip(columns, rows.T, strict=True)}


def record(workspace: Workspace, progress: Progress, archive: Archive) -> Tree:
    """How the search went. docs/formats.md describes each entry."""
    tracks, reported = archive.found_tracks or archive.tracks[:KEPT_TRACKS], _reported(progress, archive)
    columns = (*CHAIN_COLUMNS, *workspace.model.coordinate_names, "latitude", "longitude")
    times, table = track_times(workspace.matched_filter), workspace.model.fluxes.table
    return {
        **({"fluxes": table_arrays(table)} if table else {}),
        "reference_time": workspace.space.reference,
        "chains": _table(columns, archive.chains),
        "ladder": _table(LADDER_COLUMNS, archive.ladder),
        "uptake": _table(UPTAKE_COLUMNS, archive.uptake),
        "moves": _rates(archive.counters),
        "posterior_moves": _rates(archive.posterior_counters),
        "work": dict(sorted(archive.counters.work.items())),
        "tracks": {
            "time": times,
            "frequency": np.reshape([track.curve for track in tracks], (-1, len(times))),
            "significance": np.array([track.finding.significance for track in tracks]),
            "support": np.array([track.support for track in tracks], int),
        },
        "constraints": _table(("round", "n", "k", "time", "frequency", "uncertainty"), archive.constraints),
        "illustration": illustrate(workspace, progress.sources),
        "sources": [
            {
                "posterior": posterior | {"names": list(workspace.model.source_type.names())}
                if posterior
                else None
            }
            | {
                "amplitude_misfit": found.amplitude_misfit,
                "residual_power": found.residual_power,
                "unevenness": found.unevenness,
            }
            for found, posterior in reported
        ],
    }
