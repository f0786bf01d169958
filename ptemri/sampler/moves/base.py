"""The two kinds of move.

A symmetric move's jump does not depend on where the chain is, so a whole sweep's can be drawn at once.
A general move is any other proposal: it gives a point and the log of its Hastings ratio.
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
class ProposalGeometry:
    """What jumps are shaped by. It is fixed during a sweep."""

    metric: Metric
    history: Floats  # earlier points

    @cached_property
    def principal_axes(self) -> tuple[Floats, Floats]:
        """The Fisher matrix's eigenvalues, and its eigendirections as rows."""
        stiffness, axes = np.linalg.eigh(self.metric.fisher)
        return np.abs(stiffness), axes.T @ self.metric.basis.T


class Proposal(NamedTuple):
    """Where a general move leads, and ln q(x|y) - ln q(y|x)."""

    state: State
    log_hastings: float = 0.0


class SymmetricMove(NamedTuple):
    """`draw` gives one displacement for each temperature."""

    name: str
    draw: Callable[[np.random.Generator, ProposalGeometry, Floats], Floats]
    balanced: bool = True


class GeneralMove(NamedTuple):
    """`propose` gives None where it has no proposal. Only `balanced` moves keep detailed balance."""

    name: str
    propose: Callable[[np.random.Generator, Target, State], Proposal | None]
    balanced: bool = True
