"""What each rank derives from the data: residuals, the table, and likelihoods. None of it is saved."""

import math
from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.heterodyne.likelihood import heterodyne
from ptemri.likelihood.table.build import describe_table
from ptemri.likelihood.table.filter import Filter, make_filter, select_harmonics
from ptemri.likelihood.table.layout import CELL_BYTES, TableLayout, long_layout, plan_layout
from ptemri.likelihood.table.narrowing import loudest_of_each
from ptemri.likelihood.table.sliding import SlidingSpectrogram, fill_both, spectrogram_shape
from ptemri.likelihood.table.survey import Survey, survey_prior
from ptemri.lisa.data import TDIData
from ptemri.lisa.observation import Observation, check_cadence, observe, subtract
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.source.prior import Prior

_BEYOND_TABLE = 1.5  # the exact likelihood's band over the table's, for the harmonics that the table drops
_WORTH_A_WARNING = 0.05  # of the prior's squared SNR, above the Nyquist frequency
_COPIES_OF_DATA = 14  # that a rank holds at its peak
_INTERPRETER = 250 * 2**20  # bytes


def _surveys(data: TDIData, config: Config) -> list[tuple[Prior, Survey]]:
    prior, surveys = config.ranges(), []
    for low, high in config.search.mass_windows:
        if not prior.mass[0] <= low <= high <= prior.mass[1]:
            raise InputError(f"search.mass_windows: [{low:g}, {high:g}] is not a range within prior.mass")
    mass_bands = prior.mass_bands(config.search.mass_windows)
    if config.search.recipe == "paper" and len(mass_bands) > 1:
        raise InputError("the paper's recipe needs one range of prior.mass, no wider than a factor of 1.6")
    for mass_band in mass_bands:
        survey = survey_prior(mass_band, data.instrument, data.sampling)
        check_cadence(data, survey.quantile(survey.frequency, prior.model.tuning.least_in_band))
        surveys.append((mass_band, survey))
    return surveys


def _cadence_warnings(data: TDIData, surveys: list[tuple[Prior, Survey]]) -> list[str]:
    lost = np.concatenate(
        [
            (survey.power * (survey.frequency > 0.5 / data.dt)).sum(axis=(1, 2))
            / survey.power.sum(axis=(1, 2))
            for _, survey in surveys
        ]
    )
    if lost.mean() < _WORTH_A_WARNING:
        return []
    return [
        f"the cadence of {data.dt:g} s holds frequencies up to {500 / data.dt:.3g} mHz, so only that band is "
        f"searched; the prior's sources have {lost.mean():.0%} of their squared SNR above it, and "
        f"{(lost > 0.5).mean():.0%} of them, the lightest, have over half"
    ]


def _spectrogram_shape(layout: TableLayout, config: Config) -> tuple[int, int, int]:
    return spectrogram_shape(layout, config.prior.plunge_time[1] - config.prior.plunge_time[0])


def _long_layouts(
    surveys: list[tuple[Prior, Survey]], layouts: list[TableLayout], config: Config
) -> list[TableLayout]:
    """For each mass band; none if the effort allows no deep attempt."""
    if config.search.effort <= 1:
        return []
    return [
        long_layout(survey, layout, band.model.tuning)
        for (band, survey), layout in zip(surveys, layouts, strict=True)
    ]


def _spectrogram_bytes(layouts: list[TableLayout], config: Config) -> int:
    return max((_spectrogram_shape(layout, config)[2] for layout in layouts), default=0)


def memory_needed(data: TDIData, config: Config) -> tuple[int, int]:
    """Bytes for each node, and for each rank."""
    surveys = _surveys(data, config)
    layouts = [
        plan_layout(survey, data.sampling, config.likelihood.loss, band.model.tuning)
        for band, survey in surveys
    ]
    highest, size = max(layout.highest_frequency for layout in layouts), data.sampling.size
    useful = min(size, 6 * _BEYOND_TABLE * highest * size * data.dt)
    per_rank = _INTERPRETER + 3 * data.channels.nbytes + math.ceil(8 * _COPIES_OF_DATA * useful)
    spectrograms = _spectrogram_bytes(layouts, config)
    spectrograms += _spectrogram_bytes(_long_layouts(surveys, layouts, config), config)
    tables = min(len(layouts), 2)  # the report's arrays may need another mass band's table as well
    return tables * max(layout.cells for layout in layouts) * CELL_BYTES + spectrograms, per_rank


