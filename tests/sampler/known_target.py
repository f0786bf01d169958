"""A target whose every marginal is known: a tilted Gaussian in a Gaussian prior, on a lopsided sky."""

import numpy as np
from scipy import stats

from ptemri.likelihood.fisher import Metric
from ptemri.sampler.metropolis import walk
from ptemri.sampler.state import State
from ptemri.source.coordinates import ALL, AZIMUTHAL_PHASE, LONGITUDE, POLARISATION

ANGLES = [LONGITUDE, POLARISATION, AZIMUTHAL_PHASE]
LINEAR = [d for d in range(ALL) if d not in ANGLES]
_MIXING = 0.25 * np.random.default_rng(0).standard_normal((len(LINEAR), len(LINEAR)))
PRECISION, PEAK, CONCENTRATION = _MIXING @ _MIXING.T, np.linspace(-0.7, 0.7, len(LINEAR)), 0.7


def density(_, point):
    offset = point[LINEAR] - PEAK
    angular = CONCENTRATION * np.cos(point[ANGLES] - 1).sum()
    return angular - offset @ PRECISION @ offset / 2, -point[LINEAR] @ point[LINEAR] / 2


def moments(temperature):
    covariance = np.linalg.inv(PRECISION / temperature + np.eye(len(LINEAR)))
    return covariance @ PRECISION @ PEAK / temperature, covariance


class KnownTarget:
    def evaluate(self, point):
        return State(point, *density(None, point))

    def walk(self, state, jumps, allowances, temperatures):
        return walk.py_func(density, None, state, jumps, allowances, temperatures)

    def metric(self, point):
        fisher = np.zeros((ALL, ALL))
        fisher[np.ix_(LINEAR, LINEAR)] = PRECISION
        return Metric(np.eye(ALL), fisher)

    def draw_prior(self, rng):
        point = rng.standard_normal(ALL)
        point[ANGLES] = rng.uniform(0, 2 * np.pi, len(ANGLES))
        return point

    def draw(self, rng, count, temperature):
        """Exact draws."""
        points = np.empty((count, ALL))
        points[:, LINEAR] = rng.multivariate_normal(*moments(temperature), count)
        points[:, ANGLES] = rng.vonmises(1, CONCENTRATION / temperature, (count, len(ANGLES))) % (2 * np.pi)
        return points

    def worst_p_value(self, points, temperature):
        """K-S tests of independent points' marginals and radius, corrected for their number."""
        mean, covariance = moments(temperature)
        offsets, angles = points[:, LINEAR] - mean, (points[:, ANGLES] - 1 + np.pi) % (2 * np.pi) - np.pi
        radius = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(covariance), offsets)
        uniform = [
            *stats.norm.cdf(offsets / np.sqrt(np.diag(covariance))).T,
            *stats.vonmises.cdf(angles, CONCENTRATION / temperature).T,
            stats.chi2.cdf(radius, len(LINEAR)),
        ]
        return len(uniform) * min(stats.kstest(values, "uniform").pvalue for values in uniform)
