"""The sections of the configuration that steer the sampler."""

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """One table of a configuration file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SearchSettings(Section):
    """How hard to look."""

    effort: float = Field(1.0, gt=0, description="Multiplies the work spent before the search gives up.")
    max_sources: int = Field(8, ge=1, description="Stop after this many sources.")


class PosteriorSettings(Section):
    """The final Markov stage."""

    enabled: bool = Field(True, description="Draw a posterior for each source.")


class SamplerConfig(Section):
    """Every section that the pipeline reads, but for the prior and the data."""

    search: SearchSettings = SearchSettings()
    posterior: PosteriorSettings = PosteriorSettings()
