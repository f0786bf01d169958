"""What a search needs of its data and its prior before it starts: clean data, and the tables' layouts."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.ladder import RUNGS
from ptemri.errors import InputError
from ptemri.likelihood.table.layout import CELL_BYTES, TableLayout, long_layouts, plan_layout
from ptemri.likelihood.table.spectrogram import spectrogram_shape
from ptemri.likelihood.table.survey import Survey, survey_prior
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.observation import Observation, check_cadence, observe
from ptemri.source.prior import Prior

EXACT_RANKS = 2  # the first ranks, which alone make exact templates
_BEYOND_TABLE = 1.5  # the exact likelihood's band over the table's, for the harmonics that the table drops
_WORTH_A_WARNING = 0.05  # of the prior's squared SNR, above the Nyquist frequency
_COPIES_OF_DATA = 14  # that a rank with exact templates holds at its peak
_INTERPRETER = 250 * 2**20  # bytes


class Plan(NamedTuple):
    """Layouts are by mass band. The long ones are those that the attempts at this effort slide over."""

    observation: Observation
    layouts: list[TableLayout]
    long_layouts: list[list[TableLayout]]
    warnings: list[str]


class Memory(NamedTuple):
    """Bytes for each node, for each rank, and for rank 0's node besides."""

    shared: int
    private: int
    exact: int
    tables: int  # the number of those in `shared`


@functools.lru_cache(maxsize=1)  # the check of the memory and the plan both ask, as do a campaign's trials
def _surveys_of(mass_bands: tuple[Prior, ...], instrument: Instrument, sampling: Sampling) -> list[Survey]:
    return [survey_prior(mass_band, instrument, sampling) for mass_band in mass_bands]


def _surveys(data: TDIData, config: Config) -> list[tuple[Prior, Survey]]:
    prior = config.ranges()
    for low, high in config.search.mass_windows:
        if not prior.mass[0] <= low <= high <= prior.mass[1]:
            raise InputError(f"search.mass_windows: [{low:g}, {high:g}] is not a range within prior.mass")
    mass_bands = prior.mass_bands(config.search.mass_windows)
    if config.search.recipe == "paper" and len(mass_bands) > 1:
        raise InputError("the paper's recipe needs one range of prior.mass, no wider than a factor of 1.6")
    surveys = _surveys_of(tuple(mass_bands), data.instrument, data.sampling)
    for survey in surveys:
        check_cadence(data, survey.quantile(survey.frequency, prior.model.tuning.least_in_band))
    return list(zip(mass_bands, surveys, strict=True))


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


def sliding_shape(layout: TableLayout, config: Config) -> tuple[int, int, int]:
    """`spectrogram_shape` for the prior's plunge times."""
    return spectrogram_shape(layout, config.prior.plunge_time[1] - config.prior.plunge_time[0])


def sliding_bytes(layouts: list[TableLayout], config: Config) -> int:
    """The size of the largest of some layouts' spectrograms."""
    return max((sliding_shape(layout, config)[2] for layout in layouts), default=0)


def _layouts(
    surveys: list[tuple[Prior, Survey]], sampling: Sampling, config: Config
) -> tuple[list[TableLayout], list[list[TableLayout]]]:
    tuning = surveys[0][0].model.tuning
    layouts = [plan_layout(survey, sampling, config.likelihood.loss, tuning) for _, survey in surveys]
    most = max(each.doublings for each in tuning.budgets + (tuning.deep_budget,) * (config.search.effort > 1))
    pairs, cells = zip(surveys, layouts, strict=True), tuning.most_long_cells
    return layouts, [long_layouts(survey, layout, most, cells) for (_, survey), layout in pairs]


def _table_bytes(layouts: list[TableLayout], longer: list[list[TableLayout]], config: Config) -> int:
    """Of the room for any one mass band, with its spectrograms."""
    spectrograms = max(sum(sliding_shape(layout, config)[2] for layout in each) for each in longer)
    return (
        max(layout.cells for layout in layouts) * CELL_BYTES + sliding_bytes(layouts, config) + spectrograms
    )


def table_count(
    layouts: list[TableLayout], longer: list[list[TableLayout]], config: Config, ranks: int
) -> int:
    """How many mass bands' tables each node holds at once: one for each ladder at most."""
    affordable = round(1e9 * config.search.table_memory) // _table_bytes(layouts, longer, config)
    return max(min(len(layouts), ranks // RUNGS, affordable), 1)


def memory_needed(data: TDIData, config: Config, ranks: int) -> Memory:
    """For a search on so many ranks."""
    layouts, longer = _layouts(_surveys(data, config), data.sampling, config)
    highest, size = max(layout.highest_frequency for layout in layouts), data.sampling.size
    useful = 8 * math.ceil(min(size, 6 * _BEYOND_TABLE * highest * size * data.dt))  # bytes in a channel
    tables = table_count(layouts, longer, config, ranks)
    shared = tables * (_table_bytes(layouts, longer, config) + 2 * useful) + 2 * useful
    if len(layouts) > 1:  # the report's arrays may need another mass band's table as well
        shared += max(layout.cells for layout in layouts) * CELL_BYTES
    exact = 3 * data.channels.nbytes + min(ranks, EXACT_RANKS) * _COPIES_OF_DATA * useful
    return Memory(shared, _INTERPRETER, exact, tables)


def make_plan(data: TDIData, config: Config) -> Plan:
    """Condition the data for the band that the prior needs, and lay the tables out on what that leaves."""
    surveys = _surveys(data, config)
    highest = max(layout.highest_frequency for layout in _layouts(surveys, data.sampling, config)[0])
    observation = observe(data, _BEYOND_TABLE * highest, estimate_noise=config.data.estimate_noise)
    warnings = [*data.warnings, *observation.warnings, *_cadence_warnings(data, surveys)]
    return Plan(observation, *_layouts(surveys, observation.sampling, config), warnings)
