"""report.html: one self-contained page, made from a run folder alone."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from ptemri.config.text import flattened
from ptemri.errors import InputError
from ptemri.report import chains, harmonics, spectrograms
from ptemri.report.canvas import DAY, look
from ptemri.report.corner import corner
from ptemri.report.data import ReportData, report_data
from ptemri.report.ladder import ladder
from ptemri.report.markup import document, table, tag
from ptemri.report.sky import sky_map
from ptemri.report.verdict import headline, verdict
from ptemri.source.parameters import Emri
from ptemri.store.background import with_background
from ptemri.store.run_file import Run, read_run
from ptemri.store.run_folder import REPORT, WriteError, replace_file


def write_report(folder: Path | str, truths: Sequence[Emri] | None = None) -> Path:
    """Write a finished run's report.html.

    Args:
        folder: The run's folder.
        truths: True sources to mark, with parameters that hold at the run's `time_origin`.

    Returns:
        The page's path.

    Example:
        >>> ptemri.write_report(folder, [source]).name
        'report.html'
    """
    run, path = read_run(folder), Path(folder) / REPORT
    report = report_data(run._replace(result=with_background(run.result, Path(folder))), truths)
    with look():
        page = document(f"ptemri: {headline(report)}", _body(report))
    try:
        replace_file(path, page, durable=False)
    except WriteError as error:
        raise InputError(str(error)) from error
    return path


def _body(report: ReportData) -> Iterator[Element]:
    yield from verdict(report)
    yield tag("h2", "Time and frequency")
    yield spectrograms.spectrograms(report)
    if report.sources or report.truths:
        yield spectrograms.identified_harmonics(report)
    for source in report.sources:
        yield tag("h2", f"Source {source.number} in detail")
        yield harmonics.cumulative_overlaps(source)
        yield harmonics.harmonic_snrs(source)
        if source.posterior:
            yield corner(source)
    yield from (tag("h2", "Sky"), sky_map(report))
    yield from (tag("h2", "Chains"), chains.approach(report), chains.heats(report))
    yield from (*ladder(report), chains.rates(report))
    yield from (tag("h2", "The run"), *_provenance(report.run))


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
