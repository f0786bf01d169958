"""The reasons to doubt a result, in plain words, for the terminal and the report alike."""

from typing import Any

DOUBTS = {
    "harmonic_amplitudes_disagree": "The harmonics' amplitudes disagree with the model's. "
    "This may be a secondary maximum: a real signal with the wrong parameters.",
    "power_left_in_residual": "Power is left along its harmonics once it is subtracted. "
    "This may be a secondary maximum, or the model may not describe the signal.",
    "outside_prior": "The best fit lies outside the prior, so it has no posterior. "
    "Widen the prior, and search again.",
    "rival_sky_position": "A distant sky position fits about as well, so the best fit's may be wrong.",
    "rival_labelling": "Other labels on the harmonics fit about as well, so the best fit's may be wrong.",
    "likelihood_inexact": "The posterior's fast likelihood strays from the exact one over the samples, "
    "so its intervals are only roughly right.",
    "below_threshold": "Its SNR is below search.threshold: the start may be too far from the source, "
    "or the fit may be of noise.",
}


def flags_in_words(source: dict[str, Any]) -> list[str]:
    """A sentence or two for each flag of a source of result.json."""
    modes = source.get("posterior", {}).get("modes")
    cover = "" if "posterior" not in source else " The posterior leaves it out."
    if modes and len(modes) > 1:
        weights = ", ".join(f"{mode['weight']:.0%}" for mode in modes)
        cover = f" The posterior's modes have weights of {weights}."
    return [DOUBTS.get(flag, flag) + cover * flag.startswith("rival") for flag in source["flags"]]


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
