"""Waveforms, their SNRs, and simulated data."""

import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ptemri.analysis.setup import blank_data, check_source, increasing_times, positive, source_list
from ptemri.arrays import Floats
from ptemri.config.schema import Config, load_config
from ptemri.errors import InputError
from ptemri.lisa.cadence import cadence_loss
from ptemri.lisa.data import CONVENTIONS, Sampling, TDIData
from ptemri.lisa.signal import strain_series, tdi_signal
from ptemri.lisa.simulation import Injection, inject, optimal_snr, simulate_data
from ptemri.source.fluxes.table import doubts_about
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.polarisations import polarisations
from ptemri.source.registry import model_of
from ptemri.store.readers.assembly import MIN_SAMPLES
from ptemri.store.text import unknown

_FEW_TIMES = 4096  # up to so many, the plain sum of harmonics is quick enough
_EVEN = 1e-6  # s; how far times may lie from an even grid, beyond their own rounding
_CHANNELS = CONVENTIONS | {"xyz": np.eye(3)}  # from X, Y and Z
_WAVEFORM_BYTES = 40  # a sample: three channels, and the times


class Simulation(NamedTuple):
    """Simulated data, and the sources as they are in them."""

    data: TDIData
    sources: list[Emri]


def waveform(
    source: Emri, times: ArrayLike | TDIData, *, convention: str | None = None, **setup: Any
) -> Floats:
    """A source's strain at the barycentre, or its signal in an instrument.

    Args:
        source: A `Source`, `KerrSource`, `GenericSource` or `AakSource`.
        times: Increasing times (s) on the data file's clock, on which the source's t = 0 is its
            `time_origin`. For an instrument they must be evenly spaced. Or data, which bring their own
            times, instrument and gaps.
        convention: An instrument's channels: "mldc", the default, for the A and E that data's `channels`
            hold; "ldc" for the LDC's A and E; or "xyz" for X, Y and Z.
        **setup: `instrument`, and any of the other keywords of `simulate` that describe it; and
            `time_origin`, for a source that has none.

    Returns:
        Rows h+ and hx; or an instrument's channels in fractional frequency, without what lies above the
        Nyquist frequency. After the plunge they are zero.

    Example:
        >>> times = 15.0 * np.arange(1000)
        >>> plus, cross = ptemri.waveform(source, times)
        >>> ptemri.waveform(source, times, instrument="ldc-tdi2", convention="xyz").shape
        (3, 1000)
        >>> residual = data.channels - ptemri.waveform(source, data)
    """
    check_source(source)
    if (mixing := _CHANNELS.get(str(convention or "mldc").lower())) is None:
        raise InputError(unknown("convention", str(convention), _CHANNELS))
    if isinstance(times, TDIData):
        if setup:
            raise InputError(f"data bring their own instrument and clock, so leave out {', '.join(setup)}")
        data, size = times, times.sampling.size
    else:
        times = increasing_times(times)
        if convention is None and setup.keys() <= {"time_origin"}:
            return _strain(source, times, setup.get("time_origin"))
        if not (grid := _even_grid(times)) or setup.keys() & {"t0", "dt", "duration"}:
            raise InputError(
                "an instrument's signal needs evenly spaced times, which set t0, dt and duration"
            )
        span = {"t0": grid.t0, "dt": grid.dt, "duration": max(grid.size, MIN_SAMPLES) * grid.dt}
        data, size = blank_data(setup | span, [source], sample_bytes=_WAVEFORM_BYTES), grid.size
    data = data.counted_from(source.time_origin)
    signal = tdi_signal(source, data.instrument, data.sampling._replace(size=size), mixing=mixing)
    return signal if data.valid is None else signal * data.valid


def _even_grid(times: Floats) -> Sampling | None:
    grid = Sampling(times[0], float(np.ptp(times)) / max(len(times) - 1, 1), len(times))
    misfit = np.abs(times - grid.t0 - grid.dt * np.arange(len(times))).max()
    return grid if grid.dt and misfit <= _EVEN + 4 * np.spacing(np.abs(times).max()) else None


def _strain(source: Emri, times: Floats, time_origin: Any) -> Floats:
    if source.time_origin is None and time_origin is not None:
        source = source.counted_from(times[0] if str(time_origin).lower() == "start" else time_origin)
    origin = source.time_origin or 0.0
    if len(times) > _FEW_TIMES and (grid := _even_grid(times)):
        return strain_series(source, grid._replace(t0=grid.t0 - origin))
    return polarisations(source, times - origin)


def shortfall(source: Emri, snr: float, data: TDIData, model: Model | None, name: str) -> str | None:
    """In words, what data miss of a source that has some SNR in them. The user calls the cadence `name`."""
    data = data.counted_from(source.time_origin)
    if model_of(source, model).orbit_of(source).plunge_time <= data.t0:
        return (
            "it plunges before the data start, so they do not hold it; its parameters hold at the time "
            f"origin, {data.time_origin:.12g} s"
        )
    loss = cadence_loss(lambda other: optimal_snr(source, data.instrument, other, model), data.sampling, snr)
    return loss and (
        f"the cadence of {data.dt:g} s drops the signal above {500 / data.dt:.3g} mHz, and with it "
        f"{1 - snr / loss.snr:.0%} of its SNR, which is {loss.snr:.1f} in all; "
        f"{name} {loss.dt:g} is fast enough"
    )


