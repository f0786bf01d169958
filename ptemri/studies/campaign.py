"""An injection campaign: many independent searches, dealt out to the ranks, each saved as it ends."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.store.run_folder import WriteError, json_bytes, read_json, reason, replace_file
from ptemri.studies.injection import run_trial

SUMMARY = "campaign.json"
_ONE_SIGMA = 0.6827


def _trial_file(folder: Path, snr: float, index: int) -> Path:
    return folder / f"snr{snr:g}-{index:05d}.json"


def _open_folder(folder: Path, config: Config) -> None:
    """Start a campaign, or check that the one in the folder has the same settings."""
    settings = config.model_dump(mode="json", exclude={"checkpoint"})
    if (folder / SUMMARY).exists():
        before = Config(**read_json(folder / SUMMARY)["config"]).model_dump(mode="json")
        if changed := [section for section in settings if settings[section] != before[section]]:
            raise InputError(f"{folder} holds a campaign with other settings of {', '.join(changed)}")
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {reason(error)}") from error
    replace_file(folder / SUMMARY, json_bytes({"config": settings}))


def _row(snr: float, trials: list[dict[str, Any]]) -> dict[str, Any]:
    recovered = sum(trial["recovered"] for trial in trials)
    interval = stats.binomtest(recovered, len(trials)).proportion_ci(_ONE_SIGMA, method="wilson")
    return {
        "snr": snr,
        "trials": len(trials),
        "recovered": recovered,
        "interval": [interval.low, interval.high],
        "detected": sum(bool(trial["sources"]) for trial in trials),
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
    return summary


def run_campaign(
    ranks: World,
    config: Config,
    snrs: Sequence[float],
    count: int,
    folder: Path,
    tell: Callable[[dict[str, Any]], None],
) -> dict[str, Any] | None:
    """Run the trials that the folder lacks. Rank 0 gets the summary of all that it holds. Collective."""
    if not all(0 <= snr < 1e6 for snr in snrs):
        raise InputError("--snr must be 0 (for noise alone) or a positive number below a million")

    def missing() -> list[tuple[float, int]]:
        _open_folder(folder, config)
        wanted = [(snr, index) for snr in dict.fromkeys(snrs) for index in range(count)]
        return [trial for trial in wanted if not _trial_file(folder, *trial).exists()]

    for snr, index in ranks.broadcast(on_root(ranks, missing, InputError, WriteError))[
        ranks.rank :: ranks.size
    ]:
        outcome = run_trial(config, snr, index)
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
