"""How the chains went: their way to the source (the paper's figure 2), their heats, and their rates."""

from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.colors import BoundaryNorm

from ptemri.arrays import Floats, Integers
from ptemri.report.canvas import FIT, MILLIHERTZ, TRUTH, logarithmic, panels, shown
from ptemri.report.data import ReportData
from ptemri.report.markup import Content, table, tag
from ptemri.source.orbit import COARSE_STEP, Orbit, motion
from ptemri.source.physics import orbit_through
from ptemri.source.registry import model_of
from ptemri.store.tree import Tree

_MOST_STATES = 3000  # that are drawn
_STATE_LABEL = "recorded state"


def recorded_states(report: ReportData) -> Tree:
    """The columns of the chains, thinned if they are long, with each state's `index` and `has_sky`."""
    chains = report.run.record["chains"]
    count = len(chains["heat"])
    kept = np.arange(0, count, count // _MOST_STATES + 1)
    # Scouts leave the sky position at zero, and the lowest level of coherence ignores it.
    has_sky = (chains["latitude"] != 0) & (chains["block"] > chains["block"].min(initial=np.inf))
    return {name: column[kept] for name, column in (chains | {"has_sky": has_sky}).items()} | {"index": kept}


def _frequency_and_drift(orbit: Orbit, harmonic: Integers, time: float) -> Floats:
    """In mHz and pHz/s; NaN for an orbit that is over by then."""
    if not orbit.plunge_time >= time:
        return np.full(2, np.nan)
    now = motion(orbit, np.array([time]))
    return np.array([now.frequency[0] @ harmonic / MILLIHERTZ, now.chirp[0] @ harmonic * 1e12])


def approach(report: ReportData) -> Element:
    """The paper's figure 2, for every chain of the run."""
    states, time = recorded_states(report), report.run.record["reference_time"]
    model = report.run.model
    harmonic = (
        report.sources[0].illustration["harmonics"][0] if report.sources else np.array(model.usual_harmonic)
    )
    orbits = (
        orbit_through(model.physics, point, time, time, COARSE_STEP)
        for point in np.column_stack([states[name] for name in model.coordinate_names])
    )
    frequency, drift = np.reshape(
        [_frequency_and_drift(orbit, harmonic, time) for orbit in orbits], (-1, 2)
    ).T
    snr = np.sqrt(2 * np.maximum(states["log_likelihood"], 0))
    longitude = np.where(states["has_sky"], states["longitude"] % (2 * np.pi), np.nan)
    views = [
        (states["index"], snr, _STATE_LABEL, "SNR"),
        (snr, frequency, "SNR", f"frequency of {model.label_text(harmonic)} (mHz)"),
        (snr, drift, "SNR", f"chirp rate of {model.label_text(harmonic)} (pHz/s)"),
        (snr, longitude, "SNR", "longitude (rad)"),
    ]
    blocks, level = np.unique(states["block"], return_inverse=True)
    scale = BoundaryNorm(np.arange(max(len(blocks), 2) + 1) - 0.5, 230)
    figure, grid = panels(5.6, 2, 2, hspace=0.25, top=0.92)
    for axes, (x, y, x_label, y_label) in zip(grid, views, strict=True):
        dots = axes.scatter(x, y, 9, level, cmap="viridis", norm=scale, linewidths=0)
        axes.set(xlabel=x_label, ylabel=y_label)
    keys = [
        grid[0].plot([], "o", color=dots.cmap(scale(index)), markersize=4, label=f"{block:.0f}")[0]
        for index, block in enumerate(blocks)
    ]
    keys[:0] = grid[0].plot([], " ", label="segments in a block:")
    alike = [truth for truth in report.truths or [] if truth.model == model.name]
    marked = [("best fit", FIT, "-", report.run.sources), ("truth", TRUTH, "--", alike)]
    for label, colour, dashes, sources in marked:
        lines = [
            axes.axhline(value, color=colour, linestyle=dashes, linewidth=0.8, label=label)
            for source in sources
            for axes, value in zip(
                grid[1:],
                [
                    *_frequency_and_drift(model_of(source).orbit_of(source, min(time, 0.0)), harmonic, time),
                    source.sky[1],
                ],
                strict=True,
            )
        ]
        keys += lines[:1]
    figure.legend(handles=keys, loc="upper center", ncols=min(len(keys), 10), frameon=False, borderaxespad=0)
    caption = (
        "States of the chains, from every rank (the paper's figure 2). Colour is coherence: a template keeps "
        "its phase over a block of segments, so longer blocks give a true source more SNR. The shortest "
        f"ignore the sky position. Frequency and chirp rate hold at t = {time:.0f} s. "
        "The SNR falls when a source is subtracted."
    )
    return shown(figure, "Progress of the chains", caption)


def heats(report: ReportData) -> Element:
    """The heats of the recorded states."""
    states = recorded_states(report)
    figure, (axes,) = panels(2.6, 1, 1)
    ranks = np.unique(states["rank"])
    for rank in ranks:
        own = states["rank"] == rank
        axes.plot(states["index"][own], states["heat"][own], ".", markersize=4, label=f"rank {rank:.0f}")
    logarithmic(axes)
    highest = states["heat"].max(initial=4)
    ticks = 2.0 ** np.arange(1, np.log2(highest) + 1, np.log2(highest) // 6 + 1)
    axes.set(xlabel=_STATE_LABEL, ylabel="heat", yticks=ticks, ylim=(1.6, 1.3 * highest))
    if 0 < len(ranks) <= 10:
        figure.legend(loc="upper center", ncols=len(ranks), frameon=False, borderaxespad=0.1)
    caption = (
        "Heat flattens the likelihood, so that a chain can leave a secondary maximum. A heat of 2 leaves "
        "it as it is. The thermostated heat rises with the square of the SNR."
    )
    return shown(figure, "Heats in the search", caption)


def rates(report: ReportData) -> Element:
    """The acceptance of each move, and of swaps between neighbouring rungs."""

    def row(name: str, proposed: int, accepted: int) -> list[Content]:
        share = accepted / proposed
        return [name.replace("_", " "), f"{proposed:,}", f"{share:.1%}", tag("meter", value=f"{share:.3f}")]

    stages = {"search": report.run.record["moves"], "posterior": report.run.record["posterior_moves"]}
    tables = [
        table(
            [f"move in the {stage}", "proposed", "accepted", ""],
            [row(name, *counts) for name, counts in moves.items() if counts[0]],
        )
        for stage, moves in stages.items()
        if moves
    ]
    return tag("div", tables, "beside")
