"""Search blind for inclined sources that Pn5AAKWaveform, lisagwresponse and pytdi have made.

python -m ptemri.studies.independent_aak FOLDER [--count 10] [--snr 55] [--seed 1]

Only the draw of the parameters and the Gaussian noise are ptemri's. Each data set and each run is kept as it
ends, so the same command goes on where it stopped. It needs the extra `test`.
"""

import argparse
import json
import math
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import lisaorbits
import numpy as np

from ptemri.arrays import Floats
from ptemri.config.schema import load_config
from ptemri.ensemble.launcher import find_mpirun
from ptemri.likelihood.exact import ExactLikelihood, inner, overlap
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.observation import observe
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.lisa.simulation import draw_noise
from ptemri.run.comparison import Match
from ptemri.store.data_file import write_data
from ptemri.store.readers import read_data
from ptemri.store.readers.hdf5.orbit_file import read_orbits
from ptemri.store.run_file import read_run
from ptemri.store.sources import read_sources, write_sources
from ptemri.studies.consortium import consortium_xyz, pn5_aak_strain, write_orbits

_DT, _LEAD, _SIZE = 15.0, 128, 2**22  # the waveform starts so many samples before the data


def _exact(signal: TDIData) -> ExactLikelihood:
    return ExactLikelihood(observe(signal, math.inf, estimate_noise=False))


def make_set(stem: Path, snr: float, rng: np.random.Generator) -> None:
    """Write a draw from the preset: its parameters, its signal alone, and that in noise."""
    source, sampling = load_config("aak").ranges().draw_source(rng), Sampling(_LEAD * _DT, _DT, _SIZE)
    if not (orbit_file := stem.with_name("orbits.h5")).exists():
        write_orbits(orbit_file, lisaorbits.EqualArmlengthOrbits(), sampling.end)
    instrument = replace(INSTRUMENTS["ldc-tdi2"], positions=read_orbits(orbit_file))
    strain = pn5_aak_strain(source, _DT, _SIZE + 2 * _LEAD)

    def strain_at(times: Floats) -> Floats:
        return strain[:, np.rint(times / _DT).astype(int)]

    channels = AE_FROM_XYZ @ consortium_xyz(strain_at, source.sky, orbit_file, sampling, 2)
    signal = TDIData(channels, sampling.t0, _DT, instrument)
    whitened = _exact(signal).data
    gain = snr / math.sqrt(inner(whitened, whitened))
    write_sources(stem.with_suffix(".toml"), [source.farther(1 / gain)], [{"snr": snr}])
    write_data(stem.with_suffix(".signal.h5"), replace(signal, channels=gain * channels), overwrite=True)
    noisy = gain * channels + draw_noise(rng, instrument, sampling)
    write_data(stem.with_suffix(".h5"), replace(signal, channels=noisy))


def search_set(stem: Path, snr: float, ranks: int, options: list[str]) -> dict[str, float]:
    """Search a set, and hold the fit against the signal that was injected."""
    command = [str(find_mpirun()), "-n", str(ranks), sys.executable, "-m", "ptemri", "search"]
    command += [str(stem.with_suffix(".h5")), "--config", "aak", "--out", str(stem), "--resume", *options]
    began = time.monotonic()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    seconds, run = time.monotonic() - began, read_run(stem, with_record=False)
    exact, (truth,) = (
        _exact(read_data(stem.with_suffix(".signal.h5"))),
        read_sources(stem.with_suffix(".toml")),
    )
    own, *overlaps = (
        overlap(exact.data, exact.whiten(exact.template(each))) for each in (truth, *run.sources)
    )
    loudest = run.result["sources"][0] if run.sources else {}
    return {name: round(getattr(truth, name), 3) for name in ("m1", "m2", "a", "e0", "x0")} | {
        "overlap of the truth": own,
        "overlap of the fit": max(overlaps, default=0.0),
        "recovered": Match(truth, snr, None, None, max(overlaps, default=None)).recovered,
        "sources": len(overlaps),
        "flags": len(loudest.get("flags", ())),
        "converged": loudest.get("posterior", {}).get("converged", False),
        "seconds": seconds,
    }


def main() -> None:
    """Print a row for each set. Any further options go to `ptemri search`."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="the number of the first set")
    parser.add_argument("--snr", type=float, default=55.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--data-only", action="store_true", help="make the sets, and search none")
    options, rest = parser.parse_known_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for index in range(options.first, options.first + options.count):
        stem = options.folder / f"seed{options.seed}-snr{options.snr:g}-{index}".replace(".", "_")
        if not stem.with_suffix(".h5").exists():
            make_set(stem, options.snr, np.random.default_rng([options.seed, index]))
        if options.data_only:
            continue
        if not (row := stem.with_suffix(".json")).exists():
            row.write_text(
                json.dumps(search_set(stem, options.snr, options.ranks, ["--seed", str(index), *rest]))
            )
        print(index, row.read_text(), flush=True)


if __name__ == "__main__":
    main()
