"""Whether a search's prior suits its data: it must be able to hold a signal, and should use all of them."""

import math

from ptemri.config.prior import PriorSettings
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling, TDIData

_DAY = 86400.0  # s
_LEAST_SIGNAL = _DAY  # of data before the latest plunge: a table's segments are nearly so long
_HEAVIEST = 1e11  # solar masses; above every known black hole
_BELOW_THE_BAND = 1e9  # solar masses; beyond it, even a plunge is under 0.05 mHz
_LIGHTEST = 1e-3  # solar masses; below it, mu is a ratio of masses
_FARTHEST = 250.0  # Gpc; a redshift of 20, before the first stars
# What may follow the latest plunge with no warning: a share of the data, and at most a time (s).
_SPARE_SHARE, _SPARE_TIME = 0.1, 30 * _DAY
_EARLY_SHARE = 0.9  # of the data, that may come before the earliest plunge with no warning


def _stated(prior: PriorSettings, key: str) -> str:
    return "prior.{} = [{:g}, {:g}]".format(key, *getattr(prior, key))


def check_prior(prior: PriorSettings, data: TDIData) -> None:
    """Refuse a prior that is evidently in other units, or whose sources have gone before the data begin."""
    if prior.mass[1] > _HEAVIEST:
        raise InputError(f"{_stated(prior, 'mass')} passes {_HEAVIEST:g}; it is in solar masses")
    if prior.mass[0] > _BELOW_THE_BAND:
        raise InputError(f"{_stated(prior, 'mass')}, in solar masses, is too heavy for the detector's band")
    if prior.mu[1] < _LIGHTEST:
        raise InputError(f"{_stated(prior, 'mu')} is under {_LIGHTEST:g}; it is in solar masses, not a ratio")
    if math.sqrt(prior.distance[0]) * math.sqrt(prior.distance[1]) > _FARTHEST:
        raise InputError(f"{_stated(prior, 'distance')} lies mostly beyond a redshift of 20; it is in Gpc")
    before = math.ceil(min(max(prior.plunge_time[1] - data.t0, 0) / data.dt, data.sampling.size))
    samples = data.channels[0, :before]  # a gap holds zeros, or NaN
    if before < data.sampling.size and data.dt * ((samples > 0) | (samples < 0)).sum() < _LEAST_SIGNAL:
        raise InputError(
            f"{_stated(prior, 'plunge_time')} leaves under a day of data before the latest plunge. It is in "
            f"seconds, of which a year has 3.16e7, and the data span t = {data.t0:g} to "
            f'{data.sampling.end:g} s; data.time_origin = "start" counts from their start'
        )


def coverage_warnings(prior: PriorSettings, sampling: Sampling) -> list[str]:
    """If nearly all the data come before every plunge that the prior allows, or some come after them all."""
    stated, span, warnings = _stated(prior, "plunge_time"), sampling.end - sampling.t0, []
    if (early := min(prior.plunge_time[0] - sampling.t0, span)) > _EARLY_SHARE * span:
        warnings.append(
            f"{stated} s allows no plunge in the first {early / _DAY:.0f} days of the data "
            f"({early / span:.0%}), so a source that plunges then may be missed; lower it to search for those"
        )
    if (left := sampling.end - prior.plunge_time[1]) > min(_SPARE_SHARE * span, _SPARE_TIME):
        warnings.append(
            f"{stated} s leaves out the last {left / _DAY:.0f} days of the data ({left / span:.0%}), so a "
            'source that plunges then or later may be missed, or fitted wrongly; set its high to "auto" to '
            "search them all"
        )
    return warnings
