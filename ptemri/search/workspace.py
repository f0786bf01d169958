"""What the ranks derive from the data: the tables, and likelihoods. None of it is saved.

Rank 0 alone conditions and transforms the whole of the data. Each node holds the outcome once.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.heterodyne.likelihood import Heterodyne
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.layout import TableLayout
from ptemri.likelihood.table.spectrogram import SlidingSpectrogram
from ptemri.lisa.data import TDIData
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.search.planning import Plan, make_plan, table_count
from ptemri.search.residuals import Residuals
from ptemri.search.tables import TableRoom
from ptemri.significance.calibration import odds_for
from ptemri.source.fluxes.table import doubts_about
from ptemri.source.prior import Prior
from ptemri.tracks.wide import is_wide


def _shared_plan(world: World, data: TDIData | None, config: Config) -> Plan:
    plan, arrays = on_root(world, lambda: data and make_plan(data, config), InputError), {}
    for name in ("channels", "window"):
        arrays[name] = world.share(getattr(plan.observation, name) if plan else None)
    empty = dict.fromkeys(arrays, np.empty(0))
    rest = world.broadcast(plan and plan._replace(observation=replace(plan.observation, **empty)))  # type: ignore[arg-type]
    return rest._replace(observation=replace(rest.observation, **arrays))


class Workspace:
    """Each part depends only on the data, the mass band and what is subtracted, so a resume has the same."""

    # The SNR that a source needs. `search.nominal_threshold`, which may differ, decides which candidates get
    # more passes, since a calibration would not hold if it changed the search that it was made on.
    threshold: float
    mass_band: Prior  # the part of the prior that the table serves
    layout: TableLayout
    spectrogram: SlidingSpectrogram
    matched_filter: Filter
    scouting_filter: Filter  # the loudest harmonics that fill one vector
    semicoherent_filter: Filter  # the few that count in a semi-coherent statistic
    likely_labels: Integers  # the harmonics that a loud track may be

    def __init__(self, data: TDIData | None, config: Config, world: World) -> None:
        self.config, self.world, self.prior = config, world, config.ranges()
        self.model, self.ranks = self.prior.model, world.size  # a team's view has a smaller world
        # Rank 0's warnings are shown to the user, and go into the result.
        self._plan = _shared_plan(world, data, config)
        self.observation, layouts, long_layouts, self.warnings = self._plan
        self.warnings += doubts_about(self.model.fluxes)
        self.space = self.prior.space(self.observation.sampling.t0, self.observation.sampling.end)
        span, attempts = self.space.end - self.space.start, self.model.tuning.attempts(config.search.effort)
        self.odds = odds_for(config, span, attempts, world.size, self.observation.instrument)
        self.threshold, self.track_threshold = self.odds.threshold(config), self.odds.track_threshold(config)
        self.residuals = Residuals(self.observation, self.model, self.space)
        self.mass_bands = list(zip(self.prior.mass_bands(config.search.mass_windows), layouts, strict=True))
        self.table_count = table_count(layouts, long_layouts, config, world.size)  # that are held at once
        self._rooms: list[TableRoom] = []  # the one that was last asked for is last
        self._heterodyned: tuple[bytes, Heterodyne] | None = None

    def tabulate(self, mass_band: int, subtracted: Sequence[Floats]) -> None:
        """Make the filters serve one mass band, and read the data less some sources. Collective."""
        if (room := self._room_of(mass_band)) is None and len(self._rooms) == self.table_count:
            room = self._rooms[0]
        room = room or TableRoom(self.world, self.config, self._plan)
        self._rooms = [*(other for other in self._rooms if other is not room), room]
        if (room.mass_band, room.subtracted) != (mass_band, key := np.array(subtracted).tobytes()):
            data = self.residuals.without(subtracted) if self.world.rank == 0 else None
            room.fill(mass_band, self.mass_bands[mass_band][0], data, key)
        self._serve(mass_band)

    def serving(self, mass_band: int, team: World | None = None) -> "Workspace":
        """A view for a mass band whose table is still held, and for some of the ranks. It makes no table."""
        view = copy.copy(self)
        view.world = team or self.world
        view._serve(mass_band)
        return view

    def _room_of(self, mass_band: int) -> TableRoom | None:
        return next((room for room in self._rooms if room.mass_band == mass_band), None)

    def _serve(self, mass_band: int) -> None:
        room = self._room_of(mass_band)
        assert room is not None
        self._room, self.spectrogram, self.likely_labels = room, room.spectrogram, room.likely_labels
        self.mass_band, self.layout = self.mass_bands[mass_band]
        self.scouting_filter, self.semicoherent_filter, self.matched_filter = room.filters

    @property
    def is_wide(self) -> bool:
        """Whether the mass band is one that orbits are fitted in by scaling."""
        return is_wide(self.matched_filter.space)

    def filter_along(self, labels: Integers) -> Filter:
        """The filter of some tracks, with their sidebands and multiples, which need no further parameter."""
        families = self.layout.families
        apart = np.abs(np.cross(families[:, :, None], labels)).sum(axis=3)
        return self._room.filter_of(families[apart.min(axis=(1, 2)) == 0].reshape(-1, 3))

    def spectrograms(self, doublings: int) -> list[tuple[SlidingSpectrogram, Table]]:
        """The table's own, and those of segments up to so many times doubled. All ranks must ask first."""
        return self._room.spectrograms(doublings)

    def heterodyned(self, point: Floats, others: Sequence[Floats], best_fit: Floats) -> Heterodyne:
        """The fast likelihood near a full point, in the data and noise of a best fit. Collective."""
        key, residuals = np.array([point, best_fit, *others]).tobytes(), self.residuals
        if self._heterodyned is None or self._heterodyned[0] != key:
            made = on_root(
                self.world, lambda: residuals.heterodyne(residuals.likelihood_about(best_fit, others), point)
            )
            self._heterodyned, fitted = (key, self.world.broadcast(made)), [*others, best_fit]
            residuals.spectrum(fitted, self.world.broadcast(made and residuals.spectrum(fitted)))
        return self._heterodyned[1]

    def posterior_about(self, point: Floats, others: Sequence[Floats]) -> PosteriorTarget:
        """The posterior near a full point, in the data less other sources. Collective."""
        return PosteriorTarget.about(self.heterodyned(point, others, point), self.prior, self.space, point)
