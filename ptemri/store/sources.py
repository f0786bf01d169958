"""Files of sources: TOML tables, lisaXML keys and the catalogues of the LDC and Mojito."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from ptemri.errors import InputError
from ptemri.source.parameters import Emri
from ptemri.source.registry import DEFAULT, MODELS, model_named, source_type
from ptemri.store.data_file import whole_file
from ptemri.store.readers.hdf5.ldc_catalogue import catalogue_parameters
from ptemri.store.readers.hdf5.mojito_catalogue import is_mojito_catalogue, mojito_parameters
from ptemri.store.readers.hdf5_file import open_hdf5
from ptemri.store.readers.lisaxml.document import blocks, is_xml, parameters_of, read_document
from ptemri.store.readers.lisaxml.sources import is_emri, source_of
from ptemri.store.source_fluxes import FLUX_KEYS, Allowed, KnownFluxes, allowed_names, flux_keys
from ptemri.store.text import nearest, parse_number, read_start, read_table_file, unknown

REMARKS = ("snr", "plunge_time", "plunge_eccentricity", "name")  # allowed beside the parameters, and ignored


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
        A `Source`, `KerrSource` or `AakSource` for each. Only `source = []` gives none.

    Example:
        >>> (best,) = ptemri.read_sources(folder / "best_fit.toml")
        >>> round(best.mass / 1e6)
        5
    """
    return sources_in(Path(path), time_origin, KnownFluxes(allowed_names(allow_import)))


def sources_in(path: Path, time_origin: float | None, known: KnownFluxes) -> list[Emri]:
    """As `read_sources`, with what is known of the fluxes that the file may name."""
    sources = _as_stated(path, known)
    return sources if time_origin is None else [source.counted_from(time_origin) for source in sources]


def _as_stated(path: Path, known: KnownFluxes) -> list[Emri]:
    start = read_start(path, 4096)
    table = None if start.startswith(b"\x89HDF") or is_xml(start) else read_table_file(path)
    try:
        if table is not None:
            return _each(_source_tables(table), partial(_source_from_table, known))
        if is_xml(start):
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
    path: Path | str,
    sources: Sequence[Emri],
    extras: Sequence[Mapping[str, float | str]] | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write one [[source]] table each, followed by its `extras`, such as {"snr": 60.0}."""
    pairs = zip(sources, extras or [{}] * len(sources), strict=True)
    tables = []
    for source, extra in pairs:
        clock = {} if source.time_origin is None else {"time_origin": source.time_origin}
        tables.append(f"[[source]]\n{tomli_w.dumps(named(source) | clock | dict(extra))}")
    with whole_file(Path(path), overwrite=overwrite) as unfinished:
        unfinished.write_text("\n".join(tables) or "source = []\n", encoding="utf-8")


def named(source: Emri) -> dict[str, Any]:
    """A source's parameters, after its model and fluxes."""
    return {"model": source.model, **flux_keys(source.fluxes), **source.as_dict()}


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


def _source_tables(table: dict[str, Any]) -> list[Any]:
    if any(table.keys() & set(source_type(model).names()) for model in MODELS):
        return [table]
    for key in table.keys() - {"source"}:
        if key in FLUX_KEYS and "source" in table:
            raise InputError(f"{key} must stand within each [[source]] table that it is for")
        if "source" not in table or isinstance(table[key], dict | list):
            raise InputError(unknown("table", key, ["source"]))
    if "source" not in table:
        raise InputError("it holds no [[source]] table")
    return table["source"] if isinstance(table["source"], list) else [table["source"]]


def _given_names(kind: type[Emri], table: dict[str, Any]) -> tuple[str, ...]:
    """A model's names; or, in a table that has the plunge and no initial orbit, the one for the other."""
    names, at_plunge = kind.names(), REMARKS[1:3]
    if table.keys() >= set(names) or not table.keys() & set(at_plunge):
        return names
    initial = model_named(kind.model).initial_names
    return (
        names
        if table.keys() & set(initial)
        else (*(name for name in names if name not in initial), *at_plunge)
    )


def _source_from_table(known: KnownFluxes, table: Any) -> Emri:
    if not isinstance(table, dict):
        raise InputError("it is not a table of parameters")
    fluxes, table = known.named_in(table), {key: table[key] for key in table if key not in FLUX_KEYS}
    model = table.pop("model", None)
    if model is None and not table.keys() & set(source_type().headline[:2]):
        alike = [name for name in MODELS if set(source_type(name).headline[:3]) <= table.keys()]
        if choices := " or ".join(f'"{name}"' for name in alike):
            raise InputError(f"these are parameters of another model: add model = {choices}")
    elif model is not None and str(model).strip().lower() not in MODELS:
        raise InputError(unknown("model", str(model), MODELS))
    kind = source_type(str(model or DEFAULT).strip().lower())
    names = kind.names()
    spelt = {name.lower(): name for name in names}  # a file's keys arrive in lower case
    table = {spelt.get(key, key): value for key, value in table.items()}
    given = _given_names(kind, table)
    missing = [name for name in given if name not in table]
    clock = ("time_origin",) if "time_origin" in table else ()
    for key in table:
        # Other keys are remarks, unless they look like a slip.
        if key not in (*names, *clock, *REMARKS) and (
            missing or nearest(key, (*names, "model", *FLUX_KEYS)) or isinstance(table[key], list)
        ):
            raise InputError(
                unknown(
                    "key", key, missing if nearest(key, missing) else (*names, *REMARKS, "model", *FLUX_KEYS)
                )
            )
    if missing:
        raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
    values = {}
    for name in (*given, *clock):
        number = parse_number(str(table[name]))
        if number is None:
            raise InputError(f"{name} = {str(table[name])[:40]} is not a finite number")
        values[name] = number
    if given == names:
        return known.beside_run(kind(**values).with_fluxes(fluxes))
    from ptemri.source.plunge import source_at_plunge  # loads the model's kernels

    if (stored := known.stored(kind.model, fluxes)).table is not None:
        with contextlib.suppress(InputError):  # the run's table does not reach it
            return source_at_plunge(kind.model, fluxes=stored, **values)
    return source_at_plunge(kind.model, fluxes=fluxes, **values)
