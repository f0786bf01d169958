"""Effective sample size and R-hat of split chains, on normalised ranks (Vehtari et al. 2021)."""

import numpy as np
import scipy.fft
from scipy.special import ndtri

from ptemri.arrays import Floats


def _split_scores(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, half : 2 * half]])
    columns = np.ascontiguousarray(halves.reshape(-1, halves.shape[-1]).T)
    scores = np.empty_like(columns)
    for column, score in zip(columns, scores, strict=True):
        # A rejected step repeats a value, and ties share their mean rank.
        _, place, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        score[:] = ndtri((ranks - 0.375) / (len(column) + 0.25))[place]
    return scores.T.reshape(halves.shape)


def _variances(scores: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and pooled over them."""
    length, within = scores.shape[1], scores.var(axis=1, ddof=1).mean(axis=0) + 1e-12
    return within, within * (length - 1) / length + scores.mean(axis=1).var(axis=0, ddof=1)


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """Each parameter's effective sample size and R-hat, from draws[chain, draw, parameter]."""
    scores = _split_scores(draws)
    chains, length, _ = scores.shape
    centred, (within, pooled) = scores - scores.mean(axis=1, keepdims=True), _variances(scores)
    # Folding about the median shows chains that agree in their middle, but not in their width.
    folded_within, folded = _variances(_split_scores(np.abs(draws - np.median(draws, axis=(0, 1)))))
    r_hat = np.sqrt(np.maximum(pooled / within, folded / folded_within))
    power = np.abs(scipy.fft.rfft(centred, 2 * length, axis=1)) ** 2
    covariance = scipy.fft.irfft(power, axis=1)[:, : length // 2 * 2].mean(axis=0) / length
    correlation = 1 - (within - covariance) / pooled
    # Geyer's initial monotone sequence.
    pairs = np.maximum(np.minimum.accumulate(correlation[::2] + correlation[1::2], axis=0), 0)
    return chains * length / np.maximum(2 * pairs.sum(axis=0) - 1, 1), r_hat
