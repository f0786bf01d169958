"""ptemri demo: simulate a source, find it blind, and compare."""

import functools
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.cli.compare import compare
from ptemri.cli.ranks import Ranks, join_ranks
from ptemri.cli.running import run_and_report
from ptemri.errors import InputError
from ptemri.run.exit_status import RESUMABLE, report_failure
from ptemri.source.constants import CHALLENGE_SPAN

if TYPE_CHECKING:
    from ptemri.config.schema import Config

# For each model: the preset, the instrument and the cadence (s).
_SCENES = {
    "kludge": ("mldc-mid-mass", "mldc", 120.0),
    "kerr": ("kerr", "ldc-tdi2", 15.0),
    "generic": ("generic", "ldc-tdi2", 15.0),
    "aak": ("aak", "ldc-tdi2", 15.0),
}
_SNR = 80.0
_DATA, _TRUTH = "data.h5", "truth.toml"


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, a new folder in runs/.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the source, the noise and the search.")] = 0,
    model: Annotated[str, typer.Option(help="The waveform: kludge, kerr, generic or aak.")] = "kludge",
    ranks: Ranks = None,
) -> None:
    """Simulate a source, find it blind, and compare."""
    if model not in _SCENES:
        raise InputError(f"--model {model} must be one of {', '.join(_SCENES)}")
    world = join_ranks(ranks)
    from ptemri.ensemble.failure import all_or_none, on_root

    with all_or_none(world, report_failure):
        from ptemri.config.schema import load_config
        from ptemri.run.driver import run_search

        config = load_config(_SCENES[model][0], [f"seed={seed}"])
        folder = world.broadcast(on_root(world, lambda: _simulate(out or _new_folder(), config), InputError))
        search = functools.partial(run_search, folder / _DATA, config, folder)
        if not run_and_report(world, lambda display: search(display=display), folder, folder / _TRUTH):
            raise typer.Exit(RESUMABLE)
        on_root(world, lambda: compare(folder, folder / _TRUTH), InputError)


def _new_folder() -> Path:
    return next(path for number in itertools.count(1) if not (path := Path(f"runs/demo-{number}")).exists())


def _simulate(folder: Path, config: "Config") -> Path:
    import dataclasses

    import numpy as np

    from ptemri.lisa.data import Sampling
    from ptemri.lisa.instrument import INSTRUMENTS
    from ptemri.lisa.simulation import inject, simulate_data
    from ptemri.run.resume.resumption import refuse_if_taken
    from ptemri.store.data_file import write_data
    from ptemri.store.sources import write_sources

    refuse_if_taken(folder)
    preset, instrument, cadence = _SCENES[config.waveform.model]
    print(f"simulating two years of data, with a source of SNR {_SNR:g} from the {preset} prior", flush=True)
    rng, sampling = (
        np.random.default_rng(config.seed),
        Sampling(0.0, cadence, round(CHALLENGE_SPAN / cadence)),
    )
    injection = inject(config.ranges().draw_source(rng), INSTRUMENTS[instrument], sampling, snr=_SNR)
    noise = simulate_data([], INSTRUMENTS[instrument], sampling, rng)
    write_data(folder / _DATA, dataclasses.replace(noise, channels=noise.channels + injection.channels))
    write_sources(folder / _TRUTH, [injection.source], [{"snr": _SNR}])
    return folder
