"""What the ranks derive from the data: the tables, and likelihoods. None of it is saved.

Rank 0 alone conditions and transforms the whole of the data. Each node holds the outcome once.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.heterodyne.likelihood import Heterodyne
from ptemri.likelihood.table.build import Table, describe_table, longer_segments, whitened_segments
from ptemri.likelihood.table.filter import Filter, make_filter, select_harmonics
from ptemri.likelihood.table.layout import TableLayout
from ptemri.likelihood.table.narrowing import loudest_of_each
from ptemri.likelihood.table.spectrogram import SlidingSpectrogram, fill_both
from ptemri.lisa.data import TDIData
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.search.planning import Plan, make_plan, sliding_bytes, sliding_shape
from ptemri.search.residuals import Residuals
from ptemri.significance.calibration import odds_for
from ptemri.source.fluxes.table import doubts_about
from ptemri.source.prior import Prior
from ptemri.tracks.wide import is_wide

_NO_CELLS = np.empty(0, np.float32)
_KEPT_FILTERS = 32


def _shared_plan(world: World, data: TDIData | None, config: Config) -> Plan:
    plan, arrays = on_root(world, lambda: data and make_plan(data, config), InputError), {}
    for name in ("channels", "window"):
        arrays[name] = world.share(getattr(plan.observation, name) if plan else None)
    empty = dict.fromkeys(arrays, _NO_CELLS)
    rest = world.broadcast(plan and plan._replace(observation=replace(plan.observation, **empty)))  # type: ignore[arg-type]
    return rest._replace(observation=replace(rest.observation, **arrays))


class Workspace:
    """Each part depends only on the data, the mass band and what is subtracted, so a resume has the same."""

    # The SNR that a source needs. The configuration's own, which may differ, decides which candidates get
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
        self.model = self.prior.model
        # Rank 0's warnings are shown to the user, and go into the result.
        self.observation, layouts, self._long_layouts, self.warnings = _shared_plan(world, data, config)
        self.warnings += doubts_about(self.model.fluxes)
        self.space = self.prior.space(self.observation.sampling.t0, self.observation.sampling.end)
        span, attempts = self.space.end - self.space.start, self.model.tuning.attempts(config.search.effort)
        self.odds = odds_for(config, span, attempts, world.size)
        self.threshold, self.track_threshold = self.odds.threshold(config), self.odds.track_threshold(config)
        self.residuals = Residuals(self.observation, self.model, self.space)
        self.mass_bands = list(zip(self.prior.mass_bands(config.search.mass_windows), layouts, strict=True))
        self._cells = world.shared_array(4 * max(layout.cells for layout in layouts), np.float32)
        self._bytes = world.shared_array(sliding_bytes(layouts, config), np.int8)
        self._series: Complexes | None = None
        self._long: list[tuple[SlidingSpectrogram, Table]] = []
        self._along: dict[bytes, Filter] = {}
        self._tabulated: tuple[int, bytes] | None = None
        self._noise = self.observation.spectrum  # of the tabulated data, on rank 0
        self._heterodyned: tuple[bytes, Heterodyne] | None = None

    def tabulate(self, mass_band: int, subtracted: Sequence[Floats]) -> None:
        """Make the filters serve one mass band, and read the data less some sources. Collective."""
        key = mass_band, np.array(subtracted).tobytes()
        if key == self._tabulated:
            return
        self.mass_band, self.layout = self.mass_bands[mass_band]
        self.world.node_barrier()
        if self.world.node_rank == 0 and self._tabulated and self._tabulated[0] != mass_band:
            self._bytes[:] = 0
        cells = self._cells[: 4 * self.layout.cells]
        data = self.residuals.without(subtracted) if self.world.rank == 0 else None
        self._series = self.world.share(whitened_segments(data, self.layout) if data else None, self._series)
        self._noise = data.spectrum if data else self.observation.spectrum
        self.spectrogram, table = self._filled(self.layout, self._series, cells, self._bytes)
        self.matched_filter = make_filter(table, self.layout, self.observation.instrument, self.mass_band)
        tuning, whole = self.model.tuning, self.matched_filter
        self.likely_labels = self.layout.loudest(tuning.likely_share)
        if tuning.vectors is None:
            self.scouting_filter = select_harmonics(whole, self.layout.loudest(0))
            self.semicoherent_filter = select_harmonics(whole, self.likely_labels)
        else:
            self.scouting_filter, self.semicoherent_filter, self.matched_filter = (
                loudest_of_each(whole, count) for count in tuning.vectors
            )
        self._tabulated, self._long, self._along = key, [], {}

    @property
    def is_wide(self) -> bool:
        """Whether the mass band is one that orbits are fitted in by scaling."""
        return is_wide(self.matched_filter.space)

    def filter_along(self, labels: Integers) -> Filter:
        """The filter of some tracks, with their sidebands and multiples, which need no further parameter."""
        families = self.layout.families
        apart = np.abs(np.cross(families[:, :, None], labels)).sum(axis=3)
        kept = families[apart.min(axis=(1, 2)) == 0].reshape(-1, 3)
        if (key := kept.tobytes()) not in self._along:
            if len(self._along) >= _KEPT_FILTERS:
                del self._along[next(iter(self._along))]
            self._along[key] = select_harmonics(self.matched_filter, kept)
        return self._along[key]

    def spectrograms(self, doublings: int) -> list[tuple[SlidingSpectrogram, Table]]:
        """The table's own, and those of segments up to so many times doubled. Making one is collective."""
        assert self._tabulated is not None and self._series is not None
        for layout in self._long_layouts[self._tabulated[0]][len(self._long) : doublings]:
            room = self.world.shared_array(sliding_bytes([layout], self.config), np.int8)
            series = None if self.world.rank else longer_segments(self._series, self.layout, layout)
            self._long.append(self._filled(layout, self.world.share(series), _NO_CELLS, room))
        return [(self.spectrogram, self.matched_filter.table), *self._long[:doublings]]

    def _filled(
        self, layout: TableLayout, series: Complexes, cells: Floats, room: Integers
    ) -> tuple[SlidingSpectrogram, Table]:
        world, (shifts, row, size) = self.world, sliding_shape(layout, self.config)
        data = None if world.rank else replace(self.observation, spectrum=self._noise)
        table = world.broadcast(data and describe_table(data, layout, _NO_CELLS))._replace(cells=cells)
        spectrogram = SlidingSpectrogram(room[:size], shifts, row)
        fill_both(spectrogram, table, series, layout, world.node_rank, world.node_size)
        world.node_barrier()
        return spectrogram, table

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
