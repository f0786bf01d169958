"""The two kinds of move.

A jump is symmetric and does not depend on where the chain is, so a whole sweep's can be drawn at once.
A leap is any other proposal: it gives a point and the log of its Hastings ratio.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.fisher import Metric
from ptemri.sampler.state import State, Target


@dataclass(frozen=True)
class Terrain:
    """What jumps are shaped by. It is fixed during a sweep."""

    metric: Metric
    history: Floats  # earlier points

    @cached_property
    def principal_axes(self) -> tuple[Floats, Floats]:
        """The Fisher matrix's eigenvalues, and its eigendirections as rows."""
        stiffness, axes = np.linalg.eigh(self.metric.fisher)
        return np.abs(stiffness), axes.T @ self.metric.basis.T


class Proposal(NamedTuple):
    """Where a leap leads, and ln q(x|y) - ln q(y|x)."""

    state: State
    log_hastings: float = 0.0


class Jump(NamedTuple):
    """`draw` gives one displacement for each temperature."""

    name: str
    draw: Callable[[np.random.Generator, Terrain, Floats], Floats]
    balanced: bool = True


class Leap(NamedTuple):
    """`propose` gives None where it has nothing to offer. Only `balanced` leaps keep detailed balance."""

    name: str
    propose: Callable[[np.random.Generator, Target, State], Proposal | None]
    balanced: bool = True
