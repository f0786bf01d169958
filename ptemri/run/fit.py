"""A fit of known sources: the polish and the posterior, with no search."""

import contextlib
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ptemri.config.presets import Table, merged, overridden, read_layers, unguarded_layers
from ptemri.config.schema import Config, checked_config, override_list
from ptemri.config.stored import as_begun, has_earlier_defaults
from ptemri.ensemble.startup import world_on
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.posterior.widening import uncut_prior
from ptemri.run.display import Display
from ptemri.run.driver import ConfigOrNames, DataOrFile, Inputs, Options, config_names, run
from ptemri.run.resume.resumption import stored_settings
from ptemri.search.stages.known import start_point
from ptemri.source.fluxes.choice import Fluxes, checked_name
from ptemri.source.parameters import Emri
from ptemri.source.prior_about import MASS_REACH
from ptemri.source.registry import model_named
from ptemri.store.provenance import data_differences, describe_data
from ptemri.store.readers import data_of
from ptemri.store.run_file import read_run
from ptemri.store.source_fluxes import Allowed, allowed_names, flux_keys
from ptemri.store.sources import read_sources
from ptemri.store.tree import Tree

Start = Emri | Sequence[Emri] | Path | str
# The data settings that hold beyond one file; the others say how to read it.
_OF_THE_MISSION = ("t0", "time_origin", "orbits", "noise", "foreground")


class _Known(NamedTuple):
    """Sources, and the settings that they were fitted with."""

    sources: list[Emri]
    settings: Table
    data: Tree | None = None  # the description of a run's own


def run_fit(
    data: DataOrFile,
    start: Start,
    out: Path | str,
    config: ConfigOrNames = (),
    overrides: Iterable[str] = (),
    *,
    resume: bool = False,
    max_time: float | None = None,
    display: Display | Callable[[str], object] | None = None,
    comm: object = None,
    allow_import: Allowed = (),
) -> dict[str, Any] | None:
    """Fit known sources, and draw their posteriors. Call this on every rank, with the same arguments.

    Args:
        data: The data, or a file of them, which rank 0 alone reads.
        start: A source or several, a file of sources, or the folder of a finished run. Each may be some
            standard deviations from the best fit. It brings its time origin, unless the settings or the data
            state one; a run brings all its `data` settings.
        out: The folder for checkpoints and results, which is like that of a search.
        config: What `load_config` returns, or the presets or files that it takes. Unless they set
            prior.mass, the prior is wide around the start, and wider where the posterior needs it.
        overrides: Changes to the settings, each as "section.key=value".
        resume, max_time, display, comm: As for `run_search`.
        allow_import: The classes of fluxes, each as "module:Class", that a configuration file or `start`
            may have imported. The fit takes the start's fluxes, unless the settings name others.

    Returns:
        On every rank, the contents of result.json; or None if a signal or `max_time` stopped the fit.

    Raises:
        InputError: On every rank, for bad input, such as a start outside the prior.

    Example:
        >>> result = ptemri.run_fit(data, source, "runs/known", overrides=["posterior.enabled=false"])
        >>> round(result["sources"][0]["parameters"]["mass"] / 1e6)
        5
    """
    changes = override_list(overrides)
    return run(
        world_on(comm),
        (data, (config, changes, start)),
        lambda: _inputs(
            data, start, config, changes, allowed_names(allow_import), Path(out) if resume else None
        ),
        out,
        Options(resume, max_time, display),
    )


def stated_fluxes(config: ConfigOrNames, overrides: Iterable[str], allow_import: Allowed = ()) -> list[str]:
    """The fluxes that a fit's settings name, if they do. The user has thereby allowed their import."""
    waveform = _layers(config, overrides, allow_import).get("waveform")
    return [checked_name(waveform["fluxes"])] if isinstance(waveform, dict) and "fluxes" in waveform else []


def _layers(config: ConfigOrNames, overrides: Iterable[str], allow_import: Allowed) -> Table:
    if not isinstance(config, Config):
        return read_layers(config_names(config), overrides, allow_import)
    # A mere default does not replace what the start brings.
    return overridden(config.model_dump(exclude_unset=True), overrides)


def _implied_fluxes(sources: list[Emri], stated: list[str], allowed: frozenset[str]) -> Table:
    """The settings that the start gives. Its arguments are of no use to another class."""
    own = {source.fluxes for source in sources if not stated or source.fluxes.name in stated}
    if len(own) > 1:
        raise InputError(
            f"the start's sources have several fluxes ({'; '.join(sorted(map(str, own)))}); fit each alone"
        )
    for fluxes in own:
        if not (fluxes.importable or fluxes.name in allowed):
            raise InputError(
                f"the start has the fluxes {fluxes.name}, and importing them runs their code. If you trust "
                f"it, pass --allow-import {fluxes.name}; or fit with others, by --set waveform.fluxes=builtin"
            )
    return flux_keys(own.pop()) if own else {}


