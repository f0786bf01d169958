"""The sky in ecliptic coordinates: all of it, and close up around each posterior."""

import math
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes

from ptemri.arrays import Floats
from ptemri.report.canvas import FAINT, FIT, TRUTH, blank, panels, shown
from ptemri.report.chains import recorded_states
from ptemri.report.corner import draw_regions
from ptemri.report.data import ReportData, Reported

_TRUTH_MARK = {"color": TRUTH, "marker": "+", "markersize": 13, "linestyle": "", "label": "truth"}
_FIT_MARK = {"color": FIT, "marker": "o", "markerfacecolor": "white", "linestyle": "", "label": "best fit"}
_ACROSS = 3  # close-ups in a row


def _mapped(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The projection runs from -pi to pi, and the longitude from 0."""
    return np.asarray(longitude) % (2 * np.pi) - np.pi, np.asarray(latitude)


def sky_map(report: ReportData) -> Element:
    """With one posterior, its close-up stands beside the map; more go below it."""
    sampled = [source for source in report.sources if source.posterior]
    if len(sampled) > 1:
        rows = 1 + math.ceil(len(sampled) / _ACROSS)
        figure, cells = panels(3.6 * rows, rows, _ACROSS, wspace=0.3, hspace=0.3)
        close_ups = cells[_ACROSS : _ACROSS + len(sampled)]
        for unused in (axes for axes in cells if axes not in close_ups):
            unused.remove()
        place = (0.2, 1 - 0.93 / rows, 0.6, 0.85 / rows)
    else:
        figure = blank(3.8)
        close_ups = [figure.add_axes((0.73, 0.15, 0.25, 0.75)) for _ in sampled]
        place = (0.06 if sampled else 0.21, 0.1, 0.58, 0.8)
    _whole_sky(figure.add_axes(place, projection="mollweide"), report)
    for axes, source in zip(close_ups, sampled, strict=True):
        _close_up(axes, source)
    caption = "Ecliptic coordinates. Grey dots are where the search's chains went, and blue ones samples."
    return shown(
        figure, "Sky map", caption + " Shaded regions hold 50% and 90% of the samples." * bool(sampled)
    )


def _whole_sky(axes: Axes, report: ReportData) -> None:
    states = recorded_states(report)
    placed = states["has_sky"]
    axes.plot(
        *_mapped(states["longitude"][placed], states["latitude"][placed]), ".", color=FAINT, markersize=3
    )
    for sources, mark in ((report.run.sources, _FIT_MARK), (report.truths, _TRUTH_MARK)):
        if sources:
            axes.plot(*_mapped(*np.transpose([s.sky[::-1] for s in sources])), **mark)  # type: ignore[arg-type]
    for source in report.sources:
        dots = np.radians(_degrees(source, source.samples[:: len(source.samples) // 2000 + 1]))
        axes.plot(*_mapped(*dots.T), ".", color=FIT, markersize=1, zorder=1.5)
        for weight, mode in source.modes:
            place, share = (
                (mode.sky[1] % (2 * np.pi) - np.pi, mode.sky[0]),
                f" ({weight:.0%})" * (len(source.modes) > 1),
            )
            axes.annotate(f"{source.number}{share}", place, (6, 6), textcoords="offset points", color=FIT)
    longitudes = np.arange(60, 360, 60)
    axes.set_xticks(np.radians(longitudes - 180), [f"{longitude}°" for longitude in longitudes])
    axes.set(yticks=np.radians(np.arange(-60, 61, 30)), xlabel="longitude (deg)", ylabel="latitude (deg)")
    axes.grid(color="#d5dae2", linewidth=0.6)
    if report.sources or report.truths:
        axes.legend(loc="upper left", bbox_to_anchor=(-0.08, 1.1), frameon=False)


def _degrees(source: Reported, rows: Floats) -> Floats:
    """The longitude and latitude in rows of parameters."""
    latitude, longitude = source.fit.sky_of(dict(zip(source.fit.names(), rows.T, strict=True)))
    return np.degrees(np.stack([longitude, latitude], axis=-1))


def _close_up(axes: Axes, source: Reported) -> None:
    points, axes.use_sticky_edges = _degrees(source, source.main_samples), False
    axes.plot(*points[:: len(points) // 2000 + 1].T, ".", color=FAINT, markersize=1, zorder=1)
    draw_regions(axes, points)
    axes.plot(*np.degrees(max(source.modes, key=lambda mode: mode[0])[1].sky[::-1]), **_FIT_MARK)  # type: ignore[arg-type]
    if source.truth is not None:
        reach = 2 * np.ptp(points, axis=0)  # a truth beyond it would shrink the samples to a dot
        axes.autoscale_view()
        axes.set_autoscale_on(
            bool((np.abs(_degrees(source, source.truth) - points.mean(axis=0)) < reach).all())
        )
        axes.plot(*_degrees(source, source.truth), **_TRUTH_MARK)  # type: ignore[arg-type]
    axes.set(title=f"Source {source.number}", xlabel="longitude (deg)", ylabel="latitude (deg)")
    axes.locator_params(nbins=4)
