"""Hold a fit's posterior against a long run of Eryn on the public likelihood.

.venv/bin/python launch/against_eryn.py DATA SOURCES --config NAME
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.distance import jensenshannon
from scipy.stats import gaussian_kde

from ptemri.analysis.likelihood import Likelihood
from ptemri.arrays import Floats
from ptemri.config.schema import load_config
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.transport_fit import fit_transport
from ptemri.source.symmetry import inside
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources
from ptemri.studies.known_source import fitted_at
from ptemri.studies.speed.rivals import WALKERS, run_eryn

_KEPT = 8000  # of Eryn's samples


def divergences(first: Floats, second: Floats) -> Floats:
    """Jensen-Shannon's (nats) between each column of two sets of samples, by kernel density estimates."""
    values = []
    for one, other in zip(first.T, second.T, strict=True):
        grid = np.linspace(min(one.min(), other.min()), max(one.max(), other.max()), 100)
        values.append(jensenshannon(gaussian_kde(one)(grid), gaussian_kde(other)(grid)) ** 2)
    return np.array(values)


def _halves(density: Callable[[Floats], float], starts: Floats, evaluations: int) -> list[Floats]:
    draws = run_eryn(density, starts, evaluations)
    draws = draws[:, draws.shape[1] // 5 :]
    print(f"Eryn: {convergence(draws)[0].min():.0f} effective samples from {evaluations:,} evaluations")
    return [
        np.concatenate(half) for half in np.array_split(draws[:, :: draws[..., 0].size // _KEPT + 1], 2, 1)
    ]


def main() -> None:
    """Eryn moves in straightened coordinates, whose Jacobian is constant. It cannot reach the twin."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sources", type=Path, help="of which the first is fitted")
    parser.add_argument("--config", required=True, help="a preset or a file")
    parser.add_argument("--set", action="append", default=[], help="as for search")
    parser.add_argument("--evaluations", type=int, default=400_000, help="that Eryn is given")
    options = parser.parse_args()
    config = load_config(options.config, ["posterior.effective_samples=2000", *options.set])
    data = read_data(options.data, config.data)
    pipeline = fitted_at(data, config, read_sources(options.sources)[0])
    while not pipeline.finished:
        pipeline.advance()
    workspace, best = pipeline.workspace, pipeline.progress.sources[0].point
    model, space, prior = (
        workspace.model,
        workspace.space,
        workspace.posterior_about(best, []).changed(uses_data=False),
    )
    centre, cell, rows = (
        model.source_at(best, space),
        prior.model.cell,
        pipeline.archive.posteriors[0]["samples"],
    )
    rows = np.concatenate(rows)[:: rows[..., 0].size // _KEPT + 1]
    points = np.array([cell.image(model.point_of(model.source_type(*row), space)) for row in rows])
    own = np.array([inside(cell, point) for point in points])
    prior = prior.changed(transport=fit_transport(points[own], workspace.prior.free))
    likelihood = Likelihood(data, centre, estimate_noise=config.data.estimate_noise)

    def density(latent: Floats) -> float:
        log_prior = prior.evaluate(latent).log_prior
        return (
            log_prior + likelihood(model.source_at(prior.point(latent), space))
            if log_prior > -np.inf
            else -np.inf
        )

    # The walkers start in a small ball about a typical sample, and must find the width themselves.
    typical = min(prior.latent(points[own]), key=np.linalg.norm)
    starts = typical + 0.03 * np.random.default_rng(0).standard_normal((WALKERS, len(typical)))
    halves = [
        model.unwrapped([model.source_at(prior.point(latent), space) for latent in half], centre)
        for half in _halves(density, starts, options.evaluations)
    ]
    varies = np.ptp(rows, axis=0) > 0
    between = divergences(rows[own][:, varies], np.concatenate(halves)[:, varies])
    within = divergences(halves[0][:, varies], halves[1][:, varies])
    print("| Parameter | ptemri against Eryn | Eryn's halves |\n| --- | --- | --- |")
    for name, *values in zip(np.array(centre.names())[varies], between, within, strict=True):
        print(f"| {name} | {values[0]:.4f} | {values[1]:.4f} |")
