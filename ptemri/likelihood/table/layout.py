"""The shape of the filter's table, derived from the prior and from what the filter may lose."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.fft

from ptemri.arrays import Floats, Integers
from ptemri.compiled.simd import WIDTH
from ptemri.likelihood.table.survey import Survey
from ptemri.lisa.data import Sampling

if TYPE_CHECKING:
    from ptemri.source.tuning import Tuning

OVERSAMPLING = 2  # frequency bins per 1/T
CELL_BYTES = 16
_SMALL_TABLE = 2**23  # cells; chirp bins are set closer while the table stays below this
_LONGEST_SEGMENT = 921600.0  # s; the antenna pattern turns so far in this as to lose nearly 1% of the SNR
_FEWEST_SEGMENTS = 16
# With no sky position, a block must be short against the antenna pattern's turning (s), and the
# unknown Doppler shift must not dephase it (cycles).
_LONGEST_SKY_FREE, _DOPPLER_CYCLES, _ORBITAL_SPEED = 2.2e6, 0.4, 1e-4
_LONG_LOSS = 0.04  # above a long layout's band
_CHIRP_SPACINGS = (0.4, 0.8, 1.2)  # in 1/T^2
_WIDEST_SPACING = 2.0  # where the segment is given; it loses 2% of the squared SNR


@dataclass(frozen=True)
class TableLayout:
    """Segments of `samples` samples; frequencies up to `bins`; `chirp_bins[segment]` chirps."""

    sampling: Sampling
    samples: int
    bins: int
    chirp_bins: Integers
    chirp_spacing: float  # in 1/T^2
    falling: int  # the chirp bins below zero
    signed: bool  # whether falling tracks or negative frequencies matter
    families: Integers  # of the harmonics that are filtered, as [family, member, label]
    shares: Floats  # each one's, of the squared SNR over the prior
    typical_frequency: float  # Hz

    @property
    def duration(self) -> float:
        """T, the length of a segment (s)."""
        return self.samples * self.sampling.dt

    @property
    def highest_frequency(self) -> float:
        """The top of the band (Hz)."""
        return self.bins / (OVERSAMPLING * self.duration)

    @property
    def longest_sky_free(self) -> float:
        """The longest coherent time (s) that needs no sky position."""
        return min(_LONGEST_SKY_FREE, _DOPPLER_CYCLES / (_ORBITAL_SPEED * self.typical_frequency))

    @property
    def cells(self) -> int:
        """The size of the table."""
        return int(self.chirp_bins.sum()) * self.bins

    @property
    def harmonics(self) -> Integers:
        """Rows of (n, l, k)."""
        return self.families.reshape(-1, 3)

    def loudest(self, share: float) -> Integers:
        """The harmonics of the fewest families that hold a share of the squared SNR; at least one."""
        return self.families[_loudest(self.shares, share, self.families.shape[1])].reshape(-1, 3)


def _loudest(shares: Floats, share: float, members: int) -> Integers:
    ranking = np.argsort(shares)[::-1]
    count = int(np.searchsorted(np.cumsum(shares[ranking]), share)) + 1
    # Single harmonics fill the last vector's lanes at no cost.
    return np.sort(ranking[: count + -count % WIDTH * (members == 1)])


def plan_layout(survey: Survey, sampling: Sampling, loss: float, tuning: "Tuning") -> TableLayout:
    """A table for which each approximation loses about the share `loss` of the squared SNR, or less."""
    survey = survey.of_families(_loudest(survey.power.sum(axis=(0, 1)), 1 - loss, survey.families.shape[1]))
    if tuning.segment is not None:
        return _layout(survey, sampling, loss, tuning.segment, tuning)
    curvature = math.sqrt(np.average(survey.curvature**2, weights=survey.power))
    duration = _LONGEST_SEGMENT
    while True:
        # The variances, over a segment, of the phase's cubic term and of the antenna pattern's turning.
        bending, turning = (math.pi * curvature * duration**3 / 24) ** 2 / 7, 0.02 * (duration / 1e6) ** 2
        if bending <= loss / 4 and turning <= loss:
            layout = _layout(survey, sampling, loss, duration, tuning)
            if layout.cells <= tuning.most_cells or layout.chirp_bins.max() <= 2:
                return layout
        duration /= 2  # which halves the table twice


def long_layouts(survey: Survey, layout: TableLayout, most: int, cells: int) -> list[TableLayout]:
    """For sliding alone: segments twice as long, and twice that, up to so many that need no sky position.

    Each has at most so many cells, which limits its chirps.
    """
    layouts, top = [], min(layout.highest_frequency, 1.1 * survey.quantile(survey.frequency, 1 - _LONG_LOSS))
    for doublings in range(1, most + 1):
        samples, duration = layout.samples * 2**doublings, layout.duration * 2**doublings
        segments = math.ceil(layout.sampling.size / samples)
        if duration > layout.longest_sky_free or segments < _FEWEST_SEGMENTS:
            break
        steady = 2 * _DOPPLER_CYCLES / _ORBITAL_SPEED  # cycles in a segment; more are lost without the sky
        bins = OVERSAMPLING * scipy.fft.prev_fast_len(math.ceil(min(top * duration, steady)))
        finer = 4**doublings * layout.chirp_spacing / _WIDEST_SPACING
        count = min(math.ceil(layout.chirp_bins.max() * finer), max(cells // (bins * segments), 1))
        layouts.append(
            replace(
                layout,
                samples=samples,
                bins=bins,
                chirp_bins=np.full(segments, count),
                chirp_spacing=_WIDEST_SPACING,
                falling=min(round(layout.falling * finer), count // 8),
            )
        )
    return layouts


def _layout(
    survey: Survey, sampling: Sampling, loss: float, duration: float, tuning: "Tuning"
) -> TableLayout:
    samples = min(duration / sampling.dt, sampling.size / _FEWEST_SEGMENTS)
    samples = scipy.fft.next_fast_len(max(round(samples), 8), real=True)
    duration = samples * sampling.dt
    top = min(1.1 * survey.quantile(survey.frequency, 1 - loss / 4), 0.5 / sampling.dt)
    bins = OVERSAMPLING * scipy.fft.next_fast_len(math.ceil(top * duration))
    ends = sampling.t0 + duration * np.arange(1, math.ceil(sampling.size / samples) + 1)

    fall = max(-survey.quantile(survey.chirp, loss / 4), 0.0)
    if tuning.segment is None:
        reached = np.where(survey.power > 1e-2 * survey.power.mean(), survey.chirp, 0).max(axis=(0, 2))
        chirp = np.interp(ends, survey.times, np.maximum.accumulate(reached))
        chirp = np.minimum(chirp, survey.quantile(survey.chirp, 1 - loss / 2))
    else:
        # The fastest sources of such a prior outrun any table in their last days, which a survey misses.
        fastest = (tuning.most_cells // (bins * len(ends)) - 1) * _WIDEST_SPACING / duration**2
        chirp = np.full(len(ends), min(4 * survey.quantile(survey.chirp, 1 - loss / 4), fastest))
    for spacing in _CHIRP_SPACINGS + (_WIDEST_SPACING,) * (tuning.segment is not None):
        falling = round(fall * duration**2 / spacing)
        chirp_bins = falling + np.rint(np.maximum(chirp, 0) * duration**2 / spacing + 0.25).astype(int) + 1
        if chirp_bins.sum() * bins < _SMALL_TABLE:
            break
    signed, shares = falling > 0 or survey.reflected > loss / 4, survey.power.sum(axis=(0, 1))
    typical = survey.quantile(survey.frequency, 0.5)
    return TableLayout(
        sampling, samples, bins, chirp_bins, spacing, falling, signed, survey.families, shares, typical
    )
