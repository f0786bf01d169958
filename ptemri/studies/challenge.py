"""Search the five Challenge 1B sets from the command line, and print the table of docs/results.md.

.venv/bin/python launch/challenge.py DATA_FOLDER [--seeds 3] [--posterior] [--paper] [--fresh 12]
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.launcher import find_mpirun
from ptemri.ensemble.world import World
from ptemri.run.comparison import compare_run
from ptemri.search.workspace import Workspace
from ptemri.source.parameters import Emri
from ptemri.store.data_file import write_data
from ptemri.store.readers import read_data
from ptemri.store.run_file import read_run
from ptemri.store.sources import read_sources, write_sources
from ptemri.studies.injection import simulate_trial
from ptemri.studies.known_source import likelihood_error

# Each set's preset, and the overlap that the paper's team reached by the task force's report.
SETS = {
    "1B.3.1": ("mldc-high-mass", "0.58"),
    "1B.3.2": ("mldc-mid-mass", "0.40"),
    "1B.3.3": ("mldc-mid-mass", "below 0"),
    "1B.3.4": ("mldc-low-mass", "0.10"),
    "1B.3.5": ("mldc-low-mass", "0.10"),
}


def memory_of(pid: int) -> int:
    """Bytes of a process and its descendants, with shared pages counted once (Linux only)."""
    try:
        own = next(
            line
            for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
            if line.startswith("Pss:")
        )
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")).split()
    except (OSError, StopIteration):
        return 0
    return 1024 * int(own.split()[1]) + sum(memory_of(int(child)) for child in children)


def timed(command: list[str]) -> tuple[float, int]:
    """Run a command. The result is its time (s) and its peak memory."""
    began, peak = time.monotonic(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as job:
        while job.poll() is None:
            peak = max(peak, memory_of(job.pid))
            time.sleep(0.25)
    if job.returncode:
        sys.exit(f"{' '.join(command)} failed with status {job.returncode}")
    return time.monotonic() - began, peak


def judge_posterior(data: Path, preset: str, out: Path, truth: Emri) -> dict[str, float]:
    """Where the truth's likelihood lies among the samples', and how well the fast likelihood holds."""
    run, workspace = read_run(out), Workspace(read_data(data), load_config(preset), World())
    posterior = run.record["sources"][0]["posterior"]
    exact = workspace.residuals.likelihood_about(
        workspace.model.point_of(run.sources[0], workspace.space), []
    )
    return {
        "effective samples": posterior["effective_samples"].min(),
        "R-hat": posterior["r_hat"].max(),
        "samples above the truth": np.mean(posterior["log_likelihood"] > exact.log_likelihood(truth)),
        "rms error of ln L": likelihood_error(exact, posterior["samples"], posterior["log_likelihood"], 24),
    }


def fresh_sets(folder: Path, count: int, seed: int) -> dict[str, tuple[str, str]]:
    """Write new draws from the three priors, at SNR 55 to 135."""
    sets, presets = {}, sorted({preset for preset, _ in SETS.values()})
    for index, snr in enumerate(np.random.default_rng(seed).uniform(55, 135, count).tolist()):
        preset = presets[index % len(presets)]
        data, truth = simulate_trial(load_config(preset, [f"seed={seed}"]), snr, index)
        assert truth is not None
        write_data(folder / f"{preset}-{index}.h5", data)
        write_sources(folder / f"{preset}-{index}.toml", [truth], [{"snr": snr}])
        sets[f"{preset}-{index}"] = preset, ""
    return sets


def search(options: argparse.Namespace, name: str, preset: str, seed: int, out: Path) -> dict[str, float]:
    """One run's figures."""
    data = options.folder / f"{name}.h5"
    command = [
        str(find_mpirun()),
        "-n",
        str(options.ranks),
        sys.executable,
        "-m",
        "ptemri",
        "search",
        str(data),
    ]
    command += ["--out", str(out), "--seed", str(seed), *([] if options.posterior else ["--no-posterior"])]
    command += ["--config", "paper"] * options.paper + ["--config", preset]
    seconds, memory = timed(command)
    truths = read_sources(data.with_suffix(".toml"))
    (match,), sources = (
        compare_run(out, truths),
        json.loads((out / "result.json").read_text())["sources"],
    )
    figures = {
        "recovered": match.recovered and len(sources) == 1,
        "overlap": match.overlap or 0.0,
        "SNR": sources[0]["snr"] if sources else 0.0,
        "seconds": seconds,
        "GB": memory / 1e9,
    }
    return figures | (judge_posterior(data, preset, out, truths[0]) if options.posterior else {})


def main() -> None:
    """Print a row for each set: medians over the seeds, with their ranges."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds 1B.3.N.h5 and 1B.3.N.toml")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--posterior", action="store_true")
    parser.add_argument("--paper", action="store_true", help="use the paper's recipe")
    parser.add_argument("--fresh", type=int, help="write so many new draws into the folder, and search those")
    options = parser.parse_args()
    sets = fresh_sets(options.folder, options.fresh, options.first_seed) if options.fresh else SETS
    for row, (name, (preset, published)) in enumerate(sets.items()):
        with tempfile.TemporaryDirectory() as scratch:
            seeds = range(options.first_seed, options.first_seed + options.seeds)
            runs = [search(options, name, preset, seed, Path(scratch, str(seed))) for seed in seeds]
        columns = {key: [run[key] for run in runs] for key in runs[0]}
        recovered = f"{sum(columns.pop('recovered'))} of {len(runs)}"
        if row == 0:
            print("| Set | Published overlap | Recovered |", " | ".join(columns), "|")
            print("| --- " * (len(columns) + 3) + "|")
        cells = [
            f"{statistics.median(c):.4g}" + f" ({min(c):.4g} to {max(c):.4g})" * (len(c) > 1)
            for c in columns.values()
        ]
        print(f"| {name} | {published} | {recovered} |", " | ".join(cells), "|", flush=True)
