"""The scaling study: strong and weak scaling, by the clock and by the critical path."""

import argparse
import json
import math
import os
import shlex
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptemri.analysis.signals import simulate
from ptemri.ensemble.launcher import OPEN_MPI_SETTINGS, find_mpirun, library_name
from ptemri.ensemble.machine import usable_cores
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.observation import observe
from ptemri.report.scaling import plot_scaling
from ptemri.store.data_file import write_data
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources, write_sources

PROJECTED_RANKS = 1000
_PARTS = {
    "noise": "Strong: a search of noise",
    "weak": "Weak: two deep attempts a rank",
    "source": "Strong: one source",
}
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "launch/scaling", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 4, 16, 64], help="the counts to try")
    parser.add_argument("--config", default="mldc-mid-mass", help="a preset or a file")
    parser.add_argument("--dt", type=float, default=120.0, help="the cadence of the simulated data (s)")
    parser.add_argument("--snr", type=float, default=60.0, help="of the source")
    parser.add_argument("--seed", type=int, default=0, help="of the source, the noise and the search")
    parser.add_argument("--seconds", type=float, default=30.0, help="of each weak-scaling run, at most")
    parser.add_argument("--repeats", type=int, default=5, help="of the searches on up to a rank per core")
    parser.add_argument("--launcher", default=find_mpirun(), help="mpirun or srun, with any options but -n")
    parser.add_argument("--instrument", default="mldc", help="of the simulated data")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS), help="of the study")
    parser.add_argument(
        "--out", type=Path, default=Path("runs/scaling"), help="keeps each run, and gets the plot"
    )
    return parser.parse_args()


def write_inputs(options: argparse.Namespace) -> None:
    """Write noise.h5, and source.h5 with a draw from the prior in the same noise, unless they are there."""
    given = {key: getattr(options, key) for key in ("config", "dt", "snr", "seed", "instrument", "seconds")}
    if (settings := options.out / "settings.json").exists():
        if json.loads(settings.read_text()) != given:
            sys.exit(f"{options.out} holds a study with other settings; choose another --out")
        return
    for name, count in (("noise", 0), ("source", 1)):
        setup = {key: given[key] for key in ("dt", "snr", "seed", "instrument")}
        data, truths = simulate(options.config, count=count, **setup)
        write_data(options.out / f"{name}.h5", data, overwrite=True)
        write_sources(options.out / f"{name}.toml", truths, overwrite=True)
    settings.write_text(json.dumps(given))


def run(options: argparse.Namespace, part: str, ranks: int, turn: int) -> dict:
    """One run's figures, from the folder if it has been made before."""
    if not (saved := options.out / f"{part}-{ranks}-{turn}.json").exists():
        print(f"{part} on {ranks} rank(s)", file=sys.stderr, flush=True)
        command = [
            *shlex.split(options.launcher),
            "-n",
            ranks,
            sys.executable,
            "-P",
            "-m",
            "ptemri.studies.scaling.timed_run",
        ]
        command += [options.out.resolve() / ("source.h5" if part == "source" else "noise.h5"), options.config]
        command += [options.seconds, f"search.effort={1 + ranks}"] if part == "weak" else [math.inf]
        command += [f"seed={options.seed + turn}", "posterior.enabled=false"]
        output = subprocess.check_output(
            list(map(str, command)), env=OPEN_MPI_SETTINGS | dict(os.environ) | ONE_THREAD
        )
        saved.write_bytes(output.splitlines()[-1])
    return json.loads(saved.read_bytes())


def print_table(title: str, runs: list[dict], columns: dict) -> None:
    rows = [["Ranks", *columns], ["---:"] * (len(columns) + 1)]
    rows += [[str(run["ranks"]), *(cell(run) for cell in columns.values())] for run in runs]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def median_runs(options: argparse.Namespace, part: str, counts: list[int]) -> list[dict]:
    """Each count's median run. The counts take turns, so that a machine's slow spells fall on all alike."""
    runs: dict[int, list[dict]] = {ranks: [] for ranks in counts}
    for turn in range(1 if part == "weak" else max(options.repeats, 1)):
        for ranks in counts:
            if turn == 0 or ranks <= max(usable_cores(), counts[0]):
                runs[ranks].append(run(options, part, ranks, turn))
    return [sorted(each, key=lambda run: run["critical_path"])[len(each) // 2] for each in runs.values()]


def busy(run: dict) -> float:
    """The share of the time for which a rank works, with a core each."""
    return run["work"] / run["ranks"] / run["critical_path"]


def projected_busy(runs: list[dict]) -> float:
    """Each rank's work stays as it last was, and its idle time goes on growing as the ranks' logarithm."""
    logs, idle = np.log([run["ranks"] for run in runs]), [1 / busy(run) - 1 for run in runs]
    slope = max(np.polyfit(logs, idle, 1)[0], 0)
    return 1 / (1 + idle[-1] + slope * (math.log(PROJECTED_RANKS) - logs[-1]))


def study(options: argparse.Namespace, part: str, counts: list[int]) -> dict[str, list[float]]:
    """Print one part's table, and give its speed-ups."""
    runs = median_runs(options, part, counts)

    def speed_up(run: dict, key: str) -> float:
        # Slid orbits measure the prior that was searched, where evaluations would count repeated jobs.
        work = "slides" if all("slides" in each for each in runs) else "evaluations"  # as in older studies
        return runs[0][key] / run[key] * (run[work] / runs[0][work] if part == "weak" else 1)

    columns: dict[str, Callable[[dict], str]] = {
        "Clock (s)": lambda run: f"{run['seconds']:.1f}",
        "Critical path (s)": lambda run: f"{run['critical_path']:.1f}",
        "Speed-up by it": lambda run: f"{speed_up(run, 'critical_path'):.2f}",
        "Busy": lambda run: f"{busy(run):.0%}",
        "Rounds": lambda run: str(run["rounds"]),
        "Evaluations": lambda run: f"{run['evaluations']:,}",
        "Rank 0 sends (kB a round)": lambda run: f"{run['root_bytes'] / 1e3:.1f}",
        "Last rank's own MB": lambda run: f"{run['last_rank_memory'] / 1e6:.0f}",
    }
    if part == "source":
        (truth,) = read_sources(options.out / "source.toml")
        exact = ExactLikelihood(observe(read_data(options.out / "source.h5"), math.inf))
        columns["Overlap"] = lambda run: (
            ", ".join(
                f"{exact.overlap(truth, type(truth)(**found['parameters'])):.4f}" for found in run["sources"]
            )
            or "nothing found"
        )
    print_table(_PARTS[part], runs, columns)
    if len(several := [run for run in runs if 1 < run["ranks"] < PROJECTED_RANKS]) > 1:
        print(
            f"\nProjected to {PROJECTED_RANKS} ranks, on a free network: {projected_busy(several):.0%} busy"
        )
    curves = {
        name: [speed_up(run, key) for run in runs]
        for name, key in (("clock", "seconds"), ("critical path", "critical_path"))
    }
    return curves | {"ranks": [run["ranks"] for run in runs]}


def main() -> None:
    """Make the runs that the folder lacks, print the tables, and plot them."""
    options = parse_options()
    print(f"{usable_cores()} cores here, {library_name()}, {options.config}. Times leave out start-up.")
    write_inputs(options)
    speed_ups = {_PARTS[part]: study(options, part, sorted(set(options.ranks))) for part in options.parts}
    plot_scaling(speed_ups, options.out / "scaling.png")


if __name__ == "__main__":
    main()
