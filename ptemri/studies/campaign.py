"""An injection campaign: many independent searches, dealt out to the ranks, each saved as it ends."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.run.tabulation import tabulating_on_root
from ptemri.source.fluxes.table import flux_record
from ptemri.store.run_folder import WriteError, json_bytes, read_json, reason, replace_file
from ptemri.studies.injection import Protocol, run_trial

SUMMARY = "campaign.json"
_ONE_SIGMA = 0.6827
_SHORTEST = 1e6  # s


def _trial_file(folder: Path, snr: float, index: int) -> Path:
    return folder / f"snr{snr:g}-{index:05d}.json"


def _as_begun(folder: Path, config: Config) -> Config:
    """A campaign from before the thresholds were calibrated goes on with its own."""
    if not (folder / SUMMARY).exists() or "false_alarm" in read_json(folder / SUMMARY)["config"]["search"]:
        return config
    return config.model_copy(update={"search": config.search.model_copy(update={"false_alarm": 0.0})})


def _open_folder(folder: Path, config: Config, protocol: Protocol) -> None:
    """Start a campaign, or check that the one in the folder has the same settings."""
    settings = config.model_dump(mode="json", exclude={"checkpoint"})
    fluxes = config.ranges().model.fluxes
    table = {"fluxes": flux_record(fluxes)} if fluxes.table else {}
    if (folder / SUMMARY).exists():
        stored = read_json(folder / SUMMARY)
        before = (
            Config(**stored["config"]).model_dump(mode="json")
            | Protocol(**stored.get("protocol", {}))._asdict()
        )
        if changed := [key for key, value in (settings | protocol._asdict()).items() if value != before[key]]:
            raise InputError(f"{folder} holds a campaign with other settings of {', '.join(changed)}")
        if fluxes.table and fluxes.table.sha256 != stored["fluxes"]["sha256"]:
            raise InputError(
                f"{folder} holds a campaign with another table of {fluxes.name}: the class has changed"
            )
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {reason(error)}") from error
    replace_file(folder / SUMMARY, json_bytes({"config": settings, "protocol": protocol._asdict()} | table))


def _flagged(trials: list[dict[str, Any]]) -> list[int]:
    return [sum(bool(trial["sources"][0]["flags"]) for trial in trials), len(trials)]


def _row(snr: float, trials: list[dict[str, Any]]) -> dict[str, Any]:
    recovered = sum(trial["recovered"] for trial in trials)
    interval = stats.binomtest(recovered, len(trials)).proportion_ci(_ONE_SIGMA, method="wilson")
    return {
        "snr": snr,
        "trials": len(trials),
        "recovered": recovered,
        "interval": [interval.low, interval.high],
        "detected": sum(bool(trial["sources"]) for trial in trials),
        "tracks_only": sum(bool(trial.get("tracks")) and not trial["sources"] for trial in trials),
        # Of the loudest fits, as [flagged, all].
        "right_fits": _flagged([trial for trial in trials if trial["recovered"]]),
        "wrong_fits": _flagged([trial for trial in trials if trial["sources"] and not trial["recovered"]]),
        "false_sources": sum(max(len(trial["sources"]) - (snr > 0), 0) for trial in trials),
        "loudest_rejected_snr": sorted(trial["loudest_rejected_snr"] for trial in trials),
        "median_cpu_seconds": float(np.median([trial["cpu"] for trial in trials])),
        "most_cpu_seconds": max(trial["cpu"] for trial in trials),
        "median_evaluations": float(np.median([trial["evaluations"] for trial in trials])),
    }


def summarise(trials: list[dict[str, Any]]) -> dict[str, Any]:
    """The fraction recovered at each SNR, and the P-P test of any posteriors."""
    snrs = sorted({trial["snr"] for trial in trials})
    summary: dict[str, Any] = {"rows": [_row(snr, [t for t in trials if t["snr"] == snr]) for snr in snrs]}
    if quantiles := [trial["quantiles"] for trial in trials if "quantiles" in trial]:
        names = next(trial["truth"] for trial in trials if "quantiles" in trial)
        columns = {
            name: list(column) for name, *column in zip(names, *quantiles, strict=True) if None not in column
        }
        summary["quantiles"] = columns
        summary["ks_p_values"] = {
            name: stats.kstest(column, "uniform").pvalue for name, column in columns.items()
        }
        summary["modes"] = _mode_calibration([trial for trial in trials if "true_mode" in trial])
    return summary


def _mode_calibration(trials: list[dict[str, Any]]) -> dict[str, float]:
    """How often the heaviest of several modes held the truth, beside what the weights foretell."""
    weights = [
        np.array([mode["weight"] for mode in trial["sources"][0]["posterior"]["modes"]]) for trial in trials
    ]
    several = [
        (each, trial["true_mode"]) for each, trial in zip(weights, trials, strict=True) if each.max() < 0.99
    ]
    heaviest = np.array([each.max() for each, _ in several])
    return {
        "trials": len(several),
        "heaviest_was_true": sum(int(each.argmax() == true) for each, true in several),
        "expected": float(heaviest.sum()),
        "spread": float(np.sqrt(heaviest @ (1 - heaviest))),
    }


def run_campaign(
    ranks: World,
    config: Config,
    snrs: Sequence[float],
    count: int,
    folder: Path,
    tell: Callable[[dict[str, Any]], None],
    protocol: Protocol,
) -> dict[str, Any] | None:
    """Run the trials that the folder lacks. Rank 0 gets the summary of all that it holds. Collective."""
    if not all(0 <= snr < 1e6 for snr in snrs):
        raise InputError("--snr must be 0 (for noise alone) or a positive number below a million")
    if ranks.size % protocol.ranks:
        raise InputError(f"--ranks-per-trial {protocol.ranks} must divide the number of ranks, {ranks.size}")
    if protocol.from_truth and 0 in snrs:
        raise InputError("--from-truth needs a source, and --snr 0 has none")
    if not _SHORTEST <= protocol.duration < math.inf:
        raise InputError(f"--duration {protocol.duration:g} must be at least {_SHORTEST:g} s")

    config = ranks.broadcast(tabulating_on_root(ranks, lambda: _as_begun(folder, config).tabulated()))

    def missing() -> list[tuple[float, int]]:
        _open_folder(folder, config, protocol)
        wanted = [(snr, index) for snr in dict.fromkeys(snrs) for index in range(count)]
        return [trial for trial in wanted if not _trial_file(folder, *trial).exists()]

    wanted, group = (
        ranks.broadcast(on_root(ranks, missing, InputError, WriteError)),
        ranks.split(protocol.ranks),
    )
    for snr, index in wanted[ranks.rank // protocol.ranks :: ranks.size // protocol.ranks]:
        if outcome := run_trial(config, snr, index, group, protocol):
            replace_file(_trial_file(folder, snr, index), json_bytes(outcome))
            tell(outcome)
    ranks.barrier()
    if ranks.rank:
        return None
    summary = read_json(folder / SUMMARY) | summarise(
        [read_json(path) for path in sorted(folder.glob("snr*.json"))]
    )
    replace_file(folder / SUMMARY, json_bytes(summary))
    return summary
