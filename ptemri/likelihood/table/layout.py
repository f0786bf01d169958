"""The shape of the filter's table, derived from the prior and from what the filter may lose."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ptemri.arrays import Floats, Integers
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.random_streams import survey_stream
from ptemri.source.coordinates import orbit_at
from ptemri.source.harmonics import SIDEBANDS, Model
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.source.prior import Prior

OVERSAMPLING = 2  # frequency bins per 1/T
CELL_BYTES = 16
_SMALL_TABLE = 2**23  # cells; chirp bins are set closer while the table stays below this
_LARGE_TABLE = 2**25  # cells; beyond this, segments are halved, which halves the table twice
_LONGEST_SEGMENT = 983040.0  # s; the antenna pattern must stay nearly still
_FEWEST_SEGMENTS = 16
# With no sky position, a block must be short against the antenna pattern's turning (s), and the
# unknown Doppler shift must not dephase it (cycles).
_LONGEST_SKY_FREE, _DOPPLER_CYCLES, _ORBITAL_SPEED = 2.2e6, 0.4, 1e-4
_LONG_LOSS = 0.1  # of a long layout, whose band and chirps would otherwise be mostly for the last days
_SURVEY_SOURCES, _SURVEY_TIMES, _SURVEY_ORDERS = 96, 64, 16


@dataclass(frozen=True)
class Survey:
    """Central sidebands of sources from the prior, as [source, time, n - 1]. `power` sums to one."""

    times: Floats
    frequency: Floats
    chirp: Floats
    curvature: Floats  # Hz/s^2
    power: Floats

    def of_orders(self, orders: Integers) -> "Survey":
        """The part with some values of n."""
        parts = (self.frequency, self.chirp, self.curvature, self.power)
        return Survey(self.times, *(part[..., orders - 1] for part in parts))

    def quantile(self, values: Floats, share: float) -> float:
        """The value below which that share of the power lies."""
        return float(np.quantile(values.ravel(), share, weights=self.power.ravel(), method="inverted_cdf"))


@dataclass(frozen=True)
class TableLayout:
    """Segments of `samples` samples; frequencies up to `bins`; `chirp_bins[segment]` chirps from zero."""

    sampling: Sampling
    samples: int
    bins: int
    chirp_bins: Integers
    chirp_spacing: float  # in 1/T^2
    orders: tuple[int, ...]  # the n that are filtered
    order_shares: tuple[float, ...]  # of the squared SNR, over the prior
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

    def loudest_orders(self, share: float) -> tuple[int, ...]:
        """The fewest orders that hold a share of the squared SNR; at least one."""
        ranking = np.argsort(self.order_shares)[::-1]
        count = np.searchsorted(np.cumsum(np.take(self.order_shares, ranking)), share) + 1
        return tuple(sorted(self.orders[index] for index in ranking[:count]))

    @property
    def harmonics(self) -> Integers:
        """Rows of (n, l, k)."""
        return np.array([(n, 2, k) for n in self.orders for k in SIDEBANDS])


def survey_prior(prior: Prior, instrument: Instrument, sampling: Sampling) -> Survey:
    """Where in time, frequency and chirp the prior's sources put their squared SNR."""
    if prior.plunge_time[0] <= sampling.t0:
        raise InputError(
            f"prior.plunge_time starts at {prior.plunge_time[0]:g} s, before the data do at {sampling.t0:g} s"
        )
    epoch = prior.epoch(sampling.t0, sampling.end)
    times = np.linspace(sampling.t0, sampling.end, _SURVEY_TIMES + 1)[1:]
    harmonics = np.array([(n, 2, 0) for n in range(1, _SURVEY_ORDERS + 1)])
    rows = []
    for point in prior.draw_points(survey_stream(), epoch, _SURVEY_SOURCES):
        orbit = orbit_at(point, epoch, COARSE_STEP)
        if len(orbit.nodes):
            state = motion(orbit, times)
            frequency, chirp = np.abs(state.frequency @ harmonics.T), state.chirp @ harmonics.T
            curvature = np.abs(chirp - motion(orbit, times - 1e4).chirp @ harmonics.T) / 1e4
            strength = Model(_SURVEY_ORDERS).strengths(harmonics, state.e) * state.v[:, None] ** 2
            power = np.abs(strength * instrument.transfer(frequency)) ** 2 / noise_formula(
                instrument, frequency
            )
            power *= (times <= max(orbit.plunge_time, times[0]))[:, None]
            power /= 1 + (4 * frequency * instrument.arm_length) ** 2  # the arms' finite length
            rows.append((frequency, chirp, curvature, power / power.sum()))
    if len(rows) < _SURVEY_SOURCES // 4:
        raise InputError(
            "the analytic kludge cannot follow most orbits in this prior back to the start of the data: "
            "lower prior.mu, prior.plunge_eccentricity or prior.plunge_time, or raise prior.mass"
        )
    frequency, chirp, curvature, power = np.moveaxis(np.array(rows), 1, 0)
    return Survey(times, frequency, chirp, curvature, power / len(rows))


