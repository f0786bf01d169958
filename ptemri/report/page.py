"""report.html: one self-contained page, made from a run folder alone."""

import json
from collections import ChainMap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ptemri.config.text import flattened
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.report import chains, harmonics, spectrograms
from ptemri.report.canvas import DAY, look
from ptemri.report.corner import corner
from ptemri.report.data import ReportData, report_data
from ptemri.report.ladder import ladder
from ptemri.report.markup import document, table, tag
from ptemri.report.sky import sky_map
from ptemri.report.verdict import headline, verdict
from ptemri.run.measured_odds import with_background
from ptemri.source.parameters import Emri
from ptemri.store.outputs import whole_file
from ptemri.store.run_file import Run, read_run
from ptemri.store.run_folder import REPORT, WriteError, as_path


def write_report(folder: Path | str, truths: Emri | Sequence[Emri] | None = None) -> Path:
    """Write a finished run's report.html.

    Args:
        folder: The run's folder.
        truths: A true source to mark, or several.

    Returns:
        The page's path.

    Example:
        >>> ptemri.write_report(folder, [source]).name
        'report.html'
    """
    truths = [truths] if isinstance(truths, Emri) else truths
    if not (
        truths is None or (isinstance(truths, Sequence) and all(isinstance(each, Emri) for each in truths))
    ):
        raise InputError("truths must be a source or a list of them; read_sources reads a file of them")
    write_page(World(), path := as_path(folder, "folder"), truths)
    return path / REPORT


def write_page(ranks: World, folder: Path, truths: Sequence[Emri] | None) -> None:
    """The same, with the plots shared out. Only rank 0 needs the truths, and the folder. Collective."""

    def read() -> tuple[Run, Sequence[Emri] | None]:
        return with_background(read_run(folder), folder), truths

    report = report_data(*ranks.broadcast(on_root(ranks, read, InputError)))
    parts = _parts(report)
    # The spectrograms and a corner plot take longest, and come four places apart.
    own = [index for index in range(len(parts)) if (index + index // 4) % ranks.size == ranks.rank]
    with look():
        shares = ranks.gather({index: parts[index]() for index in own})

    def write() -> None:
        drawn = ChainMap(*(shares or []))
        page = document(
            f"ptemri: {headline(report)}", (each for index in sorted(drawn) for each in drawn[index])
        )
        with whole_file(folder / REPORT, overwrite=True) as partial:
            partial.write_bytes(page)

    on_root(ranks, write, InputError, WriteError)


def _part(draw: Callable[[Any], Element], subject: object, title: str = "") -> Callable[[], list[Element]]:
    return lambda: [tag("h2", title)] * bool(title) + [draw(subject)]


def _parts(report: ReportData) -> list[Callable[[], list[Element]]]:
    """The page, from top to bottom."""
    parts = [lambda: list(verdict(report)), _part(spectrograms.spectrograms, report, "Time and frequency")]
    if report.sources or report.truths:
        parts.append(_part(spectrograms.identified_harmonics, report))
    for source in report.sources:
        parts.append(_part(harmonics.cumulative_overlaps, source, f"Source {source.number} in detail"))
        parts.append(_part(harmonics.harmonic_snrs, source))
        parts += [_part(corner, source)] * bool(source.posterior)
    return [
        *parts,
        _part(sky_map, report, "Sky"),
        _part(chains.approach, report, "Chains"),
        _part(chains.heats, report),
        lambda: ladder(report),
        lambda: [chains.rates(report), tag("h2", "The run"), *_provenance(report.run)],
    ]


def _fluxes(run: Run) -> list[tuple[str, str]]:
    if (table := run.fluxes.table) is None:
        return []
    return [
        (
            "fluxes",
            f"{run.fluxes}, from the table {table.sha256[:12]} with a relative error of {table.error:.1e}",
        )
    ]


def _provenance(run: Run) -> list[Element]:
    data, timing = run.data, run.result["timing"]
    span = f"{data['size']:,} samples of {data['dt']:g} s ({data['size'] * data['dt'] / DAY:.1f} days)"
    facts = [
        ("data", f"{span} from t = {data['t0']:.10g} s, with {len(data['gaps'])} gap(s)"),
        ("SHA-256", data["sha256"]),
        ("instrument", data["instrument"]["name"]),
        *(("note", note) for note in data["notes"]),
        *_fluxes(run),
        ("work", f"{timing['seconds']:.1f} s on {timing['ranks']} rank(s)"),
        ("software", ", ".join(f"{name} {version}" for name, version in run.versions.items())),
    ]
    settings = [(key, json.dumps(value, ensure_ascii=False)) for key, value in flattened(run.config).items()]
    return [
        table(["item", "value"], facts, "words"),
        tag("details", [tag("summary", "Configuration"), table(["setting", "value"], settings, "words")]),
    ]
