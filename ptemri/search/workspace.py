"""What each rank derives from the data: residuals, the table, and likelihoods. None of it is saved."""

import math
from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.filter import Filter, make_filter, one_order
from ptemri.likelihood.heterodyne import heterodyne
from ptemri.likelihood.layout import CELL_BYTES, Layout, Survey, plan_layout, survey_prior
from ptemri.likelihood.sliding import Spectrogram, fill_spectrogram, spectrogram_shape
from ptemri.likelihood.table import describe_table, fill_table
from ptemri.lisa.data import TDIData
from ptemri.lisa.observation import Observation, check_cadence, observe, subtract
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.search.config import Config
from ptemri.source.coordinates import source_at
from ptemri.source.harmonics import MODELS

_BEYOND_TABLE = 1.5  # the exact likelihood's band over the table's, for the harmonics that the table drops
_COPIES_OF_DATA = 14  # that a rank holds at its peak
_INTERPRETER = 250 * 2**20  # bytes


def _survey(data: TDIData, config: Config) -> Survey:
    survey = survey_prior(config.prior.ranges(), data.instrument, data.sampling)
    check_cadence(data, survey.quantile(survey.frequency, 0.9))
    return survey


def _spectrogram_shape(layout: Layout, config: Config) -> tuple[int, int, int]:
    return spectrogram_shape(layout, config.prior.plunge_time[1] - config.prior.plunge_time[0])


def memory_needed(data: TDIData, config: Config) -> tuple[int, int]:
    """Bytes for each node, and for each rank."""
    layout = plan_layout(_survey(data, config), data.sampling, config.likelihood.loss)
    useful = min(
        data.sampling.size, 6 * _BEYOND_TABLE * layout.highest_frequency * data.sampling.size * data.dt
    )
    per_rank = _INTERPRETER + 3 * data.channels.nbytes + math.ceil(8 * _COPIES_OF_DATA * useful)
    return layout.cells * CELL_BYTES + _spectrogram_shape(layout, config)[2], per_rank


class Workspace:
    """Each part depends only on the data and on the points that are subtracted, so a resumed run has the same."""

    bank: Filter
    scouting_bank: Filter  # the loudest order alone

    def __init__(self, data: TDIData, config: Config, world: World) -> None:
        self.config, self.world, self.prior = config, world, config.prior.ranges()
        self.model = MODELS[config.likelihood.model]
        survey, loss = _survey(data, config), config.likelihood.loss
        highest = _BEYOND_TABLE * plan_layout(survey, data.sampling, loss).highest_frequency
        self.observation = observe(data, highest, estimate_noise=config.data.noise == "estimate")
        sampling = self.observation.sampling
        self.layout = plan_layout(survey, sampling, loss)
        self.epoch = self.prior.epoch(sampling.t0, sampling.end)
        self._cells = world.shared_array(4 * self.layout.cells, np.float32)
        shifts, row, size = _spectrogram_shape(self.layout, config)
        self.spectrogram = Spectrogram(world.shared_array(size, np.int8), shifts, row)
        self._templates: dict[bytes, Floats] = {}
        self._tabulated: list[bytes] | None = None
        self._posterior: tuple[list[bytes], PosteriorTarget] | None = None

    def residual(self, points: Sequence[Floats]) -> Observation:
        """The observation less the sources at some full points."""
        if not points:
            return self.observation
        exact, known = ExactLikelihood(self.observation, self.model), self._templates
        self._templates = {}
        for point in points:
            key = point.tobytes()
            self._templates[key] = (
                known[key] if key in known else exact.template(source_at(point, self.epoch))
            )
        return subtract(self.observation, np.sum(list(self._templates.values()), axis=0))

    def tabulate(self, subtracted: Sequence[Floats]) -> None:
        """Make the filters read the data less some sources. Collective."""
        key = [point.tobytes() for point in subtracted]
        if key == self._tabulated:
            return
        world, residual = self.world, self.residual(subtracted)
        table = describe_table(residual, self.layout, self._cells)
        world.node_barrier()
        fill_table(table, residual, self.layout, slice(world.node_rank, None, world.node_size))
        world.node_barrier()
        fill_spectrogram(self.spectrogram, table, world.node_rank, world.node_size)
        self.bank = make_filter(table, self.layout, residual.instrument, self.prior, self.model.bessel_terms)
        self.scouting_bank = one_order(self.bank, self.layout.loudest_order)
        self._tabulated = key
        world.node_barrier()

    def posterior_about(self, point: Floats, subtracted: Sequence[Floats]) -> PosteriorTarget:
        """The posterior near a full point, in the data less other sources."""
        key = [place.tobytes() for place in (point, *subtracted)]
        if self._posterior is None or self._posterior[0] != key:
            likelihood = heterodyne(ExactLikelihood(self.residual(subtracted), self.model), self.epoch, point)
            self._posterior = key, PosteriorTarget.about(likelihood, self.prior, self.epoch, point)
        return self._posterior[1]