def plan_layout(survey: Survey, sampling: Sampling, loss: float) -> TableLayout:
    """A table for which each approximation loses about the share `loss` of the squared SNR, or less."""
    by_order = survey.power.sum(axis=(0, 1))
    weakest = np.argsort(by_order)
    kept = np.sort(weakest[np.cumsum(by_order[weakest]) > loss])
    survey = survey.of_orders(kept + 1)
    curvature = math.sqrt(np.average(survey.curvature**2, weights=survey.power))
    duration = _LONGEST_SEGMENT
    while True:
        # The variances, over a segment, of the phase's cubic term and of the antenna pattern's turning.
        bending, turning = (math.pi * curvature * duration**3 / 24) ** 2 / 7, 0.02 * (duration / 1e6) ** 2
        if bending <= loss / 4 and turning <= loss:
            layout = _layout(survey, sampling, loss, duration, tuple((kept + 1).tolist()))
            if layout.cells <= _LARGE_TABLE or layout.chirp_bins.max() <= 2:
                return layout
        duration /= 2


def long_layout(survey: Survey, layout: TableLayout) -> TableLayout:
    """For the loudest order alone, with segments twice as long where that needs no sky position."""
    orders, duration = layout.loudest_orders(0), layout.duration
    duration *= 2 if 2 * duration <= layout.longest_sky_free else 1
    return _layout(survey.of_orders(np.array(orders)), layout.sampling, _LONG_LOSS, duration, orders)


def _layout(
    survey: Survey, sampling: Sampling, loss: float, duration: float, orders: tuple[int, ...]
) -> TableLayout:
    samples = min(duration / sampling.dt, sampling.size / _FEWEST_SEGMENTS)
    samples = scipy.fft.next_fast_len(max(round(samples), 8), real=True)
    duration = samples * sampling.dt
    top = min(1.1 * survey.quantile(survey.frequency, 1 - loss / 4), 0.5 / sampling.dt)
    bins = OVERSAMPLING * scipy.fft.next_fast_len(math.ceil(top * duration))

    fastest = survey.quantile(survey.chirp, 1 - loss / 2)
    reached = np.where(survey.power > 1e-2 * survey.power.mean(), survey.chirp, 0).max(axis=(0, 2))
    ends = sampling.t0 + duration * np.arange(1, math.ceil(sampling.size / samples) + 1)
    chirp = np.minimum(np.interp(ends, survey.times, np.maximum.accumulate(reached)), fastest)
    for spacing in (0.4, 0.8, 1.2):
        chirp_bins = np.rint(chirp * duration**2 / spacing + 0.25).astype(int) + 1
        if chirp_bins.sum() * bins < _SMALL_TABLE:
            break
    shares = tuple(survey.power.sum(axis=(0, 1)).tolist())
    return TableLayout(
        sampling, samples, bins, chirp_bins, spacing, orders, shares, survey.quantile(survey.frequency, 0.5)
    )
