"""A data set in a few lines, for a person to check."""

from collections.abc import Iterator

import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.conditioning.mending import Mended
from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.intervals import runs
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.observation import Observation, mended, observed
from ptemri.lisa.orbits import TabulatedOrbits
from ptemri.source.constants import SPEED_OF_LIGHT

_HIGHEST_FREQUENCY = 0.04  # Hz; no EMRI is loud above this
_DAY = 86400.0  # s
_PROBES = np.array([3e-4, 1e-3, 3e-3, 1e-2])  # Hz


def summarise(data: TDIData) -> Iterator[tuple[str, str]]:
    """Pairs of a label and its text."""
    for note in data.notes:
        label, _, text = note.partition(": ")
        yield label, text
    sampling = data.sampling
    yield "instrument", _instrument(data.instrument)
    yield "samples", f"{sampling.size}, every {data.dt:.10g} s"
    yield "span", f"t = {data.t0:.12g} to {sampling.end:.12g} s ({sampling.size * data.dt / 86400:.4g} days)"
    # What was assumed is among the notes already.
    yield from (("warning", text) for text in data.warnings if not text.startswith("it was assumed"))
    try:
        yield from _samples(used := mended(data, _HIGHEST_FREQUENCY))
        yield from _noise(observed(used))
    except InputError as error:
        yield "refused", f"a search would stop here: {error}"


def _instrument(instrument: Instrument) -> str:
    orbits = "tabulated" if isinstance(instrument.positions, TabulatedOrbits) else "analytic"
    arms = instrument.arm_length * SPEED_OF_LIGHT / 1e9
    return (
        f"{instrument.name}: arms of {arms:.4g} Gm, {orbits} orbits, TDI generation {instrument.generation}"
    )


def _samples(used: Mended) -> Iterator[tuple[str, str]]:
    yield "gaps", _gaps(used.data)
    if used.taper is not None and (share := np.mean((used.taper > 0) & (used.taper < 1))):
        yield "taper", f"{share:.1%} of the span is under one, which is undone"
    rms = np.linalg.norm(used.data.channels, axis=1) / used.data.sampling.size**0.5
    yield "rms", "A {:.3g}, E {:.3g}".format(*rms)


def _gaps(data: TDIData) -> str:
    if data.valid is None:
        return "none"
    lengths = np.ptp(runs(~data.valid), axis=1)
    share = lengths.sum() / len(data.valid)
    return (
        f"{len(lengths)}, which take {share:.2%} of the span; the longest lasts {lengths.max() * data.dt:g} s"
    )


def _noise(observation: Observation) -> Iterator[tuple[str, str]]:
    model = observation.instrument.noise.name
    yield from (("warning", warning) for warning in observation.warnings)
    yield "band", "{:.3g} to {:.3g} mHz".format(*1e3 * np.array(observation.band))
    if not observation.estimated:
        yield "noise", f"too little to measure, so the {model} formula stands in"
        return
    probes = _PROBES[: np.searchsorted(_PROBES, 0.96 * observation.band[1])]
    expected = observation.spectrum.weight(probes) * noise_formula(observation.instrument, probes)
    levels = [
        f"{1 / part:.3g} at {1e3 * at:g} mHz" for at, part in zip(probes, expected, strict=True) if part
    ]
    yield "noise", f"over the {model} formula: {', '.join(levels)}"
    if (variation := observation.spectrum.variation) is not None:
        days = variation.band_means(
            np.arange(0, observation.sampling.size * observation.sampling.dt + _DAY, _DAY), 2
        )
        swings = days.max(axis=(0, 2)) / days.min(axis=(0, 2))
        where = 1e3 * variation.frequency[swings.argmax()]
        yield (
            "weights",
            f"those of the days differ by a factor of up to {swings.max():.3g}, at {where:.2g} mHz",
        )
    yield "lines", f"{len(observation.spectrum.lines)} to remove"
    yield "glitches", f"{len(observation.glitches)} to weight down"
