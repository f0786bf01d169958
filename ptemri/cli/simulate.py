"""ptemri simulate: put sources into an instrument's noise."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptemri.cli.status import AllowImport
from ptemri.errors import InputError
from ptemri.source.constants import CHALLENGE_SPAN

if TYPE_CHECKING:
    from ptemri.lisa.simulation import Injection
    from ptemri.source.model import Model

_TRUNCATIONS = ("full", "truncated", "mldc-3.3")
_SNR_TOLERANCE = 0.02  # relative; an SNR in a file is rounded, or was worked out by another code


def simulate(
    sources: Annotated[Path, typer.Argument(help="A file of sources, or a preset whose prior to draw from.")],
    out: Annotated[Path, typer.Option(help="The HDF5 file to write.")],
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the noise and any draws; by default a fresh one.")
    ] = None,
    noise: Annotated[bool, typer.Option(help="Add Gaussian noise.")] = True,
    dt: Annotated[float, typer.Option(help="The cadence (s).")] = 15.0,
    duration: Annotated[float, typer.Option(help="The span (s).")] = CHALLENGE_SPAN,
    t0: Annotated[
        float | None, typer.Option(help="The time of the first sample (s); by default the time origin.")
    ] = None,
    time_origin: Annotated[
        str | None,
        typer.Option(help="The time (s) that is t = 0, or start; by default the first source's, or 0."),
    ] = None,
    instrument: Annotated[
        str | None,
        typer.Option(help="mldc, ldc or ldc-tdi2; by default ldc-tdi2, unless a preset has another."),
    ] = None,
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

    from ptemri.analysis.setup import blank_data, positive
    from ptemri.analysis.signals import drawn_from, injected, shortfall, with_instrument_of
    from ptemri.config.presets import presets
    from ptemri.config.schema import load_config
    from ptemri.store.data_file import write_data
    from ptemri.store.outputs import check_outputs, whole_file
    from ptemri.store.sources import read_sources, source_text, wanted_snrs
    from ptemri.store.text import unknown

    snr = None if snr is None else positive(snr, "", "--snr")
    if model.lower() not in _TRUNCATIONS:
        raise InputError(unknown("model", model, _TRUNCATIONS))
    check_outputs(out, truth, inputs=[sources, orbits], overwrite=overwrite)
    setup: dict[str, Any] = {"duration": duration, "dt": dt, "t0": t0, "time_origin": time_origin}
    setup |= {"instrument": instrument, "arm_length": arm_length, "tdi_generation": tdi_generation}
    setup |= {"orbits": orbits, "noise_model": noise_model, "foreground": foreground}
    seed, remarks = int(np.random.default_rng().integers(2**32)) if seed is None else seed, []
    if count is None and (sources.is_file() or str(sources).lower() not in presets()):
        wanted = read_sources(sources, allow_import=allow_import or ())
        blank, stated = blank_data(setup, wanted, "--"), wanted_snrs(sources) if snr is None else {}
    else:
        config = load_config(sources, allow_import=allow_import or ())
        blank, stated = blank_data(with_instrument_of(config, setup), [], "--"), {}
        wanted = drawn_from(config, 1 if count is None else count, seed)

    def tell(number: int, injection: "Injection", waveform: "Model") -> None:
        if abs(injection.snr - (asked := stated.get(number, injection.snr))) > _SNR_TOLERANCE * injection.snr:
            raise InputError(
                f"{sources}: source {number}: snr = {asked:g} contradicts its distance, at which these data "
                f"give it {injection.snr:.1f}; pass --snr {asked:g} to move it, or delete that line"
            )
        remarks.append({"snr": round(injection.snr, 2), "plunge_time": round(injection.plunge_time, 1)})
        typer.echo(
            f"source {number}: optimal SNR {injection.snr:.1f} at {injection.source.gigaparsecs:.4g} Gpc, "
            f"plunging at t = {injection.plunge_time:.0f} s"
        )
        if words := shortfall(injection.source, injection.snr, blank, waveform, "--dt"):
            typer.echo(f"warning: source {number}: {words}")

    rng = np.random.default_rng(seed) if noise else None
    data, moved = injected(blank, wanted, tell, rng=rng, snr=snr, modulate=modulate, truncation=model.lower())
    with contextlib.ExitStack() as both:  # the truth takes its name only once the data have theirs
        if truth is not None:
            unfinished = both.enter_context(whole_file(truth, overwrite=overwrite))
            unfinished.write_text(source_text(moved, remarks), encoding="utf-8")
        write_data(out, data, overwrite=overwrite)
    made = f"seed {seed}" if noise else "no noise"
    typer.echo(f"wrote {out}: {data.sampling.size} samples of {dt:g} s, {made}")
