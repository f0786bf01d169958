"""The data in time and frequency: bare, under the tracks and the best fit, and less the best fit."""

from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ptemri.arrays import Floats, Integers
from ptemri.report.canvas import (
    DAY,
    FIT,
    FREQUENCY_LABEL,
    MILLIHERTZ,
    TIME_LABEL,
    TRACK,
    TRUTH,
    panels,
    shown,
)
from ptemri.report.data import ReportData, fundamentals
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

_AUDIBLE_SNR = 3.0  # fainter harmonics of a best fit are not drawn
_HIGHEST_N, _HIGHEST_K = 5, 4  # of the true harmonics that are drawn
_STRONG, _SURE = 0.05, 40.0  # a track is drawn if it has this share of the best significance, or this much


def _curves(axes: Axes, days: Floats, frequency: Floats, label: str, **style: object) -> None:
    """Rows of frequencies (Hz) as one artist, and so one entry of the legend."""
    broken = np.pad(frequency / MILLIHERTZ, ((0, 0), (0, 1)), constant_values=np.nan)
    if len(frequency):
        axes.plot(np.tile(np.append(days, np.nan), len(frequency)), broken.ravel(), label=label, **style)  # type: ignore[arg-type]


def _draw_tracks(axes: Axes, report: ReportData, marks: int, size: float) -> None:
    """The scouts' tracks, and the stretches over which each source's harmonics matched the data."""
    tracks = report.run.record["tracks"]
    significance = tracks["significance"]
    strong = significance >= min(_STRONG * significance.max(initial=0), _SURE)
    sets = [(tracks["time"], tracks["frequency"][strong])]
    sets += [(source.illustration["time"], source.illustration["identified"]) for source in report.sources]
    style = {"color": TRACK, "linestyle": "", "marker": "x", "markersize": size, "markeredgewidth": size / 5}
    for index, (time, frequency) in enumerate(sets):
        days, every = (time - report.run.data["t0"]) / DAY, max(len(time) // marks, 1)
        _curves(axes, days[::every], frequency[:, ::every], "" if index else "found tracks", **style)


def _draw_fits(axes: Axes, report: ReportData) -> None:
    for source in report.sources:
        drawn = source.illustration
        frequency = drawn["harmonics"][drawn["expected_snr"] > _AUDIBLE_SNR] @ drawn["fundamentals"].T
        days = (drawn["time"] - report.run.data["t0"]) / DAY
        colour = FIT if source.number == 1 else ("C2", "C4", "C9", "C6", "C5")[source.number % 5 - 2]
        _curves(axes, days, frequency, f"best fit {source.number}", color=colour, linewidth=0.8)


def _extent(report: ReportData) -> tuple[float, float, float, float]:
    """The spectrogram's edges, in days and mHz."""
    spectrogram = report.run.record["illustration"]["spectrogram"]
    days, frequency = (
        (spectrogram["time"] - report.run.data["t0"]) / DAY,
        spectrogram["frequency"] / MILLIHERTZ,
    )
    width, height = (days[1] - days[0]) / 2, (frequency[1] - frequency[0]) / 2
    return days[0] - width, days[-1] + width, frequency[0] - height, frequency[-1] + height


def _legend(axes: Axes) -> None:
    if axes.lines:
        axes.legend(loc="lower right", ncols=1 + len(axes.lines) // 4)


def spectrograms(report: ReportData) -> Element:
    """The residual is left out where nothing was subtracted."""
    spectrogram, extent = report.run.record["illustration"]["spectrogram"], _extent(report)
    views = [("Data", "data"), ("Tracks and best fit" if report.sources else "Tracks", "data")]
    views += [("Residual", "residual")] if report.sources else []
    figure, row = panels(5.2, 1, len(views), wspace=0.04, left=0.06, right=0.91)
    # The scale starts at the mean of the noise, and follows its scatter, which pooling sets.
    noise = spectrogram["residual"].astype(float)
    scale = Normalize(1, 1 + max(6 * (np.quantile(noise, 0.9) - 1) / 1.3, 1))
    for axes, (title, name) in zip(row, views, strict=True):
        power = spectrogram[name].astype(np.float32)
        axes.imshow(power, "Greys", scale, aspect="auto", origin="lower", extent=extent)
        axes.set(title=title, xlabel=TIME_LABEL, autoscale_on=False)
        axes.yaxis.set_visible(axes is row[0])
    row[0].set_ylabel(FREQUENCY_LABEL)
    row[1].images[0].set_alpha(0.4)
    _draw_fits(row[1], report)
    _draw_tracks(row[1], report, marks=12, size=4)
    _legend(row[1])
    box = row[0].get_position()
    bar = figure.add_axes((0.92, box.y0, 0.013, box.height))
    figure.colorbar(row[0].images[0], bar, extend="both", label="power / mean power of noise")
    caption = (
        "The power in the channels A and E, over the noise's. Crosses are the tracks that the search found"
    )
    if report.sources:
        caption += f", and lines the best fit's harmonics above an SNR of {_AUDIBLE_SNR:g}. "
        caption += "A good fit leaves no track in the residual"
    else:
        caption += "; none led to a source, and noise alone gives such tracks"
    return shown(figure, "Spectrogram", caption + ".")


def _main_harmonics(source: Emri) -> Integers:
    """The lowest that the search could filter."""
    harmonics = model_of(source).families(0.0).reshape(-1, 3)
    return harmonics[(harmonics[:, 0] <= _HIGHEST_N) & (harmonics[:, 2] <= _HIGHEST_K)]


def identified_harmonics(report: ReportData) -> Element:
    """The bottom panel of the paper's figure 1."""
    figure, (axes,) = panels(4.2, 1, 1)
    extent, times = _extent(report), report.run.record["illustration"]["spectrogram"]["time"]
    axes.set(xlabel=TIME_LABEL, ylabel=FREQUENCY_LABEL, xlim=extent[:2], ylim=extent[2:])
    if report.truths:
        frequency = np.vstack(
            [_main_harmonics(truth) @ fundamentals(truth, times).T for truth in report.truths]
        )
        days = (times - report.run.data["t0"]) / DAY
        _curves(axes, days, frequency, "true harmonics", color=TRUTH, linewidth=0.6)
        lines = "Lines are the main true harmonics, however faint."
    else:
        _draw_fits(axes, report)
        lines = "Lines are the best fit's harmonics."
    _draw_tracks(axes, report, marks=24, size=5)
    _legend(axes)
    caption = f"{lines} Crosses are the tracks that the search found (the paper's figure 1); one that "
    return shown(
        figure, "Identified harmonics", caption + "follows no line is noise, or only a partial match."
    )
