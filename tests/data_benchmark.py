"""Blind searches in other instruments' files and in spoilt data, and the cost of loading.

    .venv/bin/python launch/data_benchmark.py CASE... --out FOLDER [--ranks N]

It needs the test dependencies. The cases that start from 1B.3.2 need the challenge data in ../shared.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import lisaorbits
import numpy as np

from ptemri.likelihood.exact import ExactLikelihood, overlap
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS, LDC, MLDC, Instrument
from ptemri.lisa.observation import observe
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.lisa.simulation import draw_noise, inject, simulate_data
from ptemri.source.kludge.parameters import Source
from ptemri.source.polarisations import polarisations
from ptemri.store.data_file import write_data
from ptemri.store.readers import data_settings, read_data
from ptemri.store.readers.hdf5.orbit_file import read_orbits
from ptemri.studies.consortium import consortium_xyz, write_orbits
from tests.lisa.defects import spoil, times_of
from tests.lisa.known_sources import RADLER, SHARED, challenge_source
from tests.readers import writers

SNR = 60.0
CHALLENGE = SHARED / "data" / "1B.3.2.h5"
XYZ_FROM_AE = np.linalg.pinv(AE_FROM_XYZ)
LOAD = """
import sys, time
start = time.perf_counter()
from ptemri.store.readers import data_settings, read_data
read_data(sys.argv[1], data_settings({"instrument": "ldc"}))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{time.perf_counter() - start:.1f} s, {time.process_time():.1f} s of CPU, {int(peak) / 1e6:.2f} GB")
"""


def table_of(data: TDIData) -> np.ndarray:
    return np.column_stack([times_of(data), (XYZ_FROM_AE @ data.channels).T])


def search(path: Path, config: str, truth: Source | None, ranks: int, **settings: object) -> None:
    """Search a file blind, and print what was found."""
    out, start = path.with_suffix(".run"), time.perf_counter()
    command = [Path(sys.executable).with_name("ptemri"), "search", path, "--config", config, "--out", out]
    command += ["--no-posterior", "--seed=1", f"--ranks={ranks}"]
    command += [f"--set=data.{key}={value}" for key, value in settings.items()]
    with path.with_suffix(".log").open("w") as log:
        status = subprocess.run(command, stdout=log, stderr=log, check=False).returncode
    if status:
        print(f"{path.name}: exit status {status}; see {log.name}", flush=True)
        return
    found = json.loads((out / "result.json").read_text())["sources"]
    report = f"{path.name}: {time.perf_counter() - start:.0f} s, SNRs {[round(s['snr'], 1) for s in found]}"
    if truth is not None:
        exact = ExactLikelihood(observe(read_data(path, data_settings(settings)), 0.03))
        report += f"; the truth has {exact.snr(truth):.1f}"
        if found:
            report += f", overlap {exact.overlap(truth, Source(**found[0]['parameters'])):.4f}"
    print(report, flush=True)


def through_consortium(
    source: Source, instrument: Instrument, orbit_file: Path, sampling: Sampling
) -> tuple[Source, np.ndarray]:
    """The source moved to the benchmark's SNR, and a table of its signal in noise."""
    injection = inject(source, instrument, sampling, snr=SNR)
    strain, (t0, dt, _) = partial(polarisations, injection.source), sampling
    xyz = consortium_xyz(strain, source.sky, orbit_file, sampling, instrument.generation)
    signal = TDIData(AE_FROM_XYZ @ xyz, t0, dt, instrument)
    exact = ExactLikelihood(observe(signal, 0.03, estimate_noise=False))
    match = overlap(exact.whiten(exact.observation.channels), exact.whiten(exact.template(injection.source)))
    print(f"overlap of ptemri's response with the consortium's: {match:.6f}", flush=True)
    noise = draw_noise(np.random.default_rng(1), instrument, sampling)
    return injection.source, np.column_stack([times_of(signal), (xyz + XYZ_FROM_AE @ noise).T])


def radler(folder: Path, ranks: int) -> None:
    """The Radler source, on equal-arm orbits, in the Radler layout."""
    sampling = Sampling(15.0, 15.0, 2**22)
    orbit_file = write_orbits(folder / "equal.h5", lisaorbits.EqualArmlengthOrbits(), sampling.end)
    truth, table = through_consortium(RADLER, LDC, orbit_file, sampling)
    writers.radler(folder / "radler.h5", table)
    search(folder / "radler.h5", "ldc-radler", truth, ranks)


def tdi2(folder: Path, ranks: int) -> None:
    """A mid-mass source, on Keplerian orbits, in second-generation TDI and the Mojito layout."""
    sampling = Sampling(0.0, 30.0, 2**21)
    orbit_file = write_orbits(folder / "keplerian.h5", lisaorbits.KeplerianOrbits(), sampling.end)
    instrument = replace(INSTRUMENTS["ldc-tdi2"], positions=read_orbits(orbit_file))
    truth, table = through_consortium(challenge_source("1B.3.3"), instrument, orbit_file, sampling)
    writers.mojito(folder / "tdi2.h5", table, instrument.positions)
    search(folder / "tdi2.h5", "mldc-mid-mass", truth, ranks)


def formats(folder: Path, ranks: int) -> None:
    """1B.3.2 from each format."""
    table, every = table_of(read_data(CHALLENGE)), writers.all_formats(MLDC.positions)
    every["xml-strain"] = lambda path, table: writers.lisaxml(
        path, writers.strain_table(table), kind="Strain"
    )
    for name, write in every.items():
        write(folder / f"as-{name}.data", table)
        search(
            folder / f"as-{name}.data", "mldc-mid-mass", challenge_source("1B.3.2"), ranks, instrument="mldc"
        )


def defects(folder: Path, ranks: int) -> None:
    """1B.3.2, and pure noise, with gaps, lines and glitches."""
    challenge = read_data(CHALLENGE)
    noise = simulate_data([], MLDC, challenge.sampling, np.random.default_rng(1))
    for name, data, truth in (
        ("spoilt", challenge, challenge_source("1B.3.2")),
        ("spoilt-noise", noise, None),
    ):
        write_data(folder / f"{name}.h5", spoil(data, np.random.default_rng(2)))
        search(folder / f"{name}.h5", "mldc-mid-mass", truth, ranks)


def loading(folder: Path, ranks: int) -> None:
    """Time and peak memory of a fresh process that reads a tenth of two years at 5 s, and then all of it."""
    every, path = writers.all_formats(LDC.positions), folder / "load.data"
    for rows in (1_262_304, 12_623_040):
        table = writers.sample_table(rows)
        table[:, 0] = 5.0 * np.arange(rows)
        for name in ("plain", "radler", "sangria", "mojito", "npy", "npz", "xml-big", "text"):
            every[name](path, table)
            cost = subprocess.run(
                [sys.executable, "-c", LOAD, path], capture_output=True, text=True, check=True
            )
            print(f"{name}, {rows} samples: {cost.stdout.strip()}", flush=True)
    path.unlink()
    path.with_suffix(".bin").unlink()


CASES: dict[str, Callable[[Path, int], None]] = {
    case.__name__: case for case in (radler, tdi2, formats, defects, loading)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--out", type=Path, required=True, help="a new folder, for the data and the runs")
    parser.add_argument("--ranks", type=int, default=2)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases:
        CASES[name](arguments.out, arguments.ranks)
