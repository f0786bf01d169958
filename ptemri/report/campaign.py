"""The plots of injection campaigns: the fraction recovered against SNR, and the P-P test."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy import stats

from ptemri.report.canvas import look, save


@look()
def plot_recovery(campaigns: Mapping[str, dict[str, Any]], path: Path) -> None:
    """One curve for each named campaign's summary, with 68% intervals, and its cost beside it."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    found, cost = figure.subplots(1, 2)
    for place, (name, summary) in enumerate(campaigns.items()):
        rows = [row for row in summary["rows"] if row["snr"]]
        snr = np.array([row["snr"] for row in rows]) + 0.15 * place  # apart, so that the bars show
        share = np.array([row["recovered"] / row["trials"] for row in rows])
        reach = np.abs(np.reshape([row["interval"] for row in rows], (-1, 2)).T - share)
        found.errorbar(snr, share, reach, marker="o", capsize=3, label=name)
        cost.semilogy(snr, [row["median_cpu_seconds"] for row in rows], marker="o")
    found.set(xlabel="Optimal SNR", ylabel="Fraction recovered", ylim=(-0.03, 1.03))
    cost.set(xlabel="Optimal SNR", ylabel="Median cost (CPU s)")
    if len(campaigns) > 1:
        found.legend(loc="lower right")
    save(figure, path, dpi=110)


@look()
def plot_calibration(summary: dict[str, Any], path: Path) -> None:
    """How often the truth lies below each quantile of the posterior, with 1, 2 and 3 sigma bands."""
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes, levels = figure.subplots(), np.linspace(0, 1, 201)
    count = len(next(iter(summary["quantiles"].values())))
    for confidence in (0.6827, 0.9545, 0.9973):
        low, high = stats.binom.interval(confidence, count, levels[1:-1])
        axes.fill_between(levels[1:-1], low / count, high / count, color="black", alpha=0.07, linewidth=0)
    for colour, (name, quantiles) in enumerate(summary["quantiles"].items()):
        below = np.searchsorted(np.sort(quantiles), levels, "right") / count
        label = f"{name} ({summary['ks_p_values'][name]:.2f})"
        axes.plot(levels, below, color=colormaps["tab20"](colour), linewidth=1, label=label)
    axes.set(
        xlabel="Posterior quantile", ylabel=f"Fraction of {count} truths below it", xlim=(0, 1), ylim=(0, 1)
    )
    figure.legend(loc="outside right center", title="K-S p-value", fontsize="small", frameon=False)
    save(figure, path, dpi=110)
