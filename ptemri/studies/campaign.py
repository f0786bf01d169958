"""An injection campaign: many independent searches, dealt out to the ranks, each saved as it ends."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.memory import resident_memory
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.run.memory import check_every_node
from ptemri.run.tabulation import tabulating_on_root
from ptemri.search.coverage import check_prior
from ptemri.store.run_folder import CAMPAIGN, WriteError, json_bytes, read_json, replace_file
from ptemri.studies.campaign_folder import open_folder, saved_trials, settings_in, trial_file
from ptemri.studies.dealing import check_count, deal
from ptemri.studies.injection import Protocol, run_trial, trial_setup

_ONE_SIGMA = 0.6827
_SHORTEST = 1e6  # s
_LONGEST = 1e9  # s, three times any mission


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
    if not _SHORTEST <= protocol.duration <= _LONGEST:
        raise InputError(
            f"--duration {protocol.duration:g} must lie between {_SHORTEST:g} and {_LONGEST:g} s"
        )
    check_count(count)
    config = _checked_settings(ranks, config, folder, protocol)

    def missing() -> tuple[str, list[tuple[float, int]]]:
        saved = saved_trials(folder, stamp := open_folder(folder, config, protocol))
        wanted = {trial_file(folder, snr, index): (snr, index) for snr in snrs for index in range(count)}
        return stamp, [trial for path, trial in wanted.items() if path not in saved]

    stamp, wanted = ranks.broadcast(on_root(ranks, missing, InputError, WriteError))

    def work(trial: tuple[float, int], group: World) -> None:
        if outcome := run_trial(config, *trial, group, protocol):
            replace_file(trial_file(folder, *trial), json_bytes(outcome | {"campaign": stamp}))
            tell(outcome)

    deal(ranks, protocol.ranks, wanted, work)

    def conclude() -> dict[str, Any]:
        summary = read_json(folder / CAMPAIGN) | summarise(list(saved_trials(folder, stamp).values()))
        replace_file(folder / CAMPAIGN, json_bytes(summary))
        return summary

    return on_root(ranks, conclude, InputError, WriteError)


def _checked_settings(ranks: World, given: Config, folder: Path, protocol: Protocol) -> Config:
    """Those of the trials, unless their prior makes no sense or they would not fit. Collective."""
    loaded = resident_memory()
    config = ranks.broadcast(
        tabulating_on_root(
            ranks, lambda: settings_in(folder, given).for_data_until(protocol.duration).tabulated()
        )
    )

    def stand_in() -> TDIData:
        instrument, sampling = trial_setup(config, protocol.duration)
        data = TDIData(np.broadcast_to(1.0, (2, sampling.size)), sampling.t0, sampling.dt, instrument)
        check_prior(config.prior, data)
        return data

    check_every_node(ranks, on_root(ranks, stand_in, InputError), config, loaded, protocol.ranks)
    return config
