"""Fit the posterior's proposals to its draws so far."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.mixture import local_mixture
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.transport import IDENTITY
from ptemri.sampler.transport_fit import fit_transport
from ptemri.search.progress import MarkovState

HISTORY = 500  # points for differential evolution
_FITTED = 6000  # points for the transport
_COMPONENTS = 120
_NUDGE = 1e-3


def fit_proposals(
    rng: np.random.Generator, target: PosteriorTarget, markov_state: MarkovState, points: Floats
) -> None:
    """The transport, and the history, from full points in the order of their chains."""
    markov_state.transport = fit_transport(points[:: len(points) // _FITTED + 1], target.prior.free)
    markov_state.history = points[np.sort(rng.integers(len(points), size=HISTORY))]


def _latent_fisher(target: PosteriorTarget, point: Floats) -> Floats:
    latent, free = target.latent(point), target.prior.free
    basis, fisher = target.changed(transport=IDENTITY).metric(point)
    slopes = np.array(
        [target.point(latent + step) - target.point(latent - step) for step in _NUDGE * np.eye(len(latent))]
    )
    scales, used = np.linalg.norm(slopes[:, free], axis=0)[:, None], basis.any(axis=0)
    steps = np.linalg.solve(basis[np.ix_(free, used)] / scales, slopes[:, free].T / scales) / (2 * _NUDGE)
    return np.nan_to_num(steps.T @ fisher[np.ix_(used, used)] @ steps)


def refit_proposals(
    rng: np.random.Generator, target: PosteriorTarget, markov_state: MarkovState, points: Floats
) -> None:
    """For chains that mix slowly. A third of the points are earlier ones, so that no spike is forgotten."""
    points = points[np.linspace(0, len(points) - 1, 2 * _FITTED // 3).astype(int)]
    fit_proposals(
        rng,
        target,
        markov_state,
        np.vstack([markov_state.history.repeat(_FITTED // 3 // HISTORY, axis=0), points]),
    )
    target = target.changed(transport=markov_state.transport)
    centres = markov_state.history[np.linspace(0, HISTORY - 1, _COMPONENTS).astype(int)]
    markov_state.mixture = local_mixture(
        target.latent(centres), np.array([_latent_fisher(target, centre) for centre in centres])
    )
