"""Constraints (section 2.6 of the paper): labelled tracks that a point's harmonics must follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    Space,
    orbit_at,
)
from ptemri.source.orbit import (
    COARSE_STEP,
    plunge_parameters,
)
from ptemri.tracks.findings import Finding
from ptemri.tracks.wide import is_wide

_TIMES = 12
_NOISE_GAIN = 6.0  # of squared SNR in a piece of a finding; noise gives as much
_EVEN_SHARE, _LATE = (
    0.04,
    0.6,
)  # of a finding's weight that is spread evenly; and how late an unmeasured one is
_STEEP = 3.0  # the longest coherent time, over the inverse root of the chirp
TOLERANCE = 0.01  # the mismatch that costs one unit of chi-squared


class Constraint(NamedTuple):
    """Harmonic `labels[track]` has `frequency[track, time]` (Hz), to within 1 / `precision[track, time]`."""

    labels: Integers  # rows of (n, l, k)
    times: Floats
    frequency: Floats
    precision: Floats
    start: Floats  # parameters at plunge from which the fit sets out

    def shifted(self, n: int, k: int) -> "Constraint":
        """The same tracks, with every label moved."""
        return self._replace(labels=self.labels + np.array([n, 0, k]))


def _reached(finding: Finding, times: Floats) -> Floats:
    """The share of a finding's power before each time. An orbit of the wrong shape has it in parts only."""
    even = np.interp(times, [finding.start, finding.stop], [0, 1])
    edges, gains = finding.profile
    clear = np.cumsum(np.maximum(gains - _NOISE_GAIN, 0))
    if not clear.any():
        return 1 - (1 - even) ** _LATE
    return (1 - _EVEN_SHARE) * np.interp(times, edges, clear / clear[-1]) + _EVEN_SHARE * even


def _where_matched(findings: Sequence[Finding], start: float, stop: float) -> tuple[Floats, Floats]:
    """Times that stand for equal shares of the findings' power, and each one's power about each."""
    grid, powers = np.linspace(start, stop, 4096), np.array([[finding.power] for finding in findings])
    reached = powers * np.array([_reached(finding, grid) for finding in findings])
    marks = np.interp(np.linspace(0, powers.sum(), 2 * _TIMES + 1), reached.sum(axis=0), grid)
    times = marks[1::2].copy()  # a strided array would compile every kernel of the draws again
    return times, np.diff([np.interp(marks[::2], grid, row) for row in reached], axis=1)


def constrain(space: Space, findings: Sequence[Finding], coherence: float) -> Constraint:
    """Hold findings under their own labels, as tightly as matching over `coherence` seconds needs."""
    start, stop = min(finding.start for finding in findings), max(finding.stop for finding in findings)
    times: Floats = start + (stop - start) * (np.arange(_TIMES) + 0.5) / _TIMES
    if wide := is_wide(space):
        times, shares = _where_matched(findings, start, stop)
    inside = np.array([(times >= finding.start) & (times <= finding.stop) for finding in findings])
    frequency, held = (
        np.array([finding.frequency(space, times) for finding in findings]),
        np.array(min(coherence, stop - start)),
    )
    if wide:  # a steep track stays coherent for less
        shares, held = (
            shares * inside,
            np.minimum(held, _STEEP / np.sqrt(np.abs(np.gradient(frequency, times, axis=1)))),
        )
    else:
        shares = (
            np.array([[finding.power] for finding in findings])
            * inside
            / np.maximum(inside.sum(1)[:, None], 1)
        )
    # A frequency error df over a time T costs the mismatch (2 pi df T)^2 / 12.
    precision = TWO_PI * held * np.sqrt(shares / shares.sum() / (12 * TOLERANCE))
    parameters = plunge_parameters(orbit_at(findings[0].point, space, COARSE_STEP))
    return Constraint(
        np.array([finding.label for finding in findings]), times, frequency, precision, parameters
    )
