"""The first ladder at work: each rank's heat, the states' travels, and the findings that were taken up."""

from xml.etree.ElementTree import Element

import numpy as np

from ptemri.ensemble.ladder import RUNGS
from ptemri.report.canvas import logarithmic, panels, shown
from ptemri.report.data import ReportData
from ptemri.report.markup import table, tag
from ptemri.search.resident import STEPS
from ptemri.source.registry import model_named

_TRAVELLED = 150  # sweeps over which states are followed
_LISTED = 10


def ladder(report: ReportData) -> list[Element]:
    """Nothing for a run that recorded no sweeps, as most fits do."""
    sweeps = report.run.record["ladder"]
    if not len(sweeps["rank"]):
        return []
    figure, (heats, travels) = panels(5.0, 2, 1, hspace=0.35)
    first = sweeps["rank"] < RUNGS
    for rank in np.unique(sweeps["rank"][first]):
        own = sweeps["rank"] == rank
        heats.plot(sweeps["sweep"][own], sweeps["heat"][own], ".", markersize=3, label=f"rank {rank:.0f}")
        held = np.flatnonzero(first & (sweeps["walker"] == rank) & (sweeps["sweep"] <= _TRAVELLED))
        held = held[np.argsort(sweeps["sweep"][held], kind="stable")]
        travels.plot(sweeps["sweep"][held], sweeps["rank"][held] + 0.04 * rank, drawstyle="steps-mid")
    logarithmic(heats)
    heats.set(xlabel="sweep", ylabel="heat")
    travels.set(xlabel="sweep", ylabel="rank that holds the state", yticks=np.unique(sweeps["rank"][first]))
    figure.legend(loc="upper center", ncols=RUNGS, frameon=False, borderaxespad=0.1)
    caption = (
        "Above, the heat of each rank's resident chain: its rung, times the larger of the simulated and the "
        "thermostated heat. Below, each state in the colour of the rank where it began; every step is a "
        f"swap between neighbours. A sweep is {STEPS} jumps."
    )
    return [shown(figure, "The ladder", caption), *_uptake(report)]


def _uptake(report: ReportData) -> list[Element]:
    taken, model = report.run.record["uptake"], model_named(report.run.model_name)
    proposed, accepted = report.run.record["moves"].get("borrowed_hop", (0, 0))
    if not proposed:
        return []
    words = (
        "A finding is a harmonic that matched the data, and a hop is a jump that keeps its track. "
        f"Chains tried {proposed:,} hops on a neighbour's findings, and took {accepted:,}."
    )
    if not accepted:
        return [tag("p", words)]
    rows = [
        [
            *(f"{taken[name][i]:.0f}" for name in ("sweep", "lender", "rank")),
            model.label_text([int(taken["n"][i]), model.usual_harmonic[1], int(taken["k"][i])]),
            *(f"{taken[name][i]:.1f}" for name in ("significance", "gain")),
        ]
        for i in np.sort(np.argsort(-taken["gain"])[:_LISTED])
    ]
    header = [
        "sweep",
        "from rank",
        "to rank",
        f"harmonic ({', '.join(model.label_names)})",
        "significance",
        "gain in ln L",
    ]
    return [tag("p", words + " These gained most:"), table(header, rows)]
