"""How the costs grow with the length of the data, for sources that plunge in the year after them."""

import math

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import simulate_data
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.rank import Rank
from ptemri.search.slides import slid_scouts
from ptemri.search.workspace import Workspace
from ptemri.source.constants import YEAR
from ptemri.studies.speed.likelihoods import table_figures
from ptemri.studies.speed.timing import fastest

# Presets, and what keeps their orbits within the model, and the cadence, for so long.
PRIORS = {"kludge": ("mldc-mid-mass", []), "kerr": ("kerr", ["prior.mass=[3e6, 1e7]", "prior.mu=[5, 30]"])}
_YEARS, _CADENCE, _ORBITS = (1, 2, 4, 8, 10), 120.0, 300


def _row(workspace: Workspace, rng: np.random.Generator) -> dict[str, float]:
    figures, rank = table_figures(workspace), Rank(workspace, rng)
    target = rank.target(hierarchy_of(workspace)[1])
    points = np.repeat(workspace.prior.draw_points(rng, workspace.space, 20), 50, axis=0)
    return figures | {
        "search_likelihood_seconds": fastest(lambda: target.ranked(points, 1), 3) / len(points),
        "slide_seconds": fastest(lambda: slid_scouts(rank, _ORBITS, 1), 2) / _ORBITS,
        "spectrogram_bytes": workspace.spectrogram.power.nbytes,
    }


def growth_with_length(model: str) -> list[dict[str, float]]:
    """For one of PRIORS, in data of 1 to 10 years."""
    (preset, changes), rng, rows = PRIORS[model], np.random.default_rng(0), []
    for years in _YEARS:
        config = load_config(preset, [*changes, f"prior.plunge_time=[{years * YEAR}, {(years + 1) * YEAR}]"])
        noise = simulate_data([], MLDC, Sampling(0.0, _CADENCE, math.ceil(years * YEAR / _CADENCE)), rng)
        rows.append({"years": years} | _row(Workspace(noise, config, World()), rng))
    return rows
