"""The sections of the configuration that steer the sampler."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    field_validator,
    model_validator,
)

from ptemri.source.constants import YEAR

DEFAULT_THRESHOLD = 11.0  # SNR; no calibrated preset needs more
ANY_CASE = BeforeValidator(lambda name: name.strip().lower() if isinstance(name, str) else name)
_MOST_COUNT = 10**18  # a run's files hold 64-bit integers
_MOST_FACTOR = 1e6  # of a number that is squared, or multiplies others
# A run can stop only between rounds, so these keep a round to minutes.
MOST_ANNEALING_STEPS = 10_000
MOST_SCOUTS = 2000
MOST_SCOUT_STEPS = 2_000_000  # of all the paper's scouts together
_MOST_WINDOWS = 1000  # each is surveyed before the first round
_LONGEST_TEMPLATE = 1e12  # s
_Steps = Annotated[int, Field(gt=0, le=_MOST_COUNT)]
_Share = Annotated[float, Field(ge=0, le=_MOST_FACTOR)]


class Section(BaseModel):
    """One table of a configuration file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SearchSettings(Section):
    """How hard to look, and what counts as found."""

    recipe: Annotated[Literal["default", "paper"], ANY_CASE] = Field(
        "default", description="ptemri's own stages, or those of the paper of Gair et al. (2008)."
    )
    effort: float = Field(
        1.0, gt=0, le=_MOST_FACTOR, description="Multiplies the work spent before the search gives up."
    )
    residual_effort: float = Field(
        1.0,
        ge=0,
        le=1,
        description="The share of that work spent again after each source; 0 is one quick look, which finds "
        "only loud ones.",
    )
    max_evaluations: int = Field(
        0,
        ge=0,
        le=_MOST_COUNT,
        description="Stop looking after about this many evaluations, whatever the effort; 0: no limit.",
    )
    mass_windows: tuple[tuple[PositiveFloat, PositiveFloat], ...] = Field(
        (), description="Look only in these ranges [low, high] of prior.mass; none means in all of it."
    )
    max_sources: int | None = Field(
        None,
        ge=1,
        le=_MOST_COUNT,
        description="Stop after this many sources, and say so. By default there is no limit.",
    )
    threshold: float | None = Field(
        None,
        gt=0,
        le=_MOST_FACTOR,
        description="The SNR above which a candidate is a source. Unless you set it, false_alarm decides.",
    )
    false_alarm: float = Field(
        0.01,
        ge=0,
        le=0.5,
        description="The share of searches of noise that may give a source, by the preset's calibration; 0 "
        f"makes the threshold {DEFAULT_THRESHOLD:g}.",
    )
    swaps: bool = Field(True, description="Neighbouring chains exchange states and findings.")
    share_findings: bool = Field(
        True, description="Findings travel with swaps, and feed the neighbour's hops."
    )
    constraints: bool = Field(True, description="Tracks become constraints; if not, scouts go on alone.")
    island_hopping: bool = Field(
        True, description="Hop between maxima that share harmonics, and try each labelling."
    )
    coherence_annealing: bool = Field(
        True, description="Lengthen the coherent blocks by steps, not all at once."
    )
    table_memory: float = Field(
        4.0,
        ge=0,
        le=1e6,
        description="GB on each node for the tables of mass bands searched at once; one is always held.",
    )
    delayed_rejection: int = Field(
        100,
        ge=0,
        le=MOST_ANNEALING_STEPS,
        description=f"Steps of annealing before a hop is judged; at most {MOST_ANNEALING_STEPS:,}.",
    )
    critical_snr: float = Field(
        15.0,
        gt=0,
        le=_MOST_FACTOR,
        description="The SNR above which heat rises as its square: rho_c of the paper.",
    )
    hottest: float = Field(
        3.0,
        ge=1,
        le=_MOST_FACTOR,
        description="The temperature at which the ladder's top rung starts; 1 keeps one heat.",
    )

    @field_validator("mass_windows")
    @classmethod
    def _few_windows(cls, windows: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(windows) > _MOST_WINDOWS:
            raise ValueError(f"there may be {_MOST_WINDOWS} windows at most")
        return windows

    @property
    def is_calibrated(self) -> bool:
        """Whether the false-alarm probability sets the threshold."""
        return self.false_alarm > 0 and self.threshold is None

    @property
    def nominal_threshold(self) -> float:
        """The SNR that decides which candidates get more passes, and that holds where no calibration does."""
        return self.threshold or DEFAULT_THRESHOLD


class LikelihoodSettings(Section):
    """The kludge's harmonics, and the accuracy of the search's table."""

    model: Annotated[Literal["full", "truncated", "mldc-3.3"], ANY_CASE] = Field(
        "full",
        description="In that order: the MLDC generator's; the paper's (l = 2, n <= 5); every l with n <= 5.",
    )
    loss: float = Field(
        0.02,
        ge=0.001,
        le=0.2,
        description="The share of squared SNR that each approximation of the table may lose.",
    )


class MoveSettings(Section):
    """The search's jumps share its steps in these proportions. The last three are per hundred steps."""

    scale: float = Field(
        2.0,
        gt=0,
        le=_MOST_FACTOR,
        description="Multiplies Fisher jumps; at 1, sigma is the paper's 1/sqrt(D E).",
    )
    fisher: _Share = Field(0.3, description="Along the Fisher matrix's eigendirections.")
    damped_fisher: _Share = Field(0.7, description="The same, with the longest directions cut short.")
    scaled_fisher: _Share = Field(0.0, description="The same, ten times shorter.")
    intrinsic: _Share = Field(0.0, description="In the intrinsic parameters only.")
    extrinsic: _Share = Field(0.0, description="In the sky position and spin direction only.")
    phase: _Share = Field(0.0, description="In the three phases only, where they are sampled.")
    differential_evolution: _Share = Field(0.0, description="Along the difference of two earlier points.")
    uniform: float = Field(0.0, ge=0, le=100, description="To anywhere in the prior.")
    antipode: float = Field(0.0, ge=0, le=100, description="To the antipodal sky position.")
    time_slide: float = Field(0.0, ge=0, le=100, description="To the best plunge time, all else held.")

    @model_validator(mode="after")
    def _some_jump(self) -> "MoveSettings":
        if (
            not self.fisher
            + self.damped_fisher
            + self.scaled_fisher
            + self.intrinsic
            + self.differential_evolution
        ):
            raise ValueError("no jump that moves the intrinsic parameters has a share above 0")
        return self


class PaperSettings(Section):
    """The paper's recipe, for search.recipe = "paper"."""

    scouts: int = Field(20, ge=1, le=MOST_SCOUTS, description=f"Preliminary chains; at most {MOST_SCOUTS:,}.")
    scout_steps: int = Field(
        1000, ge=1, description=f"Steps in each; at most {MOST_SCOUT_STEPS:,} in all together."
    )
    steps: tuple[_Steps, _Steps, _Steps, _Steps] = Field(
        (5000, 10000, 5000, 80000),
        description="Steps of simulated annealing, time annealing, cooling and unit heat.",
    )
    heat_index: float = Field(
        1.0, ge=0, le=10, description="xi: simulated annealing starts 10^xi times too hot."
    )
    shortest: float = Field(YEAR / 3, gt=0, description="t_min of time annealing, in seconds.")
    longest: float = Field(
        YEAR, gt=0, le=_LONGEST_TEMPLATE, description="t_max of time annealing, in seconds."
    )
    veto: bool = Field(True, description="Drop scouts that miss one of the three best tracks.")
    prior: bool = Field(True, description="The tracks set tight priors in frequency coordinates.")
    constraint: Annotated[Literal["none", "partial", "full"], ANY_CASE] = Field(
        "partial", description="Jumps keep the tracks: not at all, but for small normal jumps, or exactly."
    )
    numerical_f_statistic: float = Field(
        0.0,
        ge=0,
        le=100,
        description="Island hops, each with its best extrinsic parameters, per hundred steps.",
    )


class PosteriorSettings(Section):
    """The final Markov stage."""

    enabled: bool = Field(True, description="Draw a posterior for each source.")
    effective_samples: int = Field(
        1000, ge=20, le=_MOST_COUNT, description="Run until every parameter has this many effective samples."
    )
    r_hat: float = Field(1.01, gt=1, description="Run until every parameter's split R-hat is below this.")
    max_samples: int = Field(
        200_000,
        ge=100,
        le=_MOST_COUNT,
        description="Stop at this many draws of each chain, and say that it did not converge.",
    )
    rungs: int = Field(
        4,
        ge=1,
        le=_MOST_COUNT,
        description="Ranks in one ladder, while the proposals adapt. Then every chain is cold.",
    )
    spacing: float = Field(1.6, ge=1, le=100, description="The mean ratio of neighbouring temperatures.")
    adapt_ladder: bool = Field(True, description="Even out that ladder's swap rates.")


class SamplerConfig(Section):
    """Every section that the pipeline reads, but for the prior and the data."""

    search: SearchSettings = SearchSettings()
    likelihood: LikelihoodSettings = LikelihoodSettings()
    moves: MoveSettings = MoveSettings()
    paper: PaperSettings = PaperSettings()
    posterior: PosteriorSettings = PosteriorSettings()

    @model_validator(mode="after")
    def _paper_can_run(self) -> "SamplerConfig":
        if self.paper.scouts * self.paper.scout_steps > MOST_SCOUT_STEPS:
            raise ValueError(f"paper.scouts times paper.scout_steps must be at most {MOST_SCOUT_STEPS:,}")
        if self.paper.shortest > self.paper.longest:
            raise ValueError("paper.shortest must not be above paper.longest")
        if self.paper.constraint == "full" and not self.moves.extrinsic + self.moves.phase:
            raise ValueError('paper.constraint = "full" needs moves.extrinsic or moves.phase above 0')
        return self
