"""The state of a search between rounds. run/resume/snapshot.py says how checkpoints store these records."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.mixture import Mixture
from ptemri.sampler.state import Counters, State
from ptemri.sampler.transport import Transport
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import ALL
from ptemri.tracks.anchor import Anchor
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import Track


class Found(NamedTuple):
    """A fitted source. One that is only the residual of a louder one is subtracted, but not reported."""

    point: Floats
    snr: float
    findings: list[Finding]
    mass_band: int  # of the prior, where it was found
    amplitude_misfit: float  # standard deviations by which free harmonic amplitudes beat the model's
    inside_prior: bool = True
    is_residual: bool = False
    residual_power: float = 0.0  # the semi-coherent statistic along its harmonics, once it is subtracted
    second_sky: bool = False  # whether a distant sky position fits about as well
    other_modes: Floats = np.empty((0, ALL))  # the maxima that may share its posterior
    statistic: float = np.nan  # the ln L with which the search handed it over, as noise is calibrated
    log_odds: float = np.nan  # against the next best maximum that was met
    unevenness: float = 0.0  # of its SNR over its harmonics and their stretches, in standard deviations


class PassKind(StrEnum):
    """How a pass carries the pool through the levels of coherence."""

    QUICK = "quick"  # the first after ordinary scouts: with hops from the whole pool at the lowest level only
    DEEP = "deep"  # the first after deep scouts: thorough, from an intermediate level, with sky positions
    THOROUGH = "thorough"  # tempered at every level, and with other labellings tried


class Overlap(NamedTuple):
    """A known source that shares tracks with a candidate. It is back in the data while the two compete."""

    source: int  # its index
    original: State  # the candidate as it was with that source subtracted


class Challenged(NamedTuple):
    """A known source that is out of the list while a higher maximum, which may replace it, is fitted."""

    found: Found
    overlap: Overlap


@dataclass
class Candidates:
    """One attempt's candidates, on their passes through the levels of coherence."""

    pool: list[State] = field(default_factory=list)  # best first
    kind: PassKind = PassKind.QUICK  # of the pass under way
    level: int = 0  # in the hierarchy of statistics
    passes: int = 0  # that have ended
    confirmations: int = 0  # passes in a row that found nothing above `best`
    best: State | None = None  # of the passes that have ended
    overlap: Overlap | None = None

    def __post_init__(self) -> None:
        self.kind = PassKind(self.kind)  # a checkpoint holds its value

    @property
    def is_cursory(self) -> bool:
        """Whether this level gets no visits and no other labellings."""
        return self.kind is PassKind.QUICK and self.level > 0


@dataclass
class Attempt:
    """One of several that are open at once, between two of its passes. Its fields are those of `Progress`."""

    stage: Stage
    mass_band: int
    depth: int
    candidates: Candidates = field(default_factory=Candidates)
    ladder_budget: float = 0.0

    def __post_init__(self) -> None:
        self.stage = Stage(self.stage)  # a checkpoint holds its value


class Pending(NamedTuple):
    """A candidate above the threshold. One too faint to convince waits until the attempts are spent."""

    state: State
    mass_band: int
    convinces: bool = False  # and so waits only for the attempts that were open beside its own


@dataclass
class Recipe:
    """The paper's constrained search."""

    points: Floats  # every rank's chain, as full points
    anchor: Anchor | None = None
    step: int = 0
    best: State | None = None


@dataclass
class MarkovState:
    """The posterior stage of one mode of one source."""

    points: Floats  # every rank's chain, as full points
    temperatures: Floats  # of one ladder
    history: Floats  # earlier points, for differential evolution
    transport: Transport | None = None
    adaptations: int = 0
    frozen: bool = False
    fresh_acceptance: float = 0.0  # of independence draws, in the last round of adaptation
    # The worst over the parameters at the last check of convergence, for the display; zero before it.
    effective_samples: float = 0.0
    r_hat: float = 0.0
    mixture: Mixture | None = None  # of the independence draws; by default one component
    rounds: int = 0  # since the proposals first froze
    refits: int = 0  # of the proposals, since then
    next_summary: int = 0  # no summary is tried in fewer rounds
    kept: Floats | None = None  # the draws that are being summarised, as [chain, draw, coordinate]
    reference: Floats | None = None  # of the likelihood, if it has moved from the mode's maximum
    likelihood_error: float | None = None  # on that reference, once it is measured
    unweighted: dict[str, Any] | None = None  # the summary that is being re-weighted, with its exact ln L


