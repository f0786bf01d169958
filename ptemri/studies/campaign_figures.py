"""Pool campaigns into the figures of docs/results.md.

.venv/bin/python launch/campaign_figures.py CAMPAIGN_FOLDER... --out docs/pictures
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

from ptemri.report.campaign import plot_calibration, plot_recovery
from ptemri.store.run_folder import read_json
from ptemri.studies.campaign import summarise


def noise_tail(name: str, trials: list[dict]) -> None:
    """Fit a Gumbel law to the loudest SNR^2 / 2 of each noise-only search, and read it at the threshold."""
    loudest = np.array([max([t["loudest_rejected_snr"], *(s["snr"] for s in t["sources"])]) for t in trials])
    law, threshold = stats.gumbel_r(*stats.gumbel_r.fit(loudest**2 / 2)), trials[0]["threshold"]
    print(
        f"{name}: {len(trials)} noise-only searches, {sum(len(t['sources']) for t in trials)} sources; "
        f"loudest SNR {loudest.min():.1f} to {loudest.max():.1f}; "
        f"1% false alarms at SNR {np.sqrt(2 * law.isf(0.01)):.1f}; "
        f"{law.sf(threshold**2 / 2):.1g} at {threshold:g}"
    )


def main() -> None:
    """Campaigns with posteriors make pp.png, and the others recovery.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    curves, sampled = {}, []
    for folder in options.folders:
        trials = [read_json(path) for path in sorted(folder.glob("snr*.json"))]
        if noise := [trial for trial in trials if trial["snr"] == 0]:
            noise_tail(folder.name, noise)
        if any("quantiles" in trial for trial in trials):
            sampled += trials
        elif len(noise) < len(trials):
            curves[folder.name] = summarise(trials)
    if curves:
        plot_recovery(curves, options.out / "recovery.png")
    if sampled:
        plot_calibration(summary := summarise(sampled), options.out / "pp.png")
        print("K-S p-values:", ", ".join(f"{name} {p:.3f}" for name, p in summary["ks_p_values"].items()))
