"""Searches of noise like a run's, each saved as it ends, and the false-alarm probabilities that they give."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.memory import resident_memory
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.observation import mended, observed
from ptemri.lisa.simulation import draw_noise_like
from ptemri.random_streams import background_stream
from ptemri.run.measured_odds import SUMMARY, identity, search_file
from ptemri.run.memory import check_every_node
from ptemri.run.odds import false_alarm_entry
from ptemri.run.pipeline import Pipeline
from ptemri.run.residual import residual_in_run
from ptemri.run.warm_up import warm_up
from ptemri.search.transitions import Stage
from ptemri.significance.calibration import Loudest, tails_of, trials_of
from ptemri.significance.tail import FEWEST_SEARCHES
from ptemri.store.run_file import Run, read_run
from ptemri.store.run_folder import BACKGROUND, WriteError, json_bytes, read_json, reason, replace_file
from ptemri.studies.dealing import advance, check_count, deal


class Noise(NamedTuple):
    """What every search of a background shares."""

    empty: TDIData  # with no samples, but with the run's clock, instrument and gaps
    sampling: Sampling
    spectrum: Spectrum
    config: Config

    def drawn(self, index: int) -> TDIData:
        """One of the data sets."""
        rng = background_stream(self.config.seed, index)
        channels = draw_noise_like(rng, self.empty.instrument, self.sampling, self.spectrum)
        return replace(
            self.empty, channels=channels if self.empty.valid is None else channels * self.empty.valid
        )


def noise_like(data: TDIData, config: Config) -> Noise:
    """With the spectrum of some data that hold no source, its changes in time, and their gaps."""
    taken = mended(data, math.inf)
    empty = replace(taken.data, channels=np.empty((2, 0)))
    return Noise(empty, data.sampling, observed(taken).spectrum, config)


def loudest_in(data: TDIData | None, config: Config, ranks: World) -> list[list[float]]:
    """On rank 0, a search's `Archive.loudest`. Nothing is fitted. Collective."""
    pipeline = Pipeline(data, config, ranks)
    while pipeline.looking or pipeline.progress.stage in (Stage.PAPER_SCOUT, Stage.PAPER_SEARCH):
        advance(pipeline, ranks)
    return pipeline.archive.loudest


def _saved(folder: Path, run: Run) -> dict[Path, dict[str, Any]]:
    """Each search once: a copy under another name is passed over."""
    searches = {}
    for path in sorted((folder / BACKGROUND).glob("search-*.json")):
        search = read_json(path)
        numbers = [search.get(key, "") for key in ("ranks", *Loudest._fields)]
        if not all(type(number) in (int, float) and number >= 0 for number in numbers) or not numbers[0]:
            raise InputError(f"{path} is damaged; remove it, and that search is made again")
        if search.get("run") != identity(run):
            raise InputError(f"{path} is of another run; move {path.parent} away")
        named = path.stem.removeprefix("search-")
        # Up to release 0.7.2 only the name had the index.
        if (
            named.isdecimal()
            and path == search_file(folder, int(named))
            and search.get("index", int(named)) == int(named)
        ):
            searches[path] = search
    return searches


def _group_size(run: Run, saved: list[dict[str, Any]], world: int, wanted: int | None) -> int:
    """By default that of the saved searches; or the run's, if the ranks can be cut so; or 1."""
    own = run.result["timing"]["ranks"]
    size = wanted or (saved[0]["ranks"] if saved else 1 if world % own else own)
    if saved and size != saved[0]["ranks"]:
        raise InputError(
            f"the saved searches had {saved[0]['ranks']} rank(s) each, and so must any further ones"
        )
    if world % size:
        raise InputError(f"each search takes {size} ranks, which must divide the number of ranks, {world}")
    return size


def _summary(run: Run, saved: list[dict[str, Any]]) -> dict[str, Any]:
    trials = trials_of(run.result["timing"]["ranks"]) / trials_of(saved[0]["ranks"])
    candidates, tracks = tails_of([Loudest(search["candidate"], search["track"]) for search in saved], trials)
    # A source of an early version has no statistic, and its fit's lies a little above that.
    sources = [
        (each.get("false_alarm") or {"statistic": each["snr"] ** 2 / 2}) for each in run.result["sources"]
    ]
    return {
        "run": identity(run),
        "searches": len(saved),
        "threshold": math.sqrt(2 * max(candidates.reached_with(0.01), 0)),
        "sources": [false_alarm_entry(candidates, odds["statistic"]) for odds in sources],
        "tracks": [
            false_alarm_entry(tracks, each["false_alarm"]["statistic"])
            for each in run.result.get("tracks", [])
        ],
    }


def run_background(
    ranks: World,
    folder: Path,
    data: Path,
    count: int,
    overrides: Sequence[str],
    ranks_per_search: int | None,
    tell: Callable[[str], None],
) -> dict[str, Any] | None:
    """Make the searches that a run's folder lacks. Rank 0 gets the summary of all. Collective."""
    if count < FEWEST_SEARCHES:
        raise InputError(
            f"--count {count} is too few to fit a tail to; it takes {FEWEST_SEARCHES}, and 30 are good"
        )
    if others := [each for each in overrides if not each.strip().lower().startswith("data.")]:
        raise InputError(
            f"--set {others[0]}: the searches have the run's settings, so only data.* may change"
        )

    check_count(count)
    loaded = resident_memory()

    def prepare() -> tuple[Noise, dict[str, Any], int, list[int]]:
        run = read_run(folder, with_record=False)
        if not run.result["blind"]:
            raise InputError(f"{folder} holds a fit from a given start, and only a search has a background")
        saved = _saved(folder, run)
        size = _group_size(run, list(saved.values()), ranks.size, ranks_per_search)
        left = residual_in_run(run, data, overrides)
        if left.differences:
            raise InputError(f"{data} is not the data of the run: {'; '.join(left.differences)}")
        for note in left.notes:
            tell(note)
        missing = [index for index in range(count) if search_file(folder, index) not in saved]
        return noise_like(left.data, left.config), identity(run), size, missing

    noise, owner, size, missing = ranks.broadcast(on_root(ranks, prepare, InputError))
    stand_in = replace(noise.empty, channels=np.broadcast_to(1.0, (2, noise.sampling.size)))
    check_every_node(ranks, stand_in, noise.config, loaded, size)
    on_root(ranks, lambda: _make_folder(folder / BACKGROUND), InputError)
    warm_up(ranks, noise.config.waveform.model)

    def work(index: int, group: World) -> None:
        config = noise.config.model_copy(update={"seed": (noise.config.seed + 1 + index) % 2**63})
        if loudest := loudest_in(noise.drawn(index) if group.rank == 0 else None, config, group):
            last = Loudest(*loudest[-1])
            search = {"run": owner, "index": index, "ranks": size} | last._asdict()
            replace_file(search_file(folder, index), json_bytes(search))
            tell(f"search {index}: the loudest candidate has an SNR of {math.sqrt(2 * last.candidate):.1f}")

    deal(ranks, size, missing, work)

    def conclude() -> dict[str, Any]:
        run = read_run(folder, with_record=False)
        summary = _summary(run, list(_saved(folder, run).values()))
        replace_file(folder / BACKGROUND / SUMMARY, json_bytes(summary))
        return summary

    return on_root(ranks, conclude, InputError, WriteError)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {reason(error)}") from error
