"""The state of a search between rounds. run/snapshot.py says how checkpoints store these records."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ptemri.arrays import Floats
from ptemri.sampler.state import Counters, State
from ptemri.sampler.transport import Transport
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


@dataclass
class Candidates:
    """Candidates on their way up through the levels of coherence."""

    pool: list[State] = field(default_factory=list)
    level: int = 0
    refined: bool = False  # whether the pool's values are of this level
    passes: int = 0
    confirmations: int = 0  # passes in a row that found nothing above the best candidate
    best: State | None = None  # the best so far at the last level
    overlapping: int | None = None  # a found source that is back in the data, for the candidate to challenge
    original: State | None = None

    @property
    def from_deep_scouts(self) -> bool:
        """Whether this pass began half-way up, with sky positions, and no other came before it."""
        return self.passes > 0 and self.best is None and self.overlapping is None


@dataclass
class Recipe:
    """The paper's constrained search."""

    points: Floats  # every rank's chain, as full points
    anchor: Anchor | None = None
    step: int = 0
    best: State | None = None


@dataclass
class MarkovState:
    """The posterior stage of one source."""

    points: Floats  # every rank's chain, as full points
    temperatures: Floats  # of one ladder
    history: Floats  # earlier points, for differential evolution
    transport: Transport | None = None
    adaptations: int = 0
    frozen: bool = False
    fresh_acceptance: float = 0.0  # of independence draws, in the last round of adaptation


@dataclass
class Progress:
    """What every rank knows. Rank 0 changes it, and broadcasts it after each round."""

    stage: str
    round: int = 0
    attempt: int = 0  # since the last source was found; attempts take the mass bands of the prior in turn
    constraints: list[Constraint] = field(default_factory=list)
    candidates: Candidates = field(default_factory=Candidates)
    pending: State | None = None  # the best candidate above the threshold that was not convincing
    pending_band: int = 0
    sources: list[Found] = field(default_factory=list)
    replacements: int = 0  # of a found source by a higher maximum of the same signal
    current: int = 0  # the source that is being fitted or sampled
    recipe: Recipe | None = None
    markov_state: MarkovState | None = None


@dataclass
class Archive:
    """What rank 0 alone keeps."""

    tracks: list[Track] = field(default_factory=list)  # of the data as they are now
    found_tracks: list[Track] = field(default_factory=list)  # the best of those that led to each source
    constraints: list[Floats] = field(
        default_factory=list
    )  # rows of round, n, k, time, frequency, uncertainty
    chains: list[Floats] = field(default_factory=list)  # rows of CHAIN_COLUMNS
    loudest_rejected: float = 0.0  # SNR
    counters: Counters = field(default_factory=Counters)
    posterior_counters: Counters = field(default_factory=Counters)
    draws: list[Floats] = field(default_factory=list)  # of the current source, each as [chain, draw, column]
    posteriors: list[dict[str, Any]] = field(default_factory=list)


CHAIN_COLUMNS = (
    *("round", "rank", "source", "block", "heat", "log_likelihood"),
    *("nu", "f_gamma", "f_alpha", "nu_dot", "e", "cos_inclination", "latitude", "longitude"),
)
