"""Waveforms, their SNRs, and simulated data."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ptemri.analysis.setup import check_positive, check_source, setup_of
from ptemri.arrays import Floats
from ptemri.config.schema import Config, load_config
from ptemri.errors import InputError
from ptemri.lisa.cadence import cadence_loss
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.signal import strain_series, tdi_signal
from ptemri.lisa.simulation import Injection, inject, simulate_data
from ptemri.source.fluxes.table import doubts_about
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.polarisations import polarisations
from ptemri.source.registry import model_of
from ptemri.store.readers.assembly import MIN_SAMPLES

_FEW_TIMES = 4096  # up to so many, the plain sum of harmonics is quick enough
_EVEN = 1e-6  # s; how far times may lie from an even grid


class Simulation(NamedTuple):
    """Simulated data, and the sources as they are in them."""

    data: TDIData
    sources: list[Emri]


def waveform(source: Emri, times: ArrayLike, **setup: Any) -> Floats:
    """A source's strain at the barycentre, or its signal in an instrument.

    Args:
        source: A `Source`, `KerrSource` or `AakSource`.
        times: Increasing times (s). For an instrument they must be evenly spaced.
        **setup: `instrument`, and any of the other keywords of `simulate` that describe it.

    Returns:
        Rows h+ and hx; or, for an instrument, rows A and E in fractional frequency, without what lies above
        the Nyquist frequency. After the plunge they are zero.

    Example:
        >>> times = 15.0 * np.arange(1000)
        >>> plus, cross = ptemri.waveform(source, times)
        >>> ptemri.waveform(source, times, instrument="ldc-tdi2").shape
        (2, 1000)
    """
    check_source(source)
    times = np.array(times, float, ndmin=1)
    if times.ndim > 1 or not (len(times) and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("times must be one row of finite numbers that increase")
    sampling = Sampling(times[0], np.ptp(times) / max(len(times) - 1, 1), len(times))
    even = np.abs(times - sampling.t0 - sampling.dt * np.arange(len(times))).max() <= _EVEN
    if not setup:
        return (
            strain_series(source, sampling)
            if even and len(times) > _FEW_TIMES
            else polarisations(source, times)
        )
    if not even or len(times) < 2 or setup.keys() & {"t0", "dt", "duration"}:
        raise InputError("an instrument's signal needs evenly spaced times, which set t0, dt and duration")
    span = {"t0": sampling.t0, "dt": sampling.dt, "duration": max(len(times), MIN_SAMPLES + 1) * sampling.dt}
    return tdi_signal(source, setup_of(setup | span)[0], sampling)


def shortfall(
    injection: Injection, instrument: Instrument, sampling: Sampling, model: Model | None, name: str
) -> str | None:
    """In words, what the data miss of an injected source. `name` is what the user calls the cadence."""
    if injection.plunge_time <= sampling.t0:
        return "it plunges before the data start, so they do not hold it"
    loss = cadence_loss(
        lambda other: inject(injection.source, instrument, other, model).snr, sampling, injection.snr
    )
    return loss and (
        f"the cadence of {sampling.dt:g} s drops the signal above {500 / sampling.dt:.3g} mHz, and with it "
        f"{1 - injection.snr / loss.snr:.0%} of its SNR, which is {loss.snr:.1f} in all; "
        f"{name} {loss.dt:g} is fast enough"
    )


def snr(source: Emri, **setup: Any) -> float:
    """A source's optimal SNR, over A and E, against the instrument's noise formula.

    Args:
        source: A `Source`, `KerrSource` or `AakSource`.
        **setup: The instrument and the span, as for `simulate`.

    Returns:
        The SNR. A `RuntimeWarning` says if the cadence drops more than 1% of it.

    Example:
        >>> round(ptemri.snr(source, dt=120, duration=4e6))
        60
    """
    check_source(source)
    instrument, sampling = setup_of(setup)
    injection = inject(source, instrument, sampling)
    if words := shortfall(injection, instrument, sampling, None, "a dt of"):
        warnings.warn(words, RuntimeWarning, stacklevel=2)
    return injection.snr


def drawn_from(config: Config, count: int, seed: int | None) -> list[Emri]:
    """Sources from a prior, by a stream that is not the noise's."""
    (rng,), prior = np.random.default_rng(seed).spawn(1), config.ranges()
    for doubt in doubts_about(prior.model.fluxes):
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    windows = config.search.mass_windows or (prior.mass,)
    return [replace(prior, mass=windows[rng.integers(len(windows))]).draw_source(rng) for _ in range(count)]


def injected(
    data: TDIData,
    sources: Sequence[Emri],
    snr: float | None,
    truncation: str,
    tell: Callable[[int, Injection, Model], None],
) -> Simulation:
    """Add sources to data, at an SNR or where they are. `tell` hears of each, with its number from 1."""
    moved = []
    for number, source in enumerate(sources, 1):
        check_source(source)
        model = model_of(source).variant(truncation)
        injection = inject(source, data.instrument, data.sampling, model, snr)
        data = replace(data, channels=data.channels + injection.channels)
        moved.append(injection.source)
        tell(number, injection, model)
    return Simulation(data, moved)


def simulate(
    sources: Emri | Sequence[Emri] | Config | str | Path,
    *,
    snr: float | None = None,
    seed: int | None = None,
    noise: bool = True,
    count: int = 1,
    modulate: bool = False,
    **setup: Any,
) -> Simulation:
    """Put sources into an instrument's Gaussian noise.

    Args:
        sources: A source or a list of them; or a preset or configuration, whose prior they are drawn from.
        snr: If given, each source moves to the distance at which this is its optimal SNR.
        seed: Of the noise and the draws; by default a fresh one.
        noise: Whether to add noise.
        count: How many sources to draw from a prior.
        modulate: Whether the `foreground` swells and fades as the constellation turns, as the Galaxy's does.
        **setup: `instrument` ("mldc", the default, which has 5 Gm arms; "ldc" or "ldc-tdi2"), `duration`
            (s; two years), `dt` (s; 15), `t0` (s; 0), `arm_length` (m), `tdi_generation`, `orbits` (a file),
            `noise_model` ("mldc", "scirdv1" or "sangria") and `foreground` (years of observation).

    Returns:
        The pair `data`, `sources`. A `RuntimeWarning` says if the cadence drops over 1% of a source's SNR.

    Example:
        >>> data, (truth,) = ptemri.simulate("mldc-high-mass", snr=40, seed=1, dt=240)
        >>> data.channels.shape, round(ptemri.snr(truth, dt=240))
        ((2, 262144), 40)
    """
    check_positive("snr", snr)
    if count < 0 or (seed is not None and seed < 0):
        raise InputError("count and seed must not be below 0")
    instrument, sampling = setup_of(setup)
    if isinstance(sources, Config | str | Path):
        sources = drawn_from(sources if isinstance(sources, Config) else load_config(sources), count, seed)

    def warn(number: int, injection: Injection, model: Model) -> None:
        if words := shortfall(injection, instrument, sampling, model, "a dt of"):
            warnings.warn(f"source {number}: {words}", RuntimeWarning, stacklevel=4)

    rng = np.random.default_rng(seed) if noise else None
    empty = simulate_data([], instrument, sampling, rng, modulate=modulate)
    return injected(empty, sources if isinstance(sources, list | tuple) else [sources], snr, "full", warn)  # type: ignore[list-item]
