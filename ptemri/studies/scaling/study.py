"""The scaling study: weak and strong scaling, rank 0's share, and a projection to 1,000 ranks."""

import argparse
import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.launcher import OPEN_MPI_SETTINGS, find_mpirun, library_name
from ptemri.ensemble.machine import usable_cores
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.observation import observe
from ptemri.source.kludge.parameters import Source
from ptemri.source.parameters import Emri
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources, write_sources

PROJECTED_RANKS = 1000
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
    return parser.parse_args()


def simulate(folder: Path, options: argparse.Namespace) -> Emri:
    """Write noise.h5, and source.h5 with a draw from the prior in the same noise."""
    (rng,) = np.random.default_rng(options.seed).spawn(1)  # the noise has the seed's own stream
    drawn = load_config(options.config).prior.ranges().draw_source(rng)
    for name, sources in (("noise", []), ("source", [drawn])):
        write_sources(folder / "drawn.toml", sources, overwrite=True)
        flags = {"out": folder / f"{name}.h5", "truth": folder / f"{name}.toml"}
        flags |= {key: getattr(options, key) for key in ("dt", "snr", "seed")}
        command = [sys.executable, "-m", "ptemri", "simulate", str(folder / "drawn.toml")]
        subprocess.run(
            command + [f"--{key}={value}" for key, value in flags.items()], check=True, stdout=sys.stderr
        )
    return read_sources(folder / "source.toml")[0]


def run(options: argparse.Namespace, ranks: int, data: Path, seconds: float, *settings: str) -> dict:
    print(f"{data.stem} on {ranks} rank(s)", file=sys.stderr, flush=True)
    command = [
        *shlex.split(options.launcher),
        "-n",
        ranks,
        sys.executable,
        "-P",
        "-m",
        "ptemri.studies.scaling.timed_run",
    ]
    command += [data, options.config, seconds, f"seed={options.seed}", "posterior.enabled=false", *settings]
    output = subprocess.check_output(
        list(map(str, command)), env=OPEN_MPI_SETTINGS | dict(os.environ) | ONE_THREAD
    )
    return json.loads(output.splitlines()[-1])


def print_table(title: str, runs: list[dict], columns: dict) -> None:
    rows = [["Ranks", *columns], ["---:"] * (len(columns) + 1)]
    rows += [[str(run["ranks"]), *(cell(run) for cell in columns.values())] for run in runs]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def rate(run: dict) -> float:
    return run["evaluations"] / run["seconds"]


SHARES = {
    "Evaluations/s": lambda run: f"{rate(run):,.0f}",
    "Compute": lambda run: f"{1 - run['waiting'] - run['messages']:.1%}",
    "Waiting": lambda run: f"{run['waiting']:.1%}",
    "Messages": lambda run: f"{run['messages']:.1%}",
}
PER_ROUND = {
    "Each rank's work (ms)": lambda run: f"{1e3 * run['work']:.1f}",
    "Rank 0 alone (ms)": lambda run: f"{1e3 * run['serial']:.1f}",
    "Rank 0 sends (kB)": lambda run: f"{run['root_bytes'] / 1e3:.1f}",
    "Each other sends (kB)": lambda run: f"{run['other_bytes'] / 1e3:.1f}",
}


def repeated(options: argparse.Namespace, counts: list[int], job: Callable[[int, int], dict]) -> dict:
    """Each count's runs. The counts take turns, so that a machine's slow spells fall on all alike."""
    runs: dict[int, list[dict]] = {ranks: [] for ranks in counts}
    for turn in range(max(options.repeats, 1)):
        for ranks in counts:
            if turn == 0 or ranks <= max(usable_cores(), counts[0]):
                runs[ranks].append(job(ranks, turn))
    return runs


def median(runs: list[dict], key: Callable[[dict], float]) -> dict:
    return sorted(runs, key=key)[len(runs) // 2]


def search_noise(options: argparse.Namespace, counts: list[int], noise: Path) -> None:
    """The tables of throughput and of weak scaling."""

    def relative_to(first: dict) -> dict:
        return {
            "Seconds": lambda run: f"{run['seconds']:.1f}",
            f"Against {counts[0]} rank(s)": lambda run: f"{rate(run) / rate(first):.2f}",
        }

    runs = repeated(options, counts, lambda ranks, _: run(options, ranks, noise, math.inf, "search.effort=2"))
    medians = [median(runs[ranks], rate) for ranks in counts]
    ratios = {ranks: [rate(one) / rate(medians[0]) for one in runs[ranks]] for ranks in counts}
    spread = {"Range": lambda run: f"{min(ratios[run['ranks']]):.2f} to {max(ratios[run['ranks']]):.2f}"}
    print_table("Throughput: a whole search of noise", medians, relative_to(medians[0]) | spread | SHARES)
    weak = [run(options, ranks, noise, options.seconds, f"search.effort={1 + ranks}") for ranks in counts]
    print_table("Weak scaling: two deep attempts for each rank", weak, relative_to(weak[0]) | SHARES)


def project(runs: list[dict]) -> None:
    """Carry the costs of a round on along their least-squares lines, with each rank's work as it last was."""
    counts, projected = [run["ranks"] for run in runs], runs[-1] | {"ranks": PROJECTED_RANKS}
    for key in ("serial", "root_bytes", "other_bytes"):
        slope = np.polyfit(counts, [run[key] for run in runs], 1)[0]
        projected[key] += max(slope, 0) * (PROJECTED_RANKS - counts[-1])
    busy = {"Cores busy, at best": lambda run: f"{run['work'] / (run['work'] + run['serial']):.0%}"}
    title = f"A projection from {counts[0]} to {counts[-1]} ranks, with a core each and a free network"
    print_table(title, [projected], PER_ROUND | busy)


def main() -> None:
    options = parse_options()
    counts = sorted(set(options.ranks))
    print(f"{usable_cores()} cores here, {library_name()}, {options.config}. Times leave out start-up.")
    with tempfile.TemporaryDirectory(prefix="scaling-", dir=".") as name:  # where other nodes can see it
        folder = Path(name).resolve()
        truth = simulate(folder, options)
        exact = ExactLikelihood(observe(read_data(folder / "source.h5"), math.inf))
        run(options, 1, folder / "source.h5", math.inf)  # fills the kernel cache

        search_noise(options, counts, folder / "noise.h5")

        def best_overlap(run: dict) -> str:
            overlaps = [exact.overlap(truth, Source(**found["parameters"])) for found in run["sources"]]
            return ", ".join(f"{overlap:.4f}" for overlap in overlaps) or "nothing found"

        runs = repeated(
            options,
            counts,
            lambda ranks, turn: run(
                options, ranks, folder / "source.h5", math.inf, f"seed={options.seed + turn}"
            ),
        )
        strong = [median(runs[ranks], lambda run: run["seconds"]) for ranks in counts]
        solution = {
            "Time to solution (s)": lambda run: f"{run['seconds']:.1f}",
            "Rounds": lambda run: str(run["rounds"]),
            "Overlap": best_overlap,
        }
        print_table(f"Strong scaling: one source of SNR {options.snr:g}", strong, solution | SHARES)
        print_table("One round of that search, on average", strong, PER_ROUND)
        if len(several := [run for run in strong if run["ranks"] > 1]) > 1:
            project(several)


if __name__ == "__main__":
    main()
