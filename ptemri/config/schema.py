"""The whole configuration of a search."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from ptemri.config.presets import Table, read_layers
from ptemri.config.prior import PriorSettings
from ptemri.config.settings import ANY_CASE, SamplerConfig, Section
from ptemri.config.text import explain, flattened
from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.source.fluxes.choice import Fluxes, checked_name
from ptemri.source.model import Model
from ptemri.source.prior import PLUNGE_KEYS, Prior
from ptemri.source.registry import DEFAULT, MODELS, model_named
from ptemri.store.readers.settings import DataSettings
from ptemri.store.source_fluxes import Allowed


def _as_numbers(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(each, bool | dict) for each in values):
        raise ValueError("it must be a list of numbers, in the order that the class reads them")
    return values


def _one_of(names: Mapping[str, object]) -> AfterValidator:
    def known(name: str) -> str:
        if name not in names:
            raise ValueError(f"it must be one of {', '.join(names)}")
        return name

    return AfterValidator(known)


class WaveformSettings(Section):
    """The waveform model."""

    model: Annotated[str, ANY_CASE, _one_of(MODELS)] = Field(
        DEFAULT,
        description="kludge (Barack & Cutler's); kerr (equatorial, with Teukolsky fluxes); generic (the "
        "same at any inclination); or aak (inclined, as FastEMRIWaveforms' Pn5AAKWaveform).",
    )
    fluxes: Annotated[str, BeforeValidator(checked_name)] = Field(
        "builtin",
        description="A relativistic model's rates: builtin; few (FastEMRIWaveforms' KerrEccEqFlux); or "
        "module:Class, a subclass of its ODEBase.",
    )
    flux_arguments: Annotated[tuple[float, ...], BeforeValidator(_as_numbers)] = Field(
        (), description="The numbers that this class reads from additional_args."
    )

    @property
    def chosen_fluxes(self) -> Fluxes:
        """The fluxes with their arguments."""
        return Fluxes(self.fluxes, self.flux_arguments)


class CheckpointSettings(Section):
    """Saving the search, so that it can be resumed."""

    interval: float = Field(60.0, ge=0, description="Seconds between checkpoints; 0 saves every round.")


class Config(SamplerConfig):
    """Every setting of a search."""

    seed: int = Field(
        0, ge=0, lt=2**63, description="The same seed and number of ranks give the same result."
    )
    simulated_instrument: Annotated[str, ANY_CASE, _one_of(INSTRUMENTS)] = Field(
        "ldc-tdi2",
        description="The instrument in which simulate and campaign put this prior's sources, unless they are "
        "told another. A search takes the data's own.",
    )
    waveform: WaveformSettings = WaveformSettings()
    prior: PriorSettings
    data: DataSettings = DataSettings()
    checkpoint: CheckpointSettings = CheckpointSettings()
    _tabulated: Fluxes | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _suits_the_model(self) -> "Config":
        model = model_named(self.waveform.model)
        for key, (low, high) in zip(PLUNGE_KEYS, model.limits.T.tolist(), strict=True):
            bounds = getattr(self.prior, key)
            # A parameter that the model fixes need only be allowed.
            if not (bounds[0] <= low <= bounds[1] if low == high else low <= bounds[0] and bounds[1] <= high):
                raise ValueError(f"prior.{key} = {list(bounds)}: {model.title} covers {low:g} to {high:g}")
        if model.name != DEFAULT and self.search.recipe == "paper":
            raise ValueError(
                f'search.recipe = "paper" is tied to the analytic kludge, and cannot use {model.title}'
            )
        if not (self.waveform.chosen_fluxes.builtin or model.takes_fluxes):
            raise ValueError(
                f'waveform.fluxes = "{self.waveform.fluxes}": {model.title} has only its builtin fluxes; '
                'set waveform.model = "kerr" or "aak"'
            )
        model.variant(self.likelihood.model)
        return self

    def ranges(self) -> Prior:
        """The prior that the sampler draws from, with the waveform model. That may tabulate its fluxes."""
        return self.prior.ranges(self._model().variant(self.likelihood.model))

    def for_data_until(self, end: float) -> "Config":
        """The same with a number for a latest plunge of "auto", in data that end at a time (s)."""
        return self.model_copy(update={"prior": self.prior.for_data_until(end)})

    def tabulated(self, start: float = 0.0) -> "Config":
        """The same with the table of its fluxes, which other ranks can then use without the class.

        The table serves the prior, in data that start at a time (s).
        """
        return self.with_table(self.with_table(None)._model(start).fluxes)

    def with_table(self, fluxes: Fluxes | None) -> "Config":
        """The same with its fluxes as they were tabulated before, as for a stored run."""
        config = self.model_copy()
        config._tabulated = fluxes if fluxes and fluxes.table else None
        return config

    def _model(self, start: float = 0.0) -> Model:
        model, fluxes = model_named(self.waveform.model), self.waveform.chosen_fluxes
        box = self.prior.ranges(model).box
        box[:, PLUNGE_KEYS.index("plunge_time")] -= min(start, 0.0)
        return model.with_fluxes(self._tabulated if self._tabulated == fluxes else fluxes, box)


def load_config(
    name_or_path: str | Path | Sequence[str | Path],
    overrides: str | Iterable[str] = (),
    *,
    allow_import: Allowed = (),
) -> Config:
    """Read the settings of a search.

    Args:
        name_or_path: A preset's name or a TOML file; or several, of which the later wins.
        overrides: A change to those, as "section.key=value"; or several.
        allow_import: The classes of fluxes, each as "module:Class", that a file may name. Importing one runs
            its code. One that an override names needs no such leave.

    Returns:
        Every setting, checked. `ptemri config NAME` prints them with their descriptions and units.

    Raises:
        InputError: A name, key or value is wrong, or a file names a class that is not allowed.

    Example:
        >>> ptemri.load_config("kerr", ["prior.spin=[0, 0.9]"]).prior.spin
        (0.0, 0.9)
    """
    names = _listed(name_or_path, str | Path, "a configuration is a preset's name, a file, or a list of them")
    return checked_config(read_layers(names, override_list(overrides), allow_import))


def override_list(given: object) -> list[str]:
    """One override or several, as a list."""
    return _listed(given, str, 'overrides are given as "section.key=value", alone or in a list')


def _listed(given: Any, kind: Any, rule: str) -> list[Any]:
    """One value of a kind, or several, as a list. Anything else is refused with the rule that it breaks."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    values = list(given) if several else [given]
    for value in values:
        if not isinstance(value, kind):
            raise InputError(f"{rule}; not {type(value).__name__}")
    return values


def checked_config(table: Table) -> Config:
    """The configuration that some merged layers give."""
    try:
        config = Config.model_validate({"prior": {}} | table)
    except ValidationError as error:
        raise InputError(explain(error, Config)) from error
    resolved = flattened(config.model_dump())
    for key, value in flattened(table).items():
        if isinstance(value, bool) and not isinstance(resolved[key], bool):  # pydantic reads true as 1
            raise InputError(f"{key} = {str(value).lower()}: it must be a number")
    return config
