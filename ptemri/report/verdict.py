"""The head of the page: what was found, how far to trust it, and the parameters."""

import math
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ptemri.report.canvas import DAY
from ptemri.report.data import ReportData, Reported
from ptemri.report.markup import table, tag
from ptemri.run.doubts import (
    UNEXPLAINED,
    calibration_in_words,
    false_alarm_in_words,
    flags_in_words,
    track_in_words,
)


def headline(report: ReportData) -> str:
    """The verdict in a few words."""
    count, doubted = len(report.sources), sum(bool(source.entry["flags"]) for source in report.sources)
    found = {0: "No significant source", 1: "1 source found"}.get(count, f"{count} sources found")
    if not report.run.result["blind"]:
        found = found.replace("found", "fitted")
    tracks = len(report.run.result.get("tracks", []))
    return (
        found
        + f", {doubted} in doubt" * bool(doubted)
        + f", and {tracks} unexplained track(s)" * bool(tracks)
    )


def verdict(report: ReportData) -> list[Element]:
    """The verdict, and then each source."""
    result = report.run.result
    rejected = result["loudest_rejected_snr"]
    words = f"A candidate counts as a source above an SNR of {result['threshold']:g}. "
    words += f"The loudest that was rejected reached {rejected:.1f}." if rejected else "None was rejected."
    words = f"{words} {calibration_in_words(result)}".strip()
    if not result["blind"]:
        words = "This is a fit from a given start, and no search: the data may hold other sources."
    parts = [tag("h1", headline(report)), tag("p", words)]
    parts += [_remark(f"Warning: {warning}", sound=False) for warning in result["warnings"]]
    for index, truth in enumerate(report.truths or []):
        if index in report.missed:
            mass = getattr(truth, truth.headline[0])
            which = f"True source {index + 1} (mass {mass:.4g} solar masses, {truth.gigaparsecs:.3g} Gpc)"
            parts.append(_remark(f"{which} resembles nothing that was found.", sound=False))
    for source in report.sources:
        parts.append(tag("h2", f"Source {source.number}: SNR {source.entry['snr']:.1f}"))
        parts += _odds(source.entry)
        parts += [_remark(words, sound=False) for words in flags_in_words(source.entry)]
        if not source.entry["flags"]:
            parts.append(_remark("No sign of a secondary maximum, in its harmonics or its residual."))
        if report.truths is not None and source.truth is None:
            parts.append(_remark("It resembles none of the true sources.", sound=False))
        if source.truth is not None and source.posterior:
            beyond = (source.truth < source.samples.min(axis=0)) | (source.truth > source.samples.max(axis=0))
            if names := ", ".join(
                np.array(source.fit.names())[beyond & (np.ptp(source.samples, axis=0) > 0)]
            ):
                parts.append(_remark(f"The truth lies beyond every sample in {names}.", sound=False))
        parts += [*_posterior(report, source), *_modes(source), *_parameters(report, source)]
    if tracks := result.get("tracks"):
        parts += [tag("h2", "Unexplained tracks"), _remark(UNEXPLAINED, sound=False)]
        parts += [
            tag("p", f"Track {number}: {track_in_words(track)}.") for number, track in enumerate(tracks, 1)
        ]
    return parts


def _odds(entry: dict[str, Any]) -> list[Element]:
    clauses = [f"a {words}" for words in [false_alarm_in_words(entry)] if words]
    if entry["log_odds"] is not None:
        clauses.append(f"ln odds of {entry['log_odds']:.1f} against the next best maximum that was met")
    return [tag("p", f"It has {words}.") for words in [", and ".join(clauses)] if words]


def decimals(scale: float) -> int:
    """Enough decimal places to show two digits of a difference of this size."""
    return max(1 - math.floor(math.log10(scale)), 0) if scale > 0 else 6


def _remark(words: str, *, sound: bool = True) -> Element:
    return tag("p", words, "sound" if sound else "doubt")


def _posterior(report: ReportData, source: Reported) -> list[Element]:
    posterior, wanted = source.posterior, report.run.config["posterior"]
    if posterior is None:
        return [tag("p", "No posterior was drawn, so the parameters have no intervals.")]
    state = "converged" if posterior["converged"] else "did not converge, so its intervals are not reliable"
    convergence = (
        f"The posterior {state}: at least {posterior['effective_samples'].min():.0f} effective samples "
        f"in every parameter (target {wanted['effective_samples']}), and R-hat at most "
        f"{posterior['r_hat'].max():.3f} (target {wanted['r_hat']:g})."
    )
    evidence = (
        f"Evidence against noise alone: ln B = {posterior['log_evidence']:.2f} "
        f"± {posterior['log_evidence_error']:.2f}."
    )
    return [_remark(convergence, sound=posterior["converged"]), tag("p", evidence)]


def _modes(source: Reported) -> list[Element]:
    if len(source.modes) == 1:
        return []
    names = source.fit.headline
    rows = [
        [
            str(index),
            f"{weight:.1%}",
            *(f"{angle:.1f}" for angle in np.degrees(mode.sky)),
            *(f"{getattr(mode, name):.6g}" for name in names),
        ]
        for index, (weight, mode) in enumerate(source.modes)
    ]
    return [table(["mode", "weight", "latitude (deg)", "longitude (deg)", *names], rows)]


def _parameters(report: ReportData, source: Reported) -> list[Element]:
    fit, samples, truth = np.array(list(source.fit.as_dict().values())), source.samples, source.truth
    formats = (
        [f".{decimals(spread)}f" for spread in samples.std(axis=0)] if len(samples) else [".9g"] * len(fit)
    )
    columns = {
        "parameter": list(source.fit.names()),
        "unit": [source.fit.units[name] for name in source.fit.names()],
    }
    columns["best fit"] = list(map(format, fit, formats))
    plunge = (source.entry["plunge_time"] - report.run.data["t0"]) / DAY
    eccentricity = source.entry["plunge_eccentricity"]
    note = f"It plunges {plunge:.3f} days into the data, at eccentricity {eccentricity:.4f}."
    note += " Masses are redshifted, and angles on the sky are ecliptic."
    note += f" Names that end in 0 hold at {report.run.time_origin:.12g} s on the data file's clock."
    if source.posterior:
        low, high = source.posterior["intervals"].T
        for title, values in {"5%": low, "median": np.median(samples, axis=0), "95%": high}.items():
            columns[title] = list(map(format, values, formats))
        columns["ESS"] = [f"{size:.0f}" for size in source.posterior["effective_samples"]]
        columns["R-hat"] = [f"{r_hat:.3f}" for r_hat in source.posterior["r_hat"]]
        note += " ESS is the effective sample size."
    if truth is not None:
        columns["truth"] = list(map(format, truth, formats))
        note += " The truth is restated, by the waveform's symmetries, to lie nearest to what was found."
        if source.posterior:
            shares = zip((samples < truth).mean(axis=0), np.ptp(samples, axis=0), strict=True)
            columns["quantile"] = [f"{share:.1%}" if spread else "fixed" for share, spread in shares]
            note += " Its quantile is the share of the samples that lie below it."
        else:
            columns["fit less truth"] = [f"{difference:+.2g}" for difference in fit - truth]
    return [table(list(columns), zip(*columns.values(), strict=True)), tag("p", note, "note")]
