"""ptemri simulate: put sources into an instrument's noise."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.errors import InputError
from ptemri.source.constants import CHALLENGE_SPAN

if TYPE_CHECKING:
    from ptemri.lisa.data import Sampling
    from ptemri.lisa.instrument import Instrument
    from ptemri.lisa.simulation import Injection
    from ptemri.source.model import Model

_TRUNCATIONS = ("full", "truncated", "mldc-3.3")


def simulate(
    sources: Annotated[Path, typer.Argument(help="Sources: TOML, a lisaXML key or a Radler file.")],
    out: Annotated[Path, typer.Option(help="The HDF5 file to write.")],
    seed: Annotated[int | None, typer.Option(min=0, help="Of the noise; by default a fresh one.")] = None,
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
    model: Annotated[str, typer.Option(help="The kludge's harmonics: full, truncated or mldc-3.3.")] = "full",
    snr: Annotated[float | None, typer.Option(help="Move each source to where it has this SNR.")] = None,
    truth: Annotated[Path | None, typer.Option(help="Also write the sources as they were injected.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Simulate TDI data that hold the given sources."""
    import numpy as np

    from ptemri.lisa.data import Sampling
    from ptemri.lisa.simulation import inject, simulate_data
    from ptemri.source.registry import model_of
    from ptemri.store.data_file import check_free, write_data
    from ptemri.store.readers import data_settings
    from ptemri.store.readers.assembly import MIN_SAMPLES, check_orbits, configured_instrument
    from ptemri.store.readers.recording import check_size
    from ptemri.store.sources import read_sources, write_sources
    from ptemri.store.text import unknown

    for flag, value in (("--dt", dt), ("--duration", duration), ("--snr", snr)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} {value:g} must be a number above 0")
    check_size(duration / dt)
    if duration < MIN_SAMPLES * dt:
        raise InputError(f"--duration {duration:g} s holds fewer than {MIN_SAMPLES} samples of {dt:g} s")
    if model.lower() not in _TRUNCATIONS:
        raise InputError(unknown("model", model, _TRUNCATIONS))
    if truth is not None and truth.resolve() == out.resolve():
        raise InputError("--truth and --out name the same file")
    for path in filter(None, (out, truth)):
        check_free(path, overwrite=overwrite)
    choices = {"instrument": instrument, "arm_length": arm_length, "tdi_generation": tdi_generation, "t0": t0}
    settings = data_settings(choices | {"orbits": orbits, "noise": noise_model, "foreground": foreground})
    detector, sampling = configured_instrument(None, settings, []), Sampling(t0, dt, round(duration / dt))
    check_orbits(detector, sampling)

    seed = int(np.random.default_rng().integers(2**32)) if seed is None else seed
    wanted = read_sources(sources)
    data = simulate_data([], detector, sampling, np.random.default_rng(seed) if noise else None)
    injected, remarks = [], []
    for number, source in enumerate(wanted, 1):
        waveform = model_of(source).variant(model.lower())
        injection = inject(source, detector, sampling, waveform, snr)
        data = replace(data, channels=data.channels + injection.channels)
        injected.append(injection.source)
        remarks.append({"snr": round(injection.snr, 2), "plunge_time": round(injection.plunge_time, 1)})
        typer.echo(
            f"source {number}: optimal SNR {injection.snr:.1f} at {injection.source.gigaparsecs:.4g} Gpc, "
            f"plunging at t = {injection.plunge_time:.0f} s"
        )
        _warn_of_cadence(number, injection, detector, sampling, waveform)
    write_data(out, data, overwrite=overwrite)
    if truth is not None:
        write_sources(truth, injected, remarks, overwrite=overwrite)
    typer.echo(f"wrote {out}: {sampling.size} samples of {dt:g} s, {f'seed {seed}' if noise else 'no noise'}")


def _warn_of_cadence(
    number: int, injection: "Injection", detector: "Instrument", sampling: "Sampling", model: "Model"
) -> None:
    from ptemri.lisa.cadence import cadence_loss
    from ptemri.lisa.simulation import inject

    if injection.plunge_time <= sampling.t0:
        typer.echo(f"warning: source {number} plunges before the data start, so they do not hold it")
    elif loss := cadence_loss(
        lambda other: inject(injection.source, detector, other, model).snr, sampling, injection.snr
    ):
        typer.echo(
            f"warning: the cadence of {sampling.dt:g} s drops the signal above {500 / sampling.dt:.3g} mHz, "
            f"and with it {1 - injection.snr / loss.snr:.0%} of source {number}'s SNR, "
            f"which is {loss.snr:.1f} in all; --dt {loss.dt:g} is fast enough"
        )
