"""What searches of noise gave under each preset, and what that says of a run."""

import functools
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptemri.config.schema import Config
from ptemri.config.settings import DEFAULT_THRESHOLD
from ptemri.lisa.instrument import INSTRUMENTS, Instrument
from ptemri.significance.tail import FEWEST_SEARCHES, Tail

FOLDER = Path(__file__).with_name("calibrations")
# Raise this with any change that makes the search try more, or climb higher. It outdates every calibration.
SEARCH_VERSION = 2
# Relative differences that count for nothing.
_SAME_PRIOR = 0.01
_SAME_SPAN = 0.1
_SAME_ARMS = 0.05
_RANKS_EXPONENT, _MOST_RANKS = 0.5, 16  # trials are assumed to grow as this power of the ranks, up to so many
_LEAST_TRACK = 60.0  # the significance that a track needs where no calibration holds


class Loudest(NamedTuple):
    """The most that a search had met after some attempts, in ln L."""

    candidate: float  # by the table's physical statistic
    track: float


class Calibration(NamedTuple):
    """Searches of noise on one rank. `searches` has each one's `Loudest` after each of its attempts."""

    preset: str
    scope: dict[str, Any]
    span: float  # s
    instrument: str
    search_version: int
    searches: list[list[Loudest]]


class Odds(NamedTuple):
    """The tails that a run's sources and tracks are held against."""

    candidates: Tail
    tracks: Tail
    preset: str
    searches: int
    outside: list[str]  # what differs from the calibration, whose tails are then only a guide

    def threshold(self, config: Config) -> float:
        """The SNR that a source needs."""
        settings = config.search
        if not settings.is_calibrated:
            return settings.nominal_threshold
        snr = math.sqrt(2 * max(self.candidates.reached_with(settings.false_alarm), 0))
        return round(max(snr, settings.nominal_threshold * bool(self.outside)), 2)

    def passes(self, config: Config, statistic: float) -> bool:
        """Whether noise is unlikely enough to reach a candidate's ln L by the table, if that is the test.

        An exact fit adds to the SNR of noise too, and the searches of noise make none.
        """
        settings = config.search
        return not settings.is_calibrated or self.candidates.probability(statistic) <= settings.false_alarm

    def track_threshold(self, config: Config) -> float:
        """The significance that a track needs."""
        probability = config.search.false_alarm or type(config.search)().false_alarm
        return max(self.tracks.reached_with(probability), _LEAST_TRACK * bool(self.outside))


def scope_of(config: Config) -> dict[str, Any]:
    """The settings that decide which templates a search tries, by the names of their kinds."""
    prior, search = config.prior.model_dump(mode="json", exclude={"distance"}), config.search
    idle = {
        "effort",
        "residual_effort",
        "max_evaluations",
        "mass_windows",
        "max_sources",
        "table_memory",
        "threshold",
        "false_alarm",
    }
    windows = [list(window) for window in search.mass_windows]
    return {
        "model": config.waveform.model_dump(mode="json") | {"harmonics": config.likelihood.model},
        "prior": prior | {"plunge_time": list(config.prior.plunge_time), "mass_windows": windows},
        "settings": search.model_dump(mode="json", exclude=idle)
        | config.moves.model_dump(mode="json")
        | {"loss": config.likelihood.loss, "paper": config.paper.model_dump(mode="json")},
    }


def _alike(first: Any, second: Any) -> bool:
    if isinstance(first, dict):  # a key that the calibration lacks is newer, and was at its default
        return all(_alike(value, second[key]) for key, value in first.items() if key in second)
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_alike, first, second))
    return math.isclose(first, second, rel_tol=_SAME_PRIOR) if isinstance(first, float) else first == second


