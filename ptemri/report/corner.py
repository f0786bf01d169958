"""The corner plot. Its panels are unit squares of one Axes, since a hundred Axes take seconds to draw."""

from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.ndimage import gaussian_filter

from ptemri.arrays import Floats
from ptemri.report.canvas import FAINT, FIT, TRUTH, blank, shown
from ptemri.report.data import Reported
from ptemri.report.verdict import decimals

_BINS = 36
_SHARES = (0.9, 0.5)  # of the samples inside each contour
_SHADES = ("#a9cbe8", FIT)
_MOST_DOTS = 1500  # in a panel
_GAP = 0.03  # of a panel, on each side
_MARGIN = 0.08  # of a parameter's range, on each side


def density(points: Floats) -> tuple[Floats, Floats, Floats]:
    """A grid [row, column, x or y] over rows of (x, y), the smoothed counts on it, and the contours' levels.

    The grid follows the points' principal axes, so that smoothing does not widen a thin ridge.
    """
    centre = points.mean(axis=0)
    axes = np.linalg.eigh(np.cov(points.T))[1]
    turned = (points - centre) @ axes
    low, high = np.quantile(turned, [0.001, 0.999], axis=0)
    width = np.maximum(high - low, 1e-12) / (_BINS - 6)
    low -= 3 * width
    cells = np.floor((turned - low) / width).astype(int)
    cells = cells[((cells >= 0) & (cells < _BINS)).all(axis=1)]
    counts = np.bincount(cells @ [_BINS, 1], minlength=_BINS**2).reshape(_BINS, _BINS)
    smooth = gaussian_filter(counts.astype(float), 1.0, mode="constant")
    grid = low + width * (np.moveaxis(np.indices(smooth.shape), 0, -1) + 0.5)
    levels = np.quantile(smooth[tuple(cells.T)], [1 - share for share in _SHARES])
    return centre + grid @ axes.T, smooth, levels


def draw_regions(axes: Axes, points: Floats, bounds: tuple[Floats, Floats]) -> None:
    """Shade the regions that hold 50% and 90% of some rows of (x, y), between two corners."""
    grid, smooth, levels = density(points)
    x, y = np.moveaxis(np.clip(grid, *bounds), -1, 0)
    # A chain that hardly moved gives equal levels, which matplotlib refuses.
    axes.contourf(
        x, y, smooth, [levels[0] * (1 - 1e-9), levels[1], 2 * smooth.max()], colors=_SHADES, zorder=2
    )


def _ticks(axes: Axes, units: dict[str, str], low: Floats, span: Floats) -> None:
    """Each parameter's name, and its values at a quarter and three quarters of its panel."""
    count, shares = len(units), (0.25, 0.75)
    for index, name in enumerate(units):
        unit = units[name].replace("solar masses", "M☉")
        title = f"{name}\n({unit})" if unit else name
        row = count - 1 - index
        axes.text(index + 0.5, -1.3, title, ha="center", va="top", size=8.5)
        axes.text(index + 0.06, row + 1.02, name, va="bottom", size=8.5)
        if index:
            axes.text(-1.3, row + 0.5, title, ha="right", va="center", size=8.5, rotation=90, ma="center")
        for share in shares:
            value = f"{low[index] + share * span[index]:.{decimals(span[index] / 2)}f}"
            axes.text(index + share, -0.05, value, ha="center", va="top", size=7, rotation=90)
            if index:
                axes.text(-0.05, row + share, value, ha="right", va="center", size=7)
    places = (np.arange(count)[:, None] + shares).ravel()
    axes.plot(
        places, np.full_like(places, _GAP), "k", linestyle="", marker=3, markersize=3, markeredgewidth=0.6
    )
    axes.plot(
        np.full_like(places[2:], _GAP),
        places[:-2],
        "k",
        linestyle="",
        marker=0,
        markersize=3,
        markeredgewidth=0.6,
    )


def corner(source: Reported) -> Element:
    """Every pair of the parameters that vary."""
    varies = np.ptp(source.main_samples, axis=0) > 0
    varies |= not varies.any()
    units = {name: source.fit.units[name] for name in np.array(source.fit.names())[varies].tolist()}
    samples, truth, count = (
        source.main_samples[:, varies],
        None if source.truth is None else source.truth[varies],
        len(units),
    )
    low, high = np.quantile(samples, [0.001, 0.999], axis=0)
    if truth is not None:  # a truth far outside would shrink the samples to a dot
        near = np.abs(truth - (low + high) / 2) < 2 * (high - low)
        low, high = np.where(near, np.minimum(low, truth), low), np.where(near, np.maximum(high, truth), high)
    span = np.maximum(high - low, 1e-14 * np.abs(high)) * (1 + 2 * _MARGIN)
    low = (low + high - span) / 2
    scaled = (samples - low) / span
    cross = np.full(count, np.nan) if truth is None else (truth - low) / span
    cross[np.abs(cross - 0.5) > 0.5 - _GAP] = np.nan
    thinned = scaled[:: len(scaled) // _MOST_DOTS + 1]
    thinned = np.where(np.abs(thinned - 0.5) < 0.5 - _GAP, thinned, np.nan)

    figure = blank(11)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.85, count + 0.25), ylim=(-1.85, count + 0.25))
    axes.set_axis_off()
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * (1 - 2 * _GAP) + _GAP
    frames, outlines, dots, marks = [], [], [], []
    for row, column in zip(*np.tril_indices(count), strict=True):
        origin = np.array([column, count - 1 - row])
        frames.append(origin + square)
        marks.append(np.add(origin, [[cross[column], _GAP], [cross[column], 1 - _GAP]]))
        if row == column:
            heights, edges = np.histogram(scaled[:, row], 24, (_GAP, 1 - _GAP))
            steps = np.pad(np.repeat(heights, 2), 1) / heights.max()
            outlines.append(origin + np.column_stack([np.repeat(edges, 2), _GAP + 0.85 * steps]))
        else:
            dots.append(origin + thinned[:, [column, row]])
            marks.append(np.add(origin, [[_GAP, cross[row]], [1 - _GAP, cross[row]]]))
            draw_regions(axes, origin + scaled[:, [column, row]], (origin + _GAP, origin + 1 - _GAP))
    axes.plot(*np.vstack(dots).T, ",", color=FAINT, zorder=1)
    for lines, colour, width in ((frames, "black", 0.5), (outlines, FIT, 1.0), (marks, TRUTH, 0.7)):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=3), autolim=False)
    _ticks(axes, units, low, span)
    caption = "The shaded regions hold 50% and 90% of the samples."
    if len(source.modes) > 1:
        caption += " They are those of the heaviest mode."
    if source.model.twin_note:
        caption += f" A second peak in the angles is the twin: {source.model.twin_note}."
    if truth is not None:
        caption += " Red lines are the truth."
        if beyond := [name for name, place in zip(units, cross, strict=True) if np.isnan(place)]:
            caption += f" It lies beyond the panels of {', '.join(beyond)}."
    return shown(figure, f"Posterior of source {source.number}", caption)
