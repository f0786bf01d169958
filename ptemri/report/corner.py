"""The corner plot, and the credible regions of one pair of parameters."""

import warnings
from types import ModuleType
from typing import Any
from xml.etree.ElementTree import Element

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from ptemri.arrays import Floats
from ptemri.report.canvas import FIT, TRUTH, blank, shown
from ptemri.report.data import Reported

_REGIONS: dict[str, Any] = {
    "bins": 30,
    "smooth": 0.8,  # bins; more would widen the thin ridges that most pairs lie on
    "levels": (0.5, 0.9),
    "color": FIT,
    "fill_contours": True,
    "no_fill_contours": True,  # no white beneath the shading
    "plot_density": False,
    "plot_datapoints": False,
    "quiet": True,
}
_LOOK: dict[Any, Any] = {
    "axes.labelsize": 8.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 0.7,
}
_MARGIN = 0.08  # of a parameter's range, on each side


def _library() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # arviz's notice to its own users, if it is installed
        import corner

    return corner


def _ranges(samples: Floats, truth: Floats | None) -> Floats:
    """Rows of each panel's limits. A truth is left out if it is so far that it would shrink the samples."""
    low, high = np.quantile(samples, [0.001, 0.999], axis=0)
    if truth is not None:
        near = np.abs(truth - (low + high) / 2) < 2 * (high - low)
        low, high = np.where(near, np.minimum(low, truth), low), np.where(near, np.maximum(high, truth), high)
    margin = _MARGIN * np.maximum(high - low, 1e-10 * np.maximum(np.abs(high), 1))
    return np.column_stack([low - margin, high + margin])


def draw_regions(axes: Axes, points: Floats) -> None:
    """Shade the regions that hold 50% and 90% of some rows of (x, y)."""
    _library().hist2d(*points.T, ax=axes, range=_ranges(points, None), **_REGIONS)


def corner(source: Reported) -> Element:
    """Every pair of the parameters that vary."""
    varies = np.ptp(source.main_samples, axis=0) > 0
    varies |= not varies.any()
    names, samples = np.array(source.fit.names())[varies].tolist(), source.main_samples[:, varies]
    truth = None if source.truth is None else source.truth[varies]
    units = [source.fit.units[name].replace("solar masses", "M☉") for name in names]
    labels = [f"{name}\n({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    ranges, figure = _ranges(samples, truth), blank(11)
    with matplotlib.rc_context(_LOOK):
        _library().corner(
            samples, fig=figure, range=ranges, labels=labels, labelpad=0.5, max_n_ticks=2, **_REGIONS
        )
        if truth is not None:
            _library().overplot_lines(figure, truth, color=TRUTH)
    figure.subplots_adjust(left=0.1, bottom=0.1, right=0.99, top=0.99)
    for axes in figure.axes:  # ticks take most of the time, so only the outer panels keep theirs
        axes.xaxis.set_visible(bool(axes.get_xlabel()))
        axes.yaxis.set_visible(bool(axes.get_ylabel()))
    caption = "The shaded regions hold 50% and 90% of the samples."
    if len(source.modes) > 1:
        caption += " They are those of the heaviest mode."
    if source.model.twin_note:
        caption += f" A second peak in the angles is the twin: {source.model.twin_note}."
    if truth is not None:
        caption += " Red lines are the truth."
        if (beyond := (truth < ranges[:, 0]) | (truth > ranges[:, 1])).any():
            caption += f" It lies beyond the panels of {', '.join(np.array(names)[beyond])}."
    return shown(figure, f"Posterior of source {source.number}", caption)
