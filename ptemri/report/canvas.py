"""What the plots share: their look, their units, and the way into the page.

Margins are fixed and labels are plain Unicode, since a layout pass and mathtext each cost more than a plot.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from ptemri.report.markup import picture
from ptemri.store.outputs import whole_file

FIT, TRUTH, TRACK, FAINT = "#1769aa", "#d62728", "#e69500", "#9aa3b0"
DAY, MILLIHERTZ = 86400.0, 1e-3
TIME_LABEL, FREQUENCY_LABEL = "time in the data (days)", "frequency (mHz)"

_WIDTH, _DPI = 11.0, 120  # inches, and dots in each
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.8, 0.2, 0.55, 0.35  # inches
_TICKS = 6  # on an axis, at most; they take most of a plot's time
_LOOK: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.2,
}


@contextmanager
def look() -> Iterator[None]:
    """Plots made in this context ignore the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _LOOK]):
        yield


def blank(height: float) -> Figure:
    """An empty figure of the page's width; the height is in inches."""
    return Figure((_WIDTH, height), _DPI)


def panels(height: float, rows: int, columns: int, **grid: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = blank(height)
    margins = {
        "left": _LEFT / _WIDTH,
        "right": 1 - _RIGHT / _WIDTH,
        "bottom": _BOTTOM / height,
        "top": 1 - _TOP / height,
    }
    cells = list(np.ravel(figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | grid)))
    for axes in cells:
        axes.locator_params(nbins=_TICKS, steps=[1, 2, 5, 10])
    return figure, cells


def logarithmic(axes: Axes) -> None:
    """Give the vertical axis a logarithmic scale."""
    axes.set_yscale("log")
    axes.yaxis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_locator=NullLocator())


def save(figure: Figure, path: Path, dpi: int = _DPI) -> None:
    """Write a figure to a PNG file of its own."""
    with whole_file(path, overwrite=True) as partial:
        figure.savefig(partial, format="png", dpi=dpi)


def shown(figure: Figure, title: str, caption: str) -> Element:
    """A figure as part of the page."""
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return picture(png.getvalue(), title, caption)
