"""Pool campaigns into the figures of docs/results.md.

.venv/bin/python launch/campaign_figures.py CAMPAIGN_FOLDER... --out docs/pictures
"""

import argparse
from pathlib import Path

from ptemri.report.campaign import plot_calibration, plot_recovery
from ptemri.store.run_folder import read_json
from ptemri.studies.campaign import summarise


def main() -> None:
    """Campaigns with posteriors make pp.png, and the others recovery.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    curves, sampled = {}, []
    for folder in options.folders:
        trials = [read_json(path) for path in sorted(folder.glob("snr*.json"))]
        if any("quantiles" in trial for trial in trials):
            sampled += trials
        elif any(trial["snr"] for trial in trials):
            curves[folder.name] = summarise(trials)
    if curves:
        plot_recovery(curves, options.out / "recovery.png")
    if sampled:
        plot_calibration(summary := summarise(sampled), options.out / "pp.png")
        print("K-S p-values:", ", ".join(f"{name} {p:.3f}" for name, p in summary["ks_p_values"].items()))
