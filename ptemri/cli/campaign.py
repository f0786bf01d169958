"""ptemri campaign: measure what the search recovers."""

import functools
from pathlib import Path
from typing import Annotated, Any

import typer

from ptemri.cli.ranks import Ranks, join_ranks
from ptemri.cli.status import AllowImport
from ptemri.ensemble import signals
from ptemri.run.exit_status import report_failure
from ptemri.source.constants import CHALLENGE_SPAN


def campaign(
    config: Annotated[list[str], typer.Option(metavar="NAME_OR_FILE", help="As for search.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A campaign that is there already is continued.")],
    snr: Annotated[
        list[float], typer.Option(help="An optimal SNR to inject at; 0 is noise alone. Repeatable.")
    ],
    count: Annotated[int, typer.Option(min=1, help="Trials at each SNR.")] = 20,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the sources, the noise and the searches.")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="As for search.")
    ] = None,
    posterior: Annotated[
        bool, typer.Option("--posterior", help="Draw posteriors too, for a P-P test.")
    ] = False,
    from_truth: Annotated[
        bool,
        typer.Option("--from-truth", help="Fit from the injection in place of a search, to test posteriors."),
    ] = False,
    duration: Annotated[float, typer.Option(help="The span of each trial's data (s).")] = CHALLENGE_SPAN,
    ranks_per_trial: Annotated[int, typer.Option(min=1, help="Ranks that make each search together.")] = 1,
    ranks: Ranks = None,
    allow_import: AllowImport = None,
) -> None:
    """Inject sources from the prior into noise, search each blind, and count what is found."""
    world = join_ranks(ranks)
    from ptemri.ensemble.failure import all_or_none, on_root
    from ptemri.errors import InputError
    from ptemri.store.run_folder import WriteError

    with signals.listening(), all_or_none(world, report_failure):
        from ptemri.config.schema import load_config
        from ptemri.studies.campaign import run_campaign
        from ptemri.studies.injection import Protocol

        overrides = [*(settings or []), f"posterior.enabled={str(posterior).lower()}"]
        overrides += [] if seed is None else [f"seed={seed}"]
        read = functools.partial(load_config, config, overrides, allow_import=allow_import or ())
        resolved = world.broadcast(on_root(world, read, InputError))
        protocol = Protocol(ranks_per_trial, duration, from_truth)
        summary = run_campaign(world, resolved, snr, count, out, _print_trial, protocol)
        on_root(world, lambda: _print_summary(summary or {}, out), InputError, WriteError)


def _print_trial(trial: dict[str, Any]) -> None:
    found = ", ".join(f"{source['snr']:.1f}" for source in trial["sources"]) or "nothing"
    overlap = "" if trial.get("overlap") is None else f", overlap {trial['overlap']:.4f}"
    verdict = ", recovered" if trial["recovered"] else ""
    verdict += "".join(f", {flag}" for source in trial["sources"][:1] for flag in source["flags"])
    verdict += f", {len(trial['tracks'])} track(s)" if trial.get("tracks") else ""
    print(
        f"SNR {trial['snr']:g} trial {trial['index']}: found {found}{overlap}{verdict}, {trial['cpu']:.0f} s",
        flush=True,
    )


def _print_summary(summary: dict[str, Any], folder: Path) -> None:
    from ptemri.report.campaign import plot_calibration, plot_recovery

    print("\n   SNR  trials  detected  recovered   68% interval  false  median CPU s  loudest rejected SNR")
    for row in summary["rows"]:
        print(
            f"{row['snr']:6g}{row['trials']:8}{row['detected']:10}{row['recovered']:11}"
            f"{row['interval'][0]:10.2f}-{row['interval'][1]:.2f}{row['false_sources']:7}"
            f"{row['median_cpu_seconds']:14.1f}{row['loudest_rejected_snr'][-1]:22.1f}"
        )
    right, wrong = (
        [sum(row[kind][j] for row in summary["rows"]) for j in range(2)]
        for kind in ("right_fits", "wrong_fits")
    )
    print(f"flagged: {right[0]} of {right[1]} right fits, and {wrong[0]} of {wrong[1]} wrong ones")
    plot_recovery({"": summary}, folder / "recovery.png")
    if "quantiles" in summary:
        print("K-S p-values:", ", ".join(f"{name} {p:.3f}" for name, p in summary["ks_p_values"].items()))
        if (modes := summary["modes"])["trials"]:
            print(
                f"in {modes['trials']} trials with several modes, the heaviest held the truth in "
                f"{modes['heaviest_was_true']}; the weights foretell "
                f"{modes['expected']:.1f} +- {modes['spread']:.1f}"
            )
        plot_calibration(summary, folder / "pp.png")
