"""ptemri simulate: put sources into an instrument's noise."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.cli.status import AllowImport
from ptemri.errors import InputError
from ptemri.source.constants import CHALLENGE_SPAN

if TYPE_CHECKING:
    from ptemri.lisa.simulation import Injection
    from ptemri.source.model import Model
    from ptemri.source.parameters import Emri

_TRUNCATIONS = ("full", "truncated", "mldc-3.3")


def simulate(
    sources: Annotated[Path, typer.Argument(help="A file of sources, or a preset whose prior to draw from.")],
    out: Annotated[Path, typer.Option(help="The HDF5 file to write.")],
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the noise and any draws; by default a fresh one.")
    ] = None,
    noise: Annotated[bool, typer.Option(help="Add Gaussian noise.")] = True,
    dt: Annotated[float, typer.Option(help="The cadence (s).")] = 15.0,
    duration: Annotated[float, typer.Option(help="The span (s).")] = CHALLENGE_SPAN,
    t0: Annotated[float, typer.Option(help="The time of the first sample (s).")] = 0.0,
    instrument: Annotated[str, typer.Option(help="mldc, ldc or ldc-tdi2.")] = "mldc",
    arm_length: Annotated[float | None, typer.Option(help="Replaces the instrument's (m).")] = None,
    tdi_generation: Annotated[int | None, typer.Option(help="1 or 2; replaces the instrument's.")] = None,
    orbits: Annotated[str | None, typer.Option(help="An orbit file, from lisaorbits or Mojito.")] = None,
    noise_model: Annotated[str | None, typer.Option(help="mldc, scirdv1 or sangria.")] = None,
    foreground: Annotated[float | None, typer.Option(help="Add the Galaxy as after so many years.")] = None,
    modulate: Annotated[
        bool, typer.Option("--modulate", help="That foreground swells and fades as the constellation turns.")
    ] = False,
    model: Annotated[str, typer.Option(help="The kludge's harmonics: full, truncated or mldc-3.3.")] = "full",
    snr: Annotated[float | None, typer.Option(help="Move each source to where it has this SNR.")] = None,
    truth: Annotated[Path | None, typer.Option(help="Also write the sources as they were injected.")] = None,
    count: Annotated[
        int | None, typer.Option(min=0, help="Draw so many; SOURCES may then be any configuration.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
    allow_import: AllowImport = None,
) -> None:
    """Simulate TDI data that hold the given sources, or draws from a prior."""
    import numpy as np

    from ptemri.analysis.setup import check_positive, setup_of
    from ptemri.analysis.signals import injected, shortfall
    from ptemri.lisa.simulation import simulate_data
    from ptemri.store.data_file import check_free, write_data
    from ptemri.store.sources import write_sources
    from ptemri.store.text import unknown

    check_positive("--snr", snr)
    choices = {"instrument": instrument, "arm_length": arm_length, "tdi_generation": tdi_generation}
    choices |= {"orbits": orbits, "noise_model": noise_model, "foreground": foreground}
    detector, sampling = setup_of(choices | {"duration": duration, "dt": dt, "t0": t0}, "--")
    if model.lower() not in _TRUNCATIONS:
        raise InputError(unknown("model", model, _TRUNCATIONS))
    if truth is not None and truth.resolve() == out.resolve():
        raise InputError("--truth and --out name the same file")
    for path in filter(None, (out, truth)):
        check_free(path, overwrite=overwrite)
    seed, remarks = int(np.random.default_rng().integers(2**32)) if seed is None else seed, []
    wanted = _sources(sources, count, seed, allow_import or [])

    def tell(number: int, injection: "Injection", waveform: "Model") -> None:
        remarks.append({"snr": round(injection.snr, 2), "plunge_time": round(injection.plunge_time, 1)})
        typer.echo(
            f"source {number}: optimal SNR {injection.snr:.1f} at {injection.source.gigaparsecs:.4g} Gpc, "
            f"plunging at t = {injection.plunge_time:.0f} s"
        )
        if words := shortfall(injection, detector, sampling, waveform, "--dt"):
            typer.echo(f"warning: source {number}: {words}")

    rng = np.random.default_rng(seed) if noise else None
    empty = simulate_data([], detector, sampling, rng, modulate=modulate)
    data, moved = injected(empty, wanted, snr, model.lower(), tell)
    write_data(out, data, overwrite=overwrite)
    if truth is not None:
        write_sources(truth, moved, remarks, overwrite=overwrite)
    typer.echo(f"wrote {out}: {sampling.size} samples of {dt:g} s, {f'seed {seed}' if noise else 'no noise'}")


def _sources(given: Path, count: int | None, seed: int, allow_import: list[str]) -> list["Emri"]:
    """Those in a file; or draws, from a preset that no file is named like, or from any prior with a count."""
    from ptemri.analysis.signals import drawn_from
    from ptemri.config.presets import presets
    from ptemri.config.schema import load_config
    from ptemri.store.sources import read_sources

    if count is None and (given.is_file() or str(given).lower() not in presets()):
        return read_sources(given, allow_import=allow_import)
    return drawn_from(load_config(given), 1 if count is None else count, seed)