@functools.cache
def shipped() -> list[Calibration]:
    """The presets' calibrations."""
    stored = {path.stem: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob("*.json"))}
    return [
        Calibration(
            preset=name, **body | {"searches": [[Loudest(*each) for each in row] for row in body["searches"]]}
        )
        for name, body in stored.items()
        if len(body["searches"]) >= FEWEST_SEARCHES
    ]


def trials_of(ranks: int) -> float:
    """Those of a search on so many ranks, over those on one: its ladders climb higher in noise too."""
    return ranks**_RANKS_EXPONENT


def tails_of(loudest: Sequence[Loudest], trials: float = 1.0) -> tuple[Tail, Tail]:
    """Those of candidates and of tracks."""
    candidates, tracks = np.transpose(loudest)
    return Tail(candidates, trials), Tail(tracks, trials)


def _same_instrument(first: Instrument, second: Instrument) -> bool:
    """Whether two weight the prior's templates alike. The details of the orbits do not count."""
    same_arms = math.isclose(first.arm_length, second.arm_length, rel_tol=_SAME_ARMS)
    return same_arms and (first.generation, first.noise) == (second.generation, second.noise)


def _applied(
    calibration: Calibration, config: Config, span: float, attempts: int, ranks: int, instrument: Instrument
) -> Odds:
    made, scope = min(map(len, calibration.searches)), scope_of(config)
    fluxes, _ = scope["model"].pop("fluxes"), scope["model"].pop("flux_arguments")
    # A latest plunge that has grown with the span, as a relativistic preset's does, is allowed for with that.
    plunges, longer = scope["prior"]["plunge_time"], max(span - calibration.span, 0)
    if _alike(plunges[1] - longer, latest := calibration.scope["prior"]["plunge_time"][1]):
        plunges[1] = latest
    differs = {name: not _alike(part, calibration.scope[name]) for name, part in scope.items()}
    differs |= {
        # FastEMRIWaveforms' own move each template a little, and add none.
        "fluxes": fluxes not in (calibration.scope["model"]["fluxes"], "few"),
        "instrument": not _same_instrument(instrument, INSTRUMENTS[calibration.instrument]),
        "search": calibration.search_version != SEARCH_VERSION,
        "span": not math.isclose(span, calibration.span, rel_tol=_SAME_SPAN),
        "effort": attempts > made,
        "ranks": ranks > _MOST_RANKS,
        # Noise that passes for promising gets more passes, and so grows.
        "threshold": config.search.nominal_threshold < DEFAULT_THRESHOLD,
    }
    # Each further attempt is at least as large as all of the calibration's. The templates of a longer span
    # grow about as its fourth power.
    trials = (1 + max(attempts - made, 0)) * trials_of(ranks) * max(span / calibration.span, 1) ** 4
    # A first attempt often ends low, which widens a fitted law; but it never ends above the later ones.
    options = [
        tails_of([search[last] for search in calibration.searches], trials)
        for last in range(min(attempts, made) - 1, made)
    ]
    tails = [min(each, key=lambda tail: tail.reached_with(0.01)) for each in zip(*options, strict=True)]
    return Odds(
        tails[0],
        tails[1],
        calibration.preset,
        len(calibration.searches),
        [name for name in differs if differs[name]],
    )


def odds_for(config: Config, span: float, attempts: int, ranks: int, instrument: Instrument) -> Odds:
    """For a search of data that span some seconds, with so many attempts in each mass band.

    They come from the calibration of its own prior. Failing that, they come from the one with the loudest
    noise among those of its model, or among all.
    """
    if config.search.recipe == "paper":  # which makes one attempt at any effort
        attempts = 1
    options = [_applied(calibration, config, span, attempts, ranks, instrument) for calibration in shipped()]

    def fitness(odds: Odds) -> tuple[bool, bool, bool, float]:
        own = "prior" not in odds.outside and "model" not in odds.outside
        return (
            own and "settings" not in odds.outside,
            own,
            "model" not in odds.outside,
            odds.candidates.reached_with(0.01),
        )

    return max(options, key=fitness)
