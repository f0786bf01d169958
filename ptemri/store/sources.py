"""Files of sources: TOML tables, lisaXML keys and the catalogues of the LDC and Mojito."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from ptemri.errors import InputError
from ptemri.source.parameters import Emri
from ptemri.source.registry import DEFAULT, MODELS, model_named, source_type
from ptemri.store.outputs import whole_file
from ptemri.store.readers.hdf5.ldc_catalogue import catalogue_parameters
from ptemri.store.readers.hdf5.mojito_catalogue import is_mojito_catalogue, mojito_parameters
from ptemri.store.readers.hdf5_file import open_hdf5
from ptemri.store.readers.lisaxml.document import blocks, is_xml, parameters_of, read_document
from ptemri.store.readers.lisaxml.sources import is_emri, source_of
from ptemri.store.run_folder import BEST_FIT, RESULT, as_path, read_json
from ptemri.store.source_fluxes import FLUX_KEYS, Allowed, KnownFluxes, allowed_names, flux_keys
from ptemri.store.text import nearest, parse_number, read_start, read_table_file, unknown

_PLUNGE = ("plunge_time", "plunge_eccentricity")
_UNIT_SNR = "snr_at_1_gpc"  # written beside snr, so that an edit of that or of the distance shows
_OPTIONAL = (*_PLUNGE, "time_origin", "snr", _UNIT_SNR)
_REMARKS = ("name", "id", "label", "title", "note", "notes", "comment", "description")

Extras = Sequence[Mapping[str, Any]]


def read_sources(
    path: Path | str, time_origin: float | None = None, *, allow_import: Allowed = ()
) -> list[Emri]:
    """The EMRIs in a file.

    Args:
        path: A file of [[source]] tables, a lisaXML key, or a catalogue of the LDC or of Mojito. A table may
            give plunge_time (s) and plunge_eccentricity in place of the initial orbit.
        time_origin: The time (s) on the data file's clock at which the parameters are to hold. By default
            each source keeps the one that its file states, as `best_fit.toml` and Mojito's catalogue do.
        allow_import: The classes of fluxes, each as "module:Class", that the file may have imported. A source
            that names another is read, but its waveform is refused.

    Returns:
        One of its model's class, such as `KerrSource`, for each. Only `source = []` gives none.

    Example:
        >>> (best,) = ptemri.read_sources(folder / "best_fit.toml")
        >>> round(best.mass / 1e6)
        5
    """
    return sources_in(as_path(path, "path"), time_origin, KnownFluxes(allowed_names(allow_import)))


def sources_in(path: Path, time_origin: float | None, known: KnownFluxes) -> list[Emri]:
    """As `read_sources`, with what is known of the fluxes that the file may name."""
    sources = _as_stated(path, known)
    if path.name == BEST_FIT and path.with_name(RESULT).is_file():  # up to 0.7.2, only the result had it
        stated = {"time_origin": read_json(path.with_name(RESULT)).get("time_origin")}
        sources = [replace(each, **stated) if each.time_origin is None else each for each in sources]
    return sources if time_origin is None else [source.counted_from(time_origin) for source in sources]


def _as_stated(path: Path, known: KnownFluxes) -> list[Emri]:
    table = _toml_in(path)
    try:
        if table is not None:
            return _each(_source_tables(table), partial(_source_from_table, known))
        if is_xml(read_start(path, 4096)):
            found = [parameters_of(block) for block in blocks(read_document(path), "PlaneWave")]
        else:
            with open_hdf5(path) as file:
                if is_mojito_catalogue(file):
                    return _each(mojito_parameters(file), partial(_from_mojito, known))
                found = catalogue_parameters(file)
        if not any(map(is_emri, found)):
            raise InputError("it holds no EMRI's parameters")
        return _each(list(filter(is_emri, found)), source_of)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_sources(
    path: Path | str, sources: Sequence[Emri], extras: Extras = (), *, overwrite: bool = False
) -> None:
    """Write one [[source]] table each, followed by its `extras`, such as {"snr": 60.0}."""
    with whole_file(Path(path), overwrite=overwrite) as unfinished:
        unfinished.write_text(source_text(sources, extras), encoding="utf-8")


def _each(entries: list[Any], convert: Callable[[Any], Emri]) -> list[Emri]:
    sources = []
    for number, entry in enumerate(entries, 1):
        try:
            sources.append(convert(entry))
        except InputError as error:
            raise InputError(f"source {number}: {error}") from error
    return sources


def _from_mojito(known: KnownFluxes, entry: dict[str, float]) -> Emri:
    return known.beside_run(source_type("kerr")(**entry).with_fluxes(known.of_mojito))


def source_text(sources: Sequence[Emri], extras: Extras = ()) -> str:
    """One table each, followed by its `extras`."""
    tables = []
    for source, extra in zip(sources, extras or [{}] * len(sources), strict=True):
        table = named(source) | ({} if source.time_origin is None else {"time_origin": source.time_origin})
        table |= {**extra, _UNIT_SNR: extra["snr"] * source.gigaparsecs} if "snr" in extra else extra
        tables.append(f"[[source]]\n{tomli_w.dumps(table)}")
    return "\n".join(tables) or "source = []\n"


def named(source: Emri) -> dict[str, Any]:
    """A source's parameters, after its model and fluxes."""
    return {"model": source.model, **flux_keys(source.fluxes), **source.as_dict()}


