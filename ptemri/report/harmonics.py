"""One source's harmonics: how each one's overlap accumulates (the paper's figure 1), and its SNR."""

from xml.etree.ElementTree import Element

import numpy as np

from ptemri.report.canvas import FAINT, FIT, FREQUENCY_LABEL, MILLIHERTZ, panels, shown
from ptemri.report.data import Reported

_MOST_BARS = 30


def cumulative_overlaps(source: Reported) -> Element:
    """One panel for each of the loudest harmonics."""
    drawn = source.illustration
    figure, row = panels(2.9, 1, drawn["match"].shape[1], wspace=0.22)
    for index, axes in enumerate(row):
        harmonic, norm = drawn["harmonics"][index], max(drawn["expected_snr"][index] ** 2, 1e-30)
        frequency = drawn["fundamentals"] @ harmonic / MILLIHERTZ
        for channel, (name, colour) in enumerate({"A": FIT, "E": "C2"}.items()):
            axes.plot(frequency, drawn["match"][:, index, channel] / norm, color=colour, label=name)
            axes.plot(frequency, drawn["power"][:, index, channel] / norm, "--", color=colour, linewidth=0.7)
        axes.set(
            title=f"({', '.join(source.model.label_names)}) = {source.model.label_text(harmonic)}",
            xlabel=FREQUENCY_LABEL,
        )
        axes.locator_params("x", nbins=3)
    row[0].set_ylabel("⟨data | h⟩ so far / ⟨h | h⟩")
    row[0].legend(loc="upper left")
    caption = (
        "The loudest harmonics h against the data, summed along each track (the paper's figure 1). Dashes "
        "are what the model expects. A secondary maximum gains over only a part of a track."
    )
    return shown(figure, f"Cumulative overlap of source {source.number}", caption)


def harmonic_snrs(source: Reported) -> Element:
    """The loudest harmonics, in order of their labels."""
    drawn = source.illustration
    (upper, first), *_, (lower, last) = source.model.label_names.items()
    n, k = drawn["harmonics"][:_MOST_BARS, [first, last]].T
    order = np.lexsort((k, n))
    places = np.arange(len(order)) + 0.7 * np.unique(n[order], return_inverse=True)[1]
    figure, (axes,) = panels(2.9, 1, 1, bottom=0.22, top=0.96)
    axes.bar(places, drawn["expected_snr"][order], color=FAINT, alpha=0.6, label="best fit")
    axes.errorbar(places, drawn["measured_snr"][order], 1, fmt="o", color=FIT, markersize=3, label="data")
    axes.set_xticks(places, [f"{n[index]}\n{k[index]}" for index in order])
    axes.set(xlabel=f"harmonic: {upper} above, {lower} below", ylabel="SNR", xmargin=0.01)
    axes.legend(loc="upper right")
    caption = (
        "Bars are what the best fit predicts, and points what the data hold. Noise moves each point by "
        "about 1. Far larger differences are the sign of a secondary maximum, such as a wrong labelling."
    )
    return shown(figure, f"SNR per harmonic of source {source.number}", caption)
