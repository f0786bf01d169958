"""ptemri compare: a run's sources against the true ones."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptemri.cli.status import AllowImport, AsJSON, Folder
from ptemri.store.run_folder import RESULT, json_bytes, read_json

if TYPE_CHECKING:
    from ptemri.run.comparison import Match


def compare(
    folder: Folder,
    truth: Annotated[Path, typer.Argument(help="The true sources: TOML, a lisaXML key or a catalogue.")],
    as_json: AsJSON = False,
    allow_import: AllowImport = None,
) -> None:
    """Compare what a run found with the truth."""
    from ptemri.run.comparison import compare_run

    matches = compare_run(folder, truth, allow_import=allow_import or ())
    claimed = {match.place for match in matches if match.recovered}
    unmatched = [index for index in range(len(read_json(folder / RESULT)["sources"])) if index not in claimed]
    if as_json:
        print(json_bytes({"sources": list(map(_entry, matches)), "unmatched": unmatched}).decode(), end="")
        return
    for number, match in enumerate(matches, 1):
        print(f"true source {number}, SNR {match.snr:.1f}: {_verdict(match)}\n")
    for index in unmatched:
        print(f"found source {index + 1} recovers no true source")
    print(f"{sum(match.recovered for match in matches)} of {len(matches)} recovered")


def _entry(match: "Match") -> dict[str, Any]:
    names = ("recovered", "overlap", "needed", "snr", "place", "twin", "basis", "basis_overlaps")
    scalars = {
        name: getattr(match, name) for name in (*names, "shifted_overlap", "time_shift", "shifted_place")
    }
    return scalars | {"truth": match.truth.as_dict(), "found": match.found and match.found.as_dict()}


def _shift(match: "Match") -> list[str]:
    if match.shifted_overlap is None or match.shifted_place is None:
        return []
    lines = [
        f"  the best overlap over a time shift is {match.shifted_overlap:.5f}, by found source "
        f"{match.shifted_place + 1}, with the truth's clock ahead of the run's by {match.time_shift:.1f} s"
    ]
    if match.shifted_overlap >= match.needed > 0:
        lines.append("  that would count as recovered: check data.t0 and data.time_origin")
    return lines


def _verdict(match: "Match") -> str:
    from ptemri.source.registry import model_of

    if match.found is None or match.place is None:
        return "not recovered, since nothing was found"
    lines = [
        f"{'recovered' if match.recovered else 'not recovered'} by found source {match.place + 1}, "
        f"overlap {match.overlap:.5f} (needs {match.needed:.5f})",
        *_shift(match),
    ]
    if match.basis_overlaps:
        tried = " and ".join(f"{value:.5f} on the {basis}" for basis, value in match.basis_overlaps.items())
        lines.append(f"  the catalogue's polarisations fit the {match.basis} basis: the overlap is {tried}")
    if match.found.model != match.truth.model:
        return "\n".join(
            [
                *lines,
                f"  the true model is {match.truth.model}, not {match.found.model}",
            ]
        )
    if match.found.fluxes != match.truth.fluxes:
        lines.append(f"  the true fluxes are {match.truth.fluxes}, not {match.found.fluxes}")
    lines.append(f"  {'':<12}{'true':>16}{'found':>16}{'difference':>12}")
    for name, true in match.truth.as_dict().items():
        found, unit = getattr(match.found, name), match.truth.units[name]
        lines.append(f"  {name:<12}{true:>16.9g}{found:>16.9g}{found - true:>12.2g}  {unit}".rstrip())
    if match.twin:
        lines.append(f"  shown after {model_of(match.found).twin_note}")
    return "\n".join(lines)
