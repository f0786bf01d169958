"""The tail of the loudest statistic in searches of noise, from a few of them.

The largest of many trials follows a Gumbel law: it lies below x with the probability exp(-r exp(-x / s)).
The rate r and the scale s are uncertain, so they are integrated out, with priors uniform in their logarithms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, logsumexp, softmax

from ptemri.arrays import Floats

FEWEST_SEARCHES = 5
_SCALES = np.geomspace(
    0.5, 30, 96
)  # in ln L; independent templates would give 1, and optimised ones give more
_QUANTILES = (np.arange(50) + 0.5) / 50  # of the rate
_INTERVAL = (0.05, 0.95)


class FalseAlarm(NamedTuple):
    """The probability that noise gives as much, and the range that holds 90% of its uncertainty."""

    probability: float
    interval: tuple[float, float]


class Tail:
    """Of a statistic in units of ln L, for a search with `trials` times as many trials as those given."""

    def __init__(self, loudest: Sequence[float] | Floats, trials: float = 1.0) -> None:
        values, self._count = np.asarray(loudest, float), len(loudest)
        # At each scale, the rate has a gamma distribution, with this logarithm of its own rate.
        log_sums = logsumexp(-values / _SCALES[:, None], axis=1)
        self._weights = softmax(
            -(self._count - 1) * np.log(_SCALES) - values.sum() / _SCALES - self._count * log_sums
        )
        self._log_sums, self._range = log_sums - np.log(trials), (values.min(), values.max())

    def _exceedance(self, value: float) -> Floats:
        return np.exp(np.minimum(-value / _SCALES - self._log_sums, 50))

    def probability(self, value: float) -> float:
        """That a search of noise reaches a value."""
        return float(self._weights @ -np.expm1(-self._count * np.log1p(self._exceedance(value))))

    def false_alarm(self, value: float) -> FalseAlarm:
        """The same with its uncertainty. Far out in the tail, the mean lies above nearly all of that."""
        each = -np.expm1(-np.outer(self._exceedance(value), gammaincinv(self._count, _QUANTILES)))
        weights, probability = np.repeat(self._weights, len(_QUANTILES)), self.probability(value)
        low, high = np.quantile(each.ravel(), _INTERVAL, weights=weights, method="inverted_cdf").tolist()
        return FalseAlarm(probability, (low, max(high, probability)))

    def reached_with(self, probability: float) -> float:
        """The value that searches of noise reach with a probability."""
        low, high = self._range[0] - 1000 * _SCALES[-1], self._range[1] + 1000 * _SCALES[-1]
        while high - low > 1e-9:  # scipy's root finders would add a quarter of a second to every start
            middle = (low + high) / 2
            low, high = (middle, high) if self.probability(middle) > probability else (low, middle)
        return float(high)
