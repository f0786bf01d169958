"""What each part of the ensemble is worth: the same injections, at equal evaluations, with one part off.

mpirun -n 4 .venv/bin/python launch/ablation.py --out runs/ablation
"""

import argparse
import math
from pathlib import Path

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.startup import world
from ptemri.store.run_folder import read_json
from ptemri.studies.campaign import run_campaign
from ptemri.studies.injection import Protocol

VARIANTS = {
    "default": [],
    "no-swaps": ["search.swaps=false"],
    "no-findings": ["search.share_findings=false"],
    "one-heat": ["search.hottest=1"],
    "no-constraints": ["search.constraints=false", "search.island_hopping=false"],
    "no-island-hopping": ["search.island_hopping=false"],
    "no-coherence-annealing": ["search.coherence_annealing=false"],
}
_FIXED = ["posterior.enabled=false", "search.max_sources=1", "search.effort=100"]


def _row(name: str, trials: list[dict], default: list[dict]) -> str:
    recovered, usual = (np.array([trial["recovered"] for trial in each]) for each in (trials, default))
    gained, lost = (recovered & ~usual).sum(), (usual & ~recovered).sum()
    # Only the injections on which two searches differ say which is better.
    difference = f"{gained - lost:+d} ± {math.sqrt(gained + lost):.1f}" if name != "default" else ""
    error = math.sqrt(len(trials) * recovered.var())
    evaluations = np.mean([trial["evaluations"] for trial in trials])
    return (
        f"| {name} | {recovered.sum()} ± {error:.1f} of {len(trials)} | {difference} | {evaluations:,.0f} |"
    )


def main() -> None:
    """Run the trials that the folder lacks, with all ranks on each, and print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument(
        "--out", type=Path, required=True, help="an ablation that is there already is continued"
    )
    parser.add_argument("--config", default="mldc-high-mass", help="a preset or a file")
    parser.add_argument("--snr", type=float, default=17.0, help="of each injection")
    parser.add_argument("--count", type=int, default=30, help="injections")
    parser.add_argument("--evaluations", type=int, default=400_000, help="of each search")
    parser.add_argument("--seed", type=int, default=0, help="of the sources, the noise and the searches")
    parser.add_argument(
        "--variants",
        nargs="+",
        choices=list(VARIANTS)[1:],
        default=list(VARIANTS)[1:5],
        help="beside the default",
    )
    options, ranks = parser.parse_args(), world()
    names, common = (
        ["default", *options.variants],
        [f"seed={options.seed}", f"search.max_evaluations={options.evaluations}"],
    )
    for count in range(1, options.count + 1):  # by turns, so that a stopped run has whole rows
        for name in names:
            config = load_config(options.config, [*_FIXED, *common, *VARIANTS[name]])
            run_campaign(
                ranks, config, [options.snr], count, options.out / name, lambda _: None, Protocol(ranks.size)
            )
    if ranks.rank == 0:
        files = {
            name: sorted((options.out / name).glob(f"snr{options.snr:g}-*.json"))[: options.count]
            for name in names
        }
        trials = {name: list(map(read_json, paths)) for name, paths in files.items()}
        print("| Search | Recovered | Against the default | Mean evaluations |\n| --- | --- | --- | --- |")
        print(*(_row(name, trials[name], trials["default"]) for name in names), sep="\n")
