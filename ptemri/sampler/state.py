"""What a chain knows, and what it needs of the distribution that it samples."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.likelihood.fisher import Metric


class State(NamedTuple):
    """A point and its density. Outside the prior, `log_prior` is -inf."""

    point: Floats
    log_likelihood: float
    log_prior: float

    @property
    def log_posterior(self) -> float:
        """The log posterior at unit temperature."""
        return self.log_likelihood + self.log_prior

    @property
    def snr(self) -> float:
        """The SNR that the likelihood amounts to."""
        return (2 * max(self.log_likelihood, 0.0)) ** 0.5


class Walk(NamedTuple):
    """A chain after each of many steps."""

    points: Floats
    log_likelihood: Floats
    log_prior: Floats
    accepted: Booleans
    refused: int  # proposals outside the prior, or with no finite likelihood

    def state(self, step: int) -> State:
        """The state after one step."""
        return State(self.points[step].copy(), float(self.log_likelihood[step]), float(self.log_prior[step]))


class Target(Protocol):
    """A distribution to sample."""

    def evaluate(self, point: Floats) -> State:
        """The density at a point."""

    def walk(self, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
        """`metropolis.walk` on this density."""

    def metric(self, point: Floats) -> Metric:
        """The Fisher matrix at a point."""

    def draw_prior(self, rng: np.random.Generator) -> Floats:
        """A point from the prior."""


@dataclass
class Counters:
    """Proposals and acceptances by move, and evaluations."""

    proposed: Counter[str] = field(default_factory=Counter)
    accepted: Counter[str] = field(default_factory=Counter)
    work: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Counters") -> None:
        """Count another's too."""
        self.proposed.update(other.proposed)
        self.accepted.update(other.accepted)
        self.work.update(other.work)