def _toml_in(path: Path) -> dict[str, Any] | None:
    """What a file of sources holds, with its keys in lower case; None if it is HDF5 or XML."""
    start = read_start(path, 4096)
    return None if start.startswith(b"\x89HDF") or is_xml(start) else read_table_file(path)


def _source_tables(table: dict[str, Any]) -> list[Any]:
    """Those of a file, which may also be one source's parameters alone."""
    if "source" not in table and any(table.keys() & set(source_type(model).names()) for model in MODELS):
        return [table]
    for key in table.keys() - {"source", *_REMARKS}:
        if "source" not in table or isinstance(table[key], dict):
            raise InputError(unknown("table", key, ["source"]))
        raise InputError(f"{key} must stand within each [[source]] table that it is for")
    if "source" not in table:
        raise InputError("it holds no [[source]] table")
    return table["source"] if isinstance(table["source"], list) else [table["source"]]


def wanted_snrs(path: Path) -> dict[int, float]:
    """The SNRs that a user wrote into a readable file, by the source's number from 1.

    Those that ptemri recorded, of other data, are left out. Before release 0.8 it did not mark them, but
    they stand beside a plunge time or a distance that it worked out.
    """
    wanted, table = {}, _toml_in(path)
    for number, entry in enumerate(_source_tables(table) if table else [], 1):
        distance = float(entry[_kind_of(entry).distance_name])
        worked_out = round(distance, 9) != distance or entry.keys() >= {"plunge_time", "e0"}
        if "snr" in entry and _UNIT_SNR not in entry and not worked_out:
            wanted[number] = float(entry["snr"])
    return wanted


def _source_from_table(known: KnownFluxes, table: Any) -> Emri:
    """The source of one table, whose keys are in lower case."""
    if not isinstance(table, dict):
        raise InputError("it is not a table of parameters")
    kind, fluxes = _kind_of(table), known.named_in(table)
    values = _numbers(kind, table)
    snr, unit_snr = values.pop("snr", math.nan), values.pop(_UNIT_SNR, math.nan)
    if abs(snr * values[kind.distance_name] - unit_snr) > 1e-3 * unit_snr:
        raise InputError(f"snr = {snr:g} contradicts the distance and {_UNIT_SNR}; delete it, and pass --snr")
    if values.keys() >= set(kind.names()):
        plunge = {name: values.pop(name) for name in _PLUNGE if name in values}
        source = known.beside_run(kind(**values).with_fluxes(fluxes))
        if plunge:
            from ptemri.source.plunge import check_plunge  # loads the model's kernels

            check_plunge(source, plunge)
        return source
    from ptemri.source.plunge import source_at_plunge

    if (stored := known.stored(kind.model, fluxes)).table is not None:
        with contextlib.suppress(InputError):  # the run's table does not reach it
            return source_at_plunge(kind.model, fluxes=stored, **values)
    return source_at_plunge(kind.model, fluxes=fluxes, **values)


def _kind_of(table: dict[str, Any]) -> type[Emri]:
    if "model" in table:
        if (model := str(table["model"]).strip().lower()) not in MODELS:
            raise InputError(unknown("model", str(table["model"]), MODELS))
        return source_type(model)
    shared = {name: len(table.keys() & {key.lower() for key in source_type(name).names()}) for name in MODELS}
    if choices := " or ".join(f'"{name}"' for name in MODELS if shared[name] > shared[DEFAULT]):
        raise InputError(f"these are parameters of another model: add model = {choices}")
    return source_type()


def _numbers(kind: type[Emri], table: dict[str, Any]) -> dict[str, float]:
    """By their proper names: the parameters, or those that stand for them, and extras."""
    names, (mass, mu, *_) = kind.names(), kind.headline
    spelt = {name.lower(): name for name in names} | ({} if mass in table else {"m": mass})
    given = {spelt.get(key, key): table[key] for key in table if key not in ("model", *FLUX_KEYS, *_REMARKS)}
    needed = list(names)
    if given.keys() & set(_PLUNGE) and not given.keys() >= set(names):
        initial = model_named(kind.model).initial_names
        if not given.keys() & set(initial):
            needed = [name for name in (*names, *_PLUNGE) if name not in initial]
    missing = [name for name in needed if name not in given]
    for key in (key for key in given if key not in (*names, *_OPTIONAL)):
        if key in ("z", "redshift"):
            raise InputError(
                f"{key} is not used: {mass} and {mu} must be redshifted, as (1 + z) times those at the "
                f"source, and {kind.distance_name} must be the luminosity distance; then delete {key}"
            )
        if key in ("m", "mu"):
            raise InputError(f"unknown key '{key}': the black hole's mass is {mass}, and the other is {mu}")
        choices = missing if nearest(key, missing) else (*names, *_OPTIONAL, "model", *FLUX_KEYS, *_REMARKS)
        raise InputError(unknown("key", key, choices))
    if missing:
        raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
    for name in (name for name in given if parse_number(str(given[name])) is None):
        raise InputError(f"{name} = {given[name]!s:.40} is not a finite number")
    return {name: float(value) for name, value in given.items()}
