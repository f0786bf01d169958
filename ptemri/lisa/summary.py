"""A data set in a few lines, for a person to check."""

from collections.abc import Iterator

import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.conditioning.gaps import runs
from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.observation import observe
from ptemri.lisa.orbits import TabulatedOrbits
from ptemri.source.constants import SPEED_OF_LIGHT

_HIGHEST_FREQUENCY = 0.04  # Hz; no EMRI is loud above this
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
    yield "gaps", _gaps(data)
    yield "rms", "A {:.3g}, E {:.3g}".format(*np.linalg.norm(data.channels, axis=1) / sampling.size**0.5)
    # What was assumed is among the notes already.
    yield from (("warning", text) for text in data.warnings if not text.startswith("it was assumed"))
    try:
        yield from _noise(data)
    except InputError as error:
        yield "noise", f"not measured: {error}"


def _instrument(instrument: Instrument) -> str:
    orbits = "tabulated" if isinstance(instrument.positions, TabulatedOrbits) else "analytic"
    arms = instrument.arm_length * SPEED_OF_LIGHT / 1e9
    return (
        f"{instrument.name}: arms of {arms:.4g} Gm, {orbits} orbits, TDI generation {instrument.generation}"
    )


def _gaps(data: TDIData) -> str:
    if data.valid is None:
        return "none"
    lengths = np.ptp(runs(~data.valid), axis=1)
    share = lengths.sum() / len(data.valid)
    return (
        f"{len(lengths)}, which take {share:.2%} of the span; the longest lasts {lengths.max() * data.dt:g} s"
    )


def _noise(data: TDIData) -> Iterator[tuple[str, str]]:
    observation, model = observe(data, _HIGHEST_FREQUENCY), data.instrument.noise.name
    yield from (("warning", warning) for warning in observation.warnings)
    yield "band", "{:.3g} to {:.3g} mHz".format(*1e3 * np.array(observation.band))
    if not observation.estimated:
        yield "noise", f"too little to measure, so the {model} formula stands in"
        return
    probes = _PROBES[: np.searchsorted(_PROBES, 0.96 * observation.band[1])]
    expected = observation.spectrum.weight(probes) * noise_formula(data.instrument, probes)
    levels = [
        f"{1 / part:.3g} at {1e3 * at:g} mHz" for at, part in zip(probes, expected, strict=True) if part
    ]
    yield "noise", f"over the {model} formula: {', '.join(levels)}"
    if (variation := observation.spectrum.variation) is not None:
        swings = (variation.gain.max(axis=(0, 2)) / variation.gain.min(axis=(0, 2))) ** 2
        where = 1e3 * variation.frequency[swings.argmax()]
        yield "weights", f"the noise changes by a factor of up to {swings.max():.2g}, at {where:.2g} mHz"
    yield "lines", f"{len(observation.lines)} to remove"
    yield "glitches", f"{len(observation.glitches)} to gate"
