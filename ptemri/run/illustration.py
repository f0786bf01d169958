"""The few arrays that let the report show the data without the data file. See docs/formats.md."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ptemri.arrays import Floats
from ptemri.likelihood.table.build import describe_table, fill_table
from ptemri.likelihood.table.filter import Filter, make_filter
from ptemri.lisa.noise.spectrogram import UNIT
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.observation import Observation
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.progress import Found
from ptemri.search.workspace import Workspace
from ptemri.source.constants import GIGAPARSEC
from ptemri.source.coordinates import LOG_DISTANCE, orbit_at
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.store.tree import Tree
from ptemri.tracks.findings import cumulative_overlap

_COLUMNS, _ROWS = 160, 480  # of a spectrogram, at most
_SHORTEST_STEP = 128  # samples; short data get fewer columns, and keep their rows
_TIMES = 96  # along each source, at most
_LOUDEST = 4  # harmonics whose cumulative overlap is kept
_IDENTIFIED = 12  # findings of each source, at most
_AUDIBLE = 0.1  # of the loudest harmonic's SNR; the spectrogram reaches above these
_HEADROOM = 1.15


def illustrate(workspace: Workspace, sources: Sequence[Found]) -> Tree:
    """For a search whose filter reads the data less all of `sources`. Not collective."""
    residual = workspace.residuals.without([found.point for found in sources])
    described = [
        harmonics_of(_filter_for(workspace, residual, found.mass_band), found)
        for found in sources
        if not found.is_residual
    ]
    searched = max(layout.highest_frequency for _, layout in workspace.mass_bands)
    highest = min(max(map(_reach, described), default=searched), residual.band[1])
    # A loud source raises the data's own noise estimate, so the residual's whitens both.
    time, frequency, power = whitened_power(workspace.observation, residual.spectrum, highest)
    left = whitened_power(residual, residual.spectrum, highest)[2] if sources else power
    return {
        "spectrogram": {"time": time, "frequency": frequency, "data": power, "residual": left},
        "sources": described,
    }


def whitened_power(data: Observation, spectrum: Spectrum, highest: float) -> tuple[Floats, Floats, Floats]:
    """Times, frequencies, and the power of A and E as [frequency, time], whose mean in noise is one."""
    t0, dt, size = data.sampling
    step = min(scipy.fft.next_fast_len(max(size // _COLUMNS, _SHORTEST_STEP), real=True), size // 4)
    length = 2 * step
    taper = np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)
    frequency = scipy.fft.rfftfreq(length, dt)
    bins = max(int(np.searchsorted(frequency, highest)), 2)
    pooled = math.ceil(bins / _ROWS)
    bins -= bins % pooled

    def segments(series: Floats) -> Floats:
        return sliding_window_view(series.astype(np.float32), length, axis=-1)[..., ::step, :] * taper

    power = (np.abs(scipy.fft.rfft(segments(data.channels / UNIT))[..., :bins]).astype(float) ** 2).sum(0)
    energy = np.maximum((segments(data.window) ** 2).sum(axis=1, keepdims=True), step / 4)  # gaps stay empty
    power *= spectrum.weight(frequency[:bins]) * dt * UNIT**2 / energy
    power = power.reshape(len(power), -1, pooled).mean(axis=2).T
    return (
        t0 + step * dt * np.arange(1, power.shape[1] + 1),
        frequency[:bins].reshape(-1, pooled).mean(axis=1),
        np.minimum(power, np.finfo(np.float16).max).astype(np.float16, order="C"),
    )


def harmonics_of(matched_filter: Filter, found: Found) -> Tree:
    """A source's harmonics, loudest first, from a filter that reads the data less this source."""
    point = found.point
    orbit = orbit_at(point, matched_filter.space, COARSE_STEP)
    scale = orbit.binary.mu * matched_filter.table.unit / (math.exp(point[LOG_DISTANCE]) * GIGAPARSEC)
    residual_match, norm = (
        np.pad(part, ((1, 0), (0, 0), (0, 0))) for part in cumulative_overlap(matched_filter, PHYSICAL, point)
    )
    power = scale**2 * norm
    match = scale * residual_match + power
    expected = np.sqrt(power[-1].sum(axis=1))
    order = np.argsort(-expected, kind="stable")
    # Frequencies change fastest near the plunge, so the kept times crowd there.
    edges = np.unique(np.rint((len(power) - 1) * (1 - np.linspace(0, 1, _TIMES) ** 1.5)).astype(int))
    time = np.minimum(matched_filter.space.start + matched_filter.table.duration * edges, orbit.plunge_time)
    loudest = np.ix_(edges, order[:_LOUDEST])
    identified = [
        np.where(
            (time >= finding.start) & (time <= finding.stop),
            finding.frequency(matched_filter.space, time),
            np.nan,
        )
        for finding in found.findings[:_IDENTIFIED]
    ]
    return {
        "harmonics": matched_filter.harmonics[order].astype(np.int8),
        "expected_snr": expected[order],
        "measured_snr": (match[-1].sum(axis=1) / np.maximum(expected, 1e-30))[order],
        "time": time,
        "fundamentals": motion(orbit, time).frequency,
        "identified": np.array(identified, np.float32).reshape(-1, len(time)),
        "match": match[loudest].astype(np.float32),
        "power": power[loudest].astype(np.float32),
    }


def _filter_for(workspace: Workspace, residual: Observation, mass_band: int) -> Filter:
    """The shared table serves one mass band and is filled collectively, so any other gets its own."""
    prior, layout = workspace.mass_bands[mass_band]
    if layout is workspace.layout:
        return workspace.matched_filter
    table = describe_table(residual, layout, np.zeros(4 * layout.cells, np.float32))
    fill_table(table, residual, layout)
    return make_filter(table, layout, residual.instrument, prior)


def _reach(source: Tree) -> float:
    audible = source["expected_snr"] >= _AUDIBLE * source["expected_snr"][0]
    return _HEADROOM * float((source["fundamentals"] @ source["harmonics"][audible].T).max())