def warned_snr(source: Emri, data: TDIData) -> float:
    """The optimal SNR in some data's setup. The caller's caller is warned of what they miss."""
    data = data.counted_from(source.time_origin)
    optimal = optimal_snr(source, data.instrument, data.sampling)
    if words := shortfall(source, optimal, data, None, "a dt of"):
        warnings.warn(words, RuntimeWarning, stacklevel=3)
    return optimal


def snr(source: Emri, **setup: Any) -> float:
    """A source's optimal SNR, over A and E, against the instrument's noise formula.

    Args:
        source: A `Source`, `KerrSource`, `GenericSource` or `AakSource`.
        **setup: The instrument, the span and the clock, as for `simulate`.

    Returns:
        The SNR. A `RuntimeWarning` says if the cadence drops more than 1% of it.

    Example:
        >>> round(ptemri.snr(source, instrument="mldc", dt=120, duration=4e6))
        60
    """
    check_source(source)
    return warned_snr(source, blank_data(setup, [source]))


def with_instrument_of(config: Config, setup: dict[str, Any]) -> dict[str, Any]:
    """A setup that has each part of a configuration's instrument, unless it names its own."""
    data = config.data
    own = {key: getattr(data, key) for key in ("arm_length", "tdi_generation", "orbits", "foreground")}
    own["instrument"] = config.simulated_instrument if data.instrument == "auto" else data.instrument
    own["noise_model"] = None if data.estimate_noise else data.noise
    return own | {key: value for key, value in setup.items() if value is not None}


def drawn_from(config: Config, count: int, seed: int | None) -> list[Emri]:
    """Sources from a prior, by a stream that is not the noise's."""
    (rng,), prior = np.random.default_rng(seed).spawn(1), config.ranges()
    for doubt in doubts_about(prior.model.fluxes):
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    windows = config.search.mass_windows or (prior.mass,)
    return [replace(prior, mass=windows[rng.integers(len(windows))]).draw_source(rng) for _ in range(count)]


def injected(
    blank: TDIData,
    sources: Sequence[Emri],
    tell: Callable[[int, Injection, Model], None],
    *,
    rng: np.random.Generator | None,
    snr: float | None,
    modulate: bool,
    truncation: str = "full",
) -> Simulation:
    """Fill blank data with noise, unless `rng` is None, and with sources, at an SNR or where they are.

    `tell` hears of each source, with its number from 1.
    """
    channels, moved = simulate_data([], blank.instrument, blank.sampling, rng, modulate=modulate).channels, []
    for number, given in enumerate(sources, 1):
        source = given.counted_from(blank.time_origin)
        model = model_of(source).variant(truncation)
        injection = inject(source, blank.instrument, blank.sampling, model, snr)
        channels += injection.channels
        moved.append(injection.source)
        tell(number, injection, model)
    return Simulation(replace(blank, channels=channels), moved)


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
        **setup: `instrument` ("ldc-tdi2", unless a challenge's preset has another; "ldc"; or "mldc", which
            has 5 Gm arms), `duration` (s; two years), `dt` (s; 15), `arm_length` (m), `tdi_generation`,
            `orbits` (a file), `noise_model` ("mldc", "scirdv1" or "sangria") and `foreground` (years of
            observation). Two more are times (s) on the clock of the orbits and of the data's file:
            `time_origin` is t = 0, by default the first source's or else 0, and may be "start"; `t0` is the
            first sample's, by default the time origin.

    Returns:
        The pair `data`, `sources`, with one time origin. A `RuntimeWarning` says if the cadence drops over
        1% of a source's SNR.

    Example:
        >>> data, (truth,) = ptemri.simulate("mldc-high-mass", snr=40, seed=1, dt=240)
        >>> data.channels.shape, round(ptemri.snr(truth, instrument="mldc", dt=240))
        ((2, 262144), 40)
    """
    snr = None if snr is None else positive(snr, "", "snr")
    if not all(
        isinstance(number, numbers.Integral) and number >= 0
        for number in (count, 0 if seed is None else seed)
    ):
        raise InputError("count and seed must be whole numbers, and not below 0")
    if isinstance(sources, Config | str | Path):
        config = sources if isinstance(sources, Config) else load_config(sources)
        blank = blank_data(with_instrument_of(config, setup), [])
        sources = drawn_from(config, count, seed)
    else:
        blank = blank_data(setup, sources := source_list(sources))

    def warn(number: int, injection: Injection, model: Model) -> None:
        if words := shortfall(injection.source, injection.snr, blank, model, "a dt of"):
            warnings.warn(f"source {number}: {words}", RuntimeWarning, stacklevel=4)

    rng = np.random.default_rng(seed) if noise else None
    return injected(blank, sources, warn, rng=rng, snr=snr, modulate=modulate)
