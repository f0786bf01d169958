"""Effective sample size and R-hat of split chains, on normalised ranks (Vehtari et al. 2021)."""

import numpy as np

from ptemri.arrays import Floats


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """Each parameter's effective sample size and R-hat, from draws[chain, draw, parameter].

    A parameter that never moved has one effective sample, and an infinite R-hat.
    """
    from arviz_stats.base import array_stats

    if len(draws) == 1:  # arviz gives no R-hat for one chain
        draws = draws[:, draws.shape[1] % 2 :].reshape(2, -1, draws.shape[2])
    with np.errstate(divide="ignore", invalid="ignore"):
        effective = array_stats.ess(draws, chain_axis=0, draw_axis=1)
        r_hat = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
    moved = np.ptp(draws, axis=(0, 1)) > 0
    return np.where(moved, effective, 1.0), np.where(moved, r_hat, np.inf)
