"""The reasons to doubt a result, in plain words, for the terminal and the report alike."""

from typing import Any

DOUBTS = {
    "harmonic_amplitudes_disagree": "The harmonics' amplitudes disagree with the model's. "
    "This may be a secondary maximum: a real signal with the wrong parameters.",
    "power_left_in_residual": "Power is left along its harmonics once it is subtracted. "
    "This may be a secondary maximum, or the model may not describe the signal.",
    "snr_uneven": "Its SNR comes too unevenly from its harmonics and their stretches. "
    "This may be a secondary maximum, or the model may not describe the signal.",
    "close_maximum": "Another maximum, with another waveform, fits nearly as well. "
    "Either may be a secondary of a better one that was not found.",
    "outside_prior": "The best fit lies outside the prior, so it has no posterior. "
    "Widen the prior, and search again.",
    "rival_sky_position": "A distant sky position fits about as well, so the best fit's may be wrong.",
    "rival_labelling": "Other labels on the harmonics fit about as well, so the best fit's may be wrong.",
    "likelihood_inexact": "The posterior's fast likelihood strays too far from the exact one for its samples "
    "to be re-weighted, so its intervals may be wrong.",
    "below_threshold": "Its SNR is below the threshold: the start may be too far from the source, "
    "or the fit may be of noise.",
}
PRIOR_CUTS = "prior_cuts_"  # and then the key of a range under [prior]
_CUT = (
    "The fit reaches an edge of {}. The intervals are then too narrow, and the true source may lie far "
    "beyond that edge. Widen the prior, unless you know it to hold."
)
_LEAST_SHOWN = 1e-6  # of a probability; the tail of a few searches says no more
_DIFFERENCES = {
    "settings": "search settings",
    "ranks": "number of ranks",
    "threshold": "lower threshold",
    "search": "version of the search",
}

UNEXPLAINED = (
    "No template fits these tracks. The signal may be beyond the prior or the waveform model, or may need a "
    "higher search.effort."
)


def false_alarm_in_words(entry: dict[str, Any]) -> str:
    """A clause on a source or a track of result.json; empty if it has no false-alarm probability."""
    if not (odds := entry.get("false_alarm")):
        return ""
    low, high = odds["interval"]
    if high < _LEAST_SHOWN:
        return f"false-alarm probability under {_LEAST_SHOWN:g}"
    span = f"up to {high:.1g}" if low < _LEAST_SHOWN else f"{low:.1g} to {high:.1g}"
    return f"false-alarm probability {odds['probability']:.1g} ({span})"


def calibration_in_words(result: dict[str, Any]) -> str:
    """What a result's false-alarm probabilities rest on; empty if it has none."""
    if not (calibration := result.get("calibration")):
        return ""
    noise = (
        f"noise under the preset {calibration['preset']}"
        if calibration["preset"]
        else "noise like this run's"
    )
    words = f"False alarms are judged by {calibration['searches']} searches of {noise}."
    if outside := ", ".join(_DIFFERENCES.get(name, name) for name in calibration["outside"]):
        words += (
            f" This run is outside that calibration in its {outside}; `ptemri background` measures its own."
        )
    return words


def track_in_words(track: dict[str, Any]) -> str:
    """A clause on a track of result.json."""
    (start, *_, stop), (first, *_, last) = track["time"], track["frequency"]
    return (
        f"SNR {track['snr']:.1f}, from {1e3 * first:.4f} mHz at t = {start:.0f} s to {1e3 * last:.4f} mHz at "
        f"t = {stop:.0f} s; {false_alarm_in_words(track)}"
    )


def flags_in_words(source: dict[str, Any]) -> list[str]:
    """A sentence or two for each flag of a source of result.json. Those of the prior's edges share theirs."""
    modes = source.get("posterior", {}).get("modes", [])
    cover = "" if "posterior" not in source else " The posterior leaves it out."
    if len(modes) > 1:
        weights = ", ".join(f"{mode['weight']:.0%}" for mode in modes)
        cover = f" The posterior's modes have weights of {weights}."
    flags = [flag for flag in source["flags"] if not flag.startswith(PRIOR_CUTS)]
    keys = [flag.replace(PRIOR_CUTS, "prior.") for flag in source["flags"] if flag not in flags]
    words = [DOUBTS.get(flag, flag) + cover * flag.startswith("rival") for flag in flags]
    return words + [_CUT.format(", ".join(keys))] * bool(keys)


def doubts_about(source: dict[str, Any]) -> list[str]:
    """Sentences on the flags of a source of result.json, and on a posterior that did not converge."""
    doubts = flags_in_words(source)
    if (posterior := source.get("posterior")) and not posterior["converged"]:
        effective, r_hat = posterior["effective_samples"], posterior["r_hat"]
        # A number that is not finite is stored as null.
        figures = f" ({effective:.0f} effective samples, R-hat {r_hat:.3f})" if effective and r_hat else ""
        doubts.append(
            f"The posterior did not converge{figures}, so its intervals are not reliable. "
            "Raise posterior.max_samples."
        )
    return doubts
