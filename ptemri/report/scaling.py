"""The plot of a scaling study."""

from pathlib import Path

from ptemri.report.canvas import FAINT, FIT, TRACK, look, panels, save


def plot_scaling(speed_ups: dict[str, dict[str, list[float]]], path: Path) -> None:
    """A panel for each part of the study, from its `ranks` and speed-ups by `clock` and `critical path`."""
    with look():
        figure, cells = panels(3.8, 1, len(speed_ups), wspace=0.25)
        for axes, (title, curves) in zip(cells, speed_ups.items(), strict=True):
            ranks = curves["ranks"]
            axes.loglog(
                ranks, [count / ranks[0] for count in ranks], "--", color=FAINT, label="ideal", base=2
            )
            for name, colour in (("critical path", FIT), ("clock", TRACK)):
                axes.plot(ranks, curves[name], "o-", color=colour, label=name)
            axes.set(title=title, xlabel="ranks", ylabel="speed-up")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:g}")
            axes.legend(frameon=False)
        save(figure, path)
