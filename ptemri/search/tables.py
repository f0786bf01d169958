"""The room on each node for one mass band's table, and the spectrograms and filters that go with it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.likelihood.table.build import Table, describe_table, longer_segments, whitened_segments
from ptemri.likelihood.table.filter import Filter, make_filter, select_harmonics
from ptemri.likelihood.table.layout import TableLayout
from ptemri.likelihood.table.narrowing import loudest_of_each
from ptemri.likelihood.table.spectrogram import SlidingSpectrogram, fill_both
from ptemri.lisa.observation import Observation
from ptemri.search.planning import Plan, sliding_bytes, sliding_shape
from ptemri.source.prior import Prior

_NO_CELLS = np.empty(0, np.float32)
_KEPT_FILTERS = 32


class Filters(NamedTuple):
    """One table's, by the harmonics that they follow. `Workspace` describes them."""

    scouting: Filter
    semicoherent: Filter
    matched: Filter


class TableRoom:
    """Large enough for any of a plan's mass bands. All ranks of the run make it, and fill it, together."""

    spectrogram: SlidingSpectrogram
    filters: Filters
    likely_labels: Integers

    def __init__(self, world: World, config: Config, plan: Plan) -> None:
        self._world, self._config, self._plan = world, config, plan
        self._cells = world.shared_array(4 * max(layout.cells for layout in plan.layouts), np.float32)
        self._bytes = world.shared_array(sliding_bytes(plan.layouts, config), np.int8)
        self._series: Complexes | None = None
        self._long: list[tuple[SlidingSpectrogram, Table]] = []
        self._along: dict[bytes, Filter] = {}
        self._noise = plan.observation.spectrum  # of the tabulated data, on rank 0
        self.mass_band: int | None = None  # the index of the one that it holds
        self.subtracted: bytes | None = None  # names the sources that are out of its data

    def fill(self, mass_band: int, prior: Prior, data: Observation | None, subtracted: bytes) -> None:
        """Tabulate rank 0's data. Collective."""
        world, layout, tuning = self._world, self._plan.layouts[mass_band], prior.model.tuning
        world.node_barrier()
        if world.node_rank == 0 and self.mass_band not in (None, mass_band):
            self._bytes[:] = 0
        self._series = world.share(whitened_segments(data, layout) if data else None, self._series)
        self._noise = (data or self._plan.observation).spectrum
        cells = self._cells[: 4 * layout.cells]
        self.spectrogram, table = self._filled(layout, self._series, cells, self._bytes)
        whole = make_filter(table, layout, self._plan.observation.instrument, prior)
        self.likely_labels = layout.loudest(tuning.likely_share)
        if tuning.vectors is None:
            scouting = select_harmonics(whole, layout.loudest(0))
            self.filters = Filters(scouting, select_harmonics(whole, self.likely_labels), whole)
        else:
            self.filters = Filters(*(loudest_of_each(whole, count) for count in tuning.vectors))
        self.mass_band, self.subtracted, self._long, self._along = mass_band, subtracted, [], {}

    def filter_of(self, harmonics: Integers) -> Filter:
        """The filter of some harmonics alone."""
        if (key := harmonics.tobytes()) not in self._along:
            if len(self._along) >= _KEPT_FILTERS:
                del self._along[next(iter(self._along))]
            self._along[key] = select_harmonics(self.filters.matched, harmonics)
        return self._along[key]

    def spectrograms(self, doublings: int) -> list[tuple[SlidingSpectrogram, Table]]:
        """The table's own, and those of segments up to so many times doubled. Making one is collective."""
        assert self.mass_band is not None and self._series is not None
        world, own = self._world, self._plan.layouts[self.mass_band]
        for layout in self._plan.long_layouts[self.mass_band][len(self._long) : doublings]:
            room = world.shared_array(sliding_bytes([layout], self._config), np.int8)
            series = None if world.rank else longer_segments(self._series, own, layout)
            self._long.append(self._filled(layout, world.share(series), _NO_CELLS, room))
        return [(self.spectrogram, self.filters.matched.table), *self._long[:doublings]]

    def _filled(
        self, layout: TableLayout, series: Complexes, cells: Floats, room: Integers
    ) -> tuple[SlidingSpectrogram, Table]:
        world, (shifts, row, size) = self._world, sliding_shape(layout, self._config)
        data = None if world.rank else replace(self._plan.observation, spectrum=self._noise)
        table = world.broadcast(data and describe_table(data, layout, _NO_CELLS))._replace(cells=cells)
        spectrogram = SlidingSpectrogram(room[:size], shifts, row)
        fill_both(spectrogram, table, series, layout, world.node_rank, world.node_size)
        world.node_barrier()
        return spectrogram, table