def _known(start: Start, allowed: frozenset[str]) -> _Known:
    if not isinstance(start, str | os.PathLike):
        sources = list(start) if isinstance(start, list | tuple) else [start]
        if not all(isinstance(source, Emri) for source in sources):
            raise InputError(
                f"start must be sources, a file of them or a run's folder, not {type(start).__name__}"
            )
        return _Known(sources, {})  # type: ignore[arg-type]
    if Path(start).is_dir():
        earlier = read_run(start, with_record=False)
        reading = earlier.config["data"] | {"time_origin": earlier.time_origin}
        return _Known(
            earlier.sources, {"likelihood": earlier.config["likelihood"], "data": reading}, earlier.data
        )
    return _Known(read_sources(start, allow_import=allowed), {})


def _sets_mass(table: Table) -> bool:
    return isinstance(table.get("prior"), dict) and "mass" in table["prior"]


def _prior_settings(sources: list[Emri], data: TDIData) -> Table:
    """However wide the prior, tables are made only for the masses about each source."""
    prior = uncut_prior(model_named(sources[0].model), sources, data)
    ranges = {key: value for key, value in vars(prior).items() if key != "model"}
    masses = {getattr(source, source.headline[0]) for source in sources}
    windows = [
        (max(mass / MASS_REACH, prior.mass[0]), min(mass * MASS_REACH, prior.mass[1]))
        for mass in sorted(masses)
    ]
    return {"prior": ranges, "search": {"mass_windows": [] if windows == [prior.mass] else windows}}


def _stored_prior(stored: Table) -> Table:
    """That of a fit which is resumed. Another release or processor might not widen it alike."""
    return {"prior": stored["prior"], "search": {"mass_windows": stored["search"]["mass_windows"]}}


def _chosen_fluxes(table: Table) -> Fluxes:
    prior = {"mass": 1e6}  # the real one depends on the fluxes
    return checked_config({"prior": prior, "waveform": table["waveform"]}).waveform.chosen_fluxes


def _under(fluxes: Fluxes, sources: list[Emri]) -> list[Emri]:
    """The same parameters under the fit's fluxes. Another model's source is left to be refused later."""
    return [
        source
        if (source.fluxes == fluxes and source.fluxes.table) or not model_named(source.model).takes_fluxes
        else source.with_fluxes(fluxes)
        for source in sources
    ]


def _read(
    given: DataOrFile, implied: Table, earlier: Tree | None, with_stated: Callable[[Table], Table]
) -> tuple[Table, TDIData]:
    """The settings, and the data by them. A run's way of reading a file holds for another only if it must."""

    def by(under: Table) -> tuple[Table, TDIData]:
        table = with_stated(under)
        # The prior depends on the data's clock, so the settings that say how to read them are checked first.
        settings = checked_config({"prior": {"mass": 1e6}, "data": table.get("data", {})}).data
        return table, data_of(given, settings)

    if earlier is None or "data" not in implied:
        return by(implied)
    with contextlib.suppress(InputError):
        table, data = by(implied)
        if not data_differences(earlier, describe_data(data)):
            return table, data
    try:
        return by(
            implied
            | {"data": {key: value for key, value in implied["data"].items() if key in _OF_THE_MISSION}}
        )
    except InputError:  # the file says too little
        return by(implied)


def _inputs(
    given: DataOrFile,
    start: Start,
    config: ConfigOrNames,
    overrides: list[str],
    allowed: frozenset[str],
    resumed: Path | None,
) -> Inputs:
    named = stated_fluxes(config, overrides, allowed)
    known = _known(start, allowed := allowed.union(named))
    if not known.sources:
        raise InputError("the start holds no source")
    if len({source.model for source in known.sources}) > 1:
        raise InputError("the start's sources are of several waveform models; fit each model's on their own")
    waveform = {"model": known.sources[0].model} | _implied_fluxes(known.sources, named, allowed)
    implied, stored = known.settings | {"waveform": waveform}, stored_settings(resumed) if resumed else None
    if stored and has_earlier_defaults(stored):  # such a fit took none of a run's data settings
        implied.pop("data", None)
    stated = _layers(config, overrides, allowed)
    table, data = _read(given, implied, known.data, lambda under: as_begun(merged(under, stated), stored))
    if not data.time_origin and table.get("data", {}).get("time_origin") is None:
        data = data.counted_from(known.sources[0].time_origin)
    sources = [
        source.counted_from(data.time_origin) for source in _under(_chosen_fluxes(table), known.sources)
    ]
    if not (isinstance(config, Config) or _sets_mass(unguarded_layers(config_names(config)))):
        wide = _stored_prior(stored) if stored and "start" in stored else _prior_settings(sources, data)
        if _sets_mass(table):
            del wide["search"]
        table = merged(wide, table)
    settings = checked_config(table).for_data_until(data.sampling.end).tabulated(data.t0)
    space = settings.ranges().space(data.t0, data.sampling.end)
    for number, source in enumerate(sources, 1):
        try:
            start_point(settings.ranges().model, space, source)
        except InputError as error:
            raise InputError(f"start {number}: {error}") from error
    return Inputs(data, settings, sources)