@dataclass
class Resident:
    """The chain that one rank owns. It lasts from round to round."""

    walker: int  # names its state, which keeps the name as it travels along the ladder
    rung: float  # its temperature, before its schedule
    gap: float  # the logarithm of that over the rung below
    state: State | None = None
    step: int = 0  # in its schedule
    sweeps: int = 0  # in all
    borrowed: list[Finding] = field(default_factory=list)  # the last that a neighbour passed on
    lender: int = 0  # that neighbour
    swaps: Counters = field(default_factory=Counters)  # with the rung above, since rank 0 last heard of them


@dataclass
class Progress:
    """What every rank knows. Rank 0 changes it, and broadcasts it after each round."""

    stage: Stage
    round: int = 0
    mass_band: int = 0  # the index of the one that is being searched
    depth: int = 0  # how often every mass band has been searched in vain, since the last source was found
    constraints: list[Constraint] = field(default_factory=list)
    candidates: Candidates = field(default_factory=Candidates)
    pending: list[Pending] = field(default_factory=list)  # best first
    chosen: State | None = None  # the candidate that is to be polished
    sources: list[Found] = field(default_factory=list)
    challenged: Challenged | None = None  # by `chosen`
    replacements: int = 0  # that were tried, of a found source by a higher maximum of the same signal
    current: int = 0  # the source that is being fitted or sampled, or the candidate being rechecked
    recipe: Recipe | None = None
    markov_state: MarkovState | None = None
    mode: int = 0  # of the current source, whose posterior is being drawn
    starts: list[Floats] = field(default_factory=list)  # the full points of a fit; a search has none
    ladder_budget: float = 0.0  # evaluations that the resident chains have yet to spend
    # Those that teams are making, best first; `mass_band` and `depth` are then the last that was opened.
    attempts: list[Attempt] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.stage = Stage(self.stage)  # a checkpoint holds its value


@dataclass
class Archive:
    """What rank 0 alone keeps."""

    tracks: list[Track] = field(default_factory=list)  # of the data as they are now
    found_tracks: list[Track] = field(default_factory=list)  # the best of those that led to each source
    # Rows of round, n, k, time, frequency, uncertainty.
    constraints: list[Floats] = field(default_factory=list)
    chains: list[Floats] = field(default_factory=list)  # rows of CHAIN_COLUMNS
    loudest_rejected: float = 0.0  # SNR; by the exact likelihood, if it came near the threshold
    # The best states that passes have ended on, in the data as they are now.
    maxima: list[State] = field(default_factory=list)
    # After each attempt in every mass band, until a source is found: the best candidate's ln L, and track's.
    loudest: list[list[float]] = field(default_factory=list)
    counters: Counters = field(default_factory=Counters)
    posterior_counters: Counters = field(default_factory=Counters)
    draws: list[Floats] = field(default_factory=list)  # of the current source, each as [chain, draw, column]
    posteriors: list[dict[str, Any]] = field(default_factory=list)
    modes: list[dict[str, Any]] = field(default_factory=list)  # the posteriors of the current source's modes
    residents: list[Resident] = field(default_factory=list)  # every rank's, as of the last checkpoint
    ladder: list[Floats] = field(default_factory=list)  # rows of LADDER_COLUMNS
    uptake: list[Floats] = field(default_factory=list)  # rows of UPTAKE_COLUMNS
    warnings: list[str] = field(default_factory=list)  # of the limits that the search has reached

    def note_loudest(self, depth: int) -> None:
        """Bring `loudest` up to date during the attempts of a depth."""
        candidate = max((state.log_likelihood for state in self.maxima), default=0.0)
        track = max((track.finding.significance for track in self.tracks), default=0.0)
        self.loudest[depth:] = [[candidate, track]] * max(depth + 1 - len(self.loudest), 1)

    def reject(self, snr: float) -> None:
        """Note a candidate that stayed below the threshold."""
        self.loudest_rejected = max(self.loudest_rejected, snr)


CHAIN_COLUMNS = ("round", "rank", "source", "block", "heat", "log_likelihood")  # and then a search point
LADDER_COLUMNS = ("round", "rank", "source", "sweep", "heat", "walker", "log_likelihood")
UPTAKE_COLUMNS = ("round", "rank", "source", "sweep", "lender", "n", "k", "significance", "gain")