class Workspace:
    """Each part depends only on the data, the mass band and what is subtracted, so a resume has the same."""

    mass_band: Prior  # the part of the prior that the table serves
    layout: TableLayout
    spectrogram: SlidingSpectrogram
    matched_filter: Filter
    scouting_filter: Filter  # the loudest harmonics that fill one vector
    semicoherent_filter: Filter  # the few that count in a semi-coherent statistic
    likely_labels: Integers  # the harmonics that a loud track may be

    def __init__(self, data: TDIData, config: Config, world: World) -> None:
        self.config, self.world, self.prior = config, world, config.ranges()
        self.model = self.prior.model
        surveys, loss = _surveys(data, config), config.likelihood.loss
        highest = max(
            plan_layout(survey, data.sampling, loss, self.model.tuning).highest_frequency
            for _, survey in surveys
        )
        self.observation = observe(
            data, _BEYOND_TABLE * highest, estimate_noise=config.data.noise == "estimate"
        )
        # What the user should know, in plain words. Rank 0's are shown, and go into the result.
        self.warnings: list[str] = [
            *data.warnings,
            *self.observation.warnings,
            *_cadence_warnings(data, surveys),
        ]
        sampling = self.observation.sampling
        self.space = self.prior.space(sampling.t0, sampling.end)
        self.mass_bands = [
            (mass_band, plan_layout(survey, sampling, loss, self.model.tuning))
            for mass_band, survey in surveys
        ]
        layouts = [layout for _, layout in self.mass_bands]
        self._cells = world.shared_array(4 * max(layout.cells for layout in layouts), np.float32)
        self._bytes = world.shared_array(_spectrogram_bytes(layouts, config), np.int8)
        self._long_layouts = _long_layouts(surveys, layouts, config)
        self._long: tuple[SlidingSpectrogram, Filter] | None = None
        self._templates: dict[bytes, Floats] = {}
        self._residual: tuple[list[bytes], Observation] = [], self.observation
        self._tabulated: tuple[int, list[bytes]] | None = None
        self._posterior: tuple[list[bytes], PosteriorTarget] | None = None

    def _template(self, point: Floats) -> Floats:
        if (key := point.tobytes()) not in self._templates:
            exact = ExactLikelihood(self.observation, self.model)
            self._templates[key] = exact.template(self.model.source_at(point, self.space))
        return self._templates[key]

    def residual(self, points: Sequence[Floats]) -> Observation:
        """The observation less the sources at some full points."""
        keys = [point.tobytes() for point in points]
        if keys and keys != self._residual[0]:
            self._templates = {point.tobytes(): self._template(point) for point in points}
            self._residual = keys, subtract(self.observation, sum(self._templates.values(), np.zeros(1)))
        return self._residual[1] if keys else self.observation

    def exact_snr(self, point: Floats, subtracted: Sequence[Floats]) -> float:
        """The matched-filter SNR of a full point, in the data less other sources."""
        exact = ExactLikelihood(self.residual(subtracted), self.model)
        kept = {place.tobytes() for place in subtracted}
        self._templates = {key: template for key, template in self._templates.items() if key in kept}
        return exact.snr_of(self._template(point))

    def tabulate(self, mass_band: int, subtracted: Sequence[Floats]) -> None:
        """Make the filters serve one mass band, and read the data less some sources. Collective."""
        key = mass_band, [point.tobytes() for point in subtracted]
        if key == self._tabulated:
            return
        self.mass_band, self.layout = self.mass_bands[mass_band]
        self._tabulated_data, cells = self.residual(subtracted), self._cells[: 4 * self.layout.cells]
        self.world.node_barrier()
        if self.world.node_rank == 0 and self._tabulated and self._tabulated[0] != mass_band:
            self._bytes[:] = 0
        self.spectrogram, self.matched_filter = self._filled(
            self._tabulated_data, self.layout, cells, self._bytes
        )
        tuning, whole = self.model.tuning, self.matched_filter
        self.likely_labels = self.layout.loudest(tuning.likely_share)
        if tuning.vectors is None:
            self.scouting_filter = select_harmonics(whole, self.layout.loudest(0))
            self.semicoherent_filter = select_harmonics(whole, self.likely_labels)
        else:
            self.scouting_filter, self.semicoherent_filter, self.matched_filter = (
                loudest_of_each(whole, count) for count in tuning.vectors
            )
        self._tabulated, self._long = key, None

    def long_spectrogram(self) -> tuple[SlidingSpectrogram, Filter]:
        """The tabulated data in the band's long layout, with a filter that can only slide. Collective."""
        assert self._tabulated is not None
        if self._long is None:
            layout, residual = self._long_layouts[self._tabulated[0]], self._tabulated_data
            room = self.world.shared_array(_spectrogram_bytes([layout], self.config), np.int8)
            self._long = self._filled(residual, layout, np.empty(0, np.float32), room)
        return self._long

    def _filled(
        self, data: Observation, layout: TableLayout, cells: Floats, room: Integers
    ) -> tuple[SlidingSpectrogram, Filter]:
        world, (shifts, row, size) = self.world, _spectrogram_shape(layout, self.config)
        table, spectrogram = describe_table(data, layout, cells), SlidingSpectrogram(room[:size], shifts, row)
        world.node_barrier()
        fill_both(spectrogram, table, data, layout, world.node_rank, world.node_size)
        matched_filter = make_filter(table, layout, data.instrument, self.mass_band)
        world.node_barrier()
        return spectrogram, matched_filter

    def posterior_about(self, point: Floats, subtracted: Sequence[Floats]) -> PosteriorTarget:
        """The posterior near a full point, in the data less other sources."""
        key = [place.tobytes() for place in (point, *subtracted)]
        if self._posterior is None or self._posterior[0] != key:
            likelihood = heterodyne(
                ExactLikelihood(self.residual(subtracted), self.model), self.model, self.space, point
            )
            self._posterior = key, PosteriorTarget.about(likelihood, self.prior, self.space, point)
        return self._posterior[1]
