"""Blind search and parameter estimation for extreme-mass-ratio inspirals in LISA data.

Throughout the source, "the paper" is Gair, Porter, Babak & Barack (2008), arXiv:0804.3322.

The names in `__all__` are the public API. Each loads on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ptemri.version import __version__ as __version__

if TYPE_CHECKING:
    from ptemri.analysis.forecast import fisher as fisher
    from ptemri.analysis.likelihood import Likelihood as Likelihood
    from ptemri.analysis.signals import simulate as simulate
    from ptemri.analysis.signals import snr as snr
    from ptemri.analysis.signals import waveform as waveform
    from ptemri.analysis.trajectory import trajectory as trajectory
    from ptemri.config.schema import load_config as load_config
    from ptemri.errors import InputError as InputError
    from ptemri.report.page import write_report as write_report
    from ptemri.run.comparison import compare_run as compare_run
    from ptemri.run.driver import run_search as run_search
    from ptemri.run.fit import run_fit as run_fit
    from ptemri.source.aak.parameters import AakSource as AakSource
    from ptemri.source.fluxes.choice import Fluxes as Fluxes
    from ptemri.source.generic.parameters import GenericSource as GenericSource
    from ptemri.source.kerr.parameters import KerrSource as KerrSource
    from ptemri.source.kludge.parameters import Source as Source
    from ptemri.source.plunge import source_at_plunge as source_at_plunge
    from ptemri.store.data_file import write_data as write_data
    from ptemri.store.readers import data_from_arrays as data_from_arrays
    from ptemri.store.readers import read_data as read_data
    from ptemri.store.run_file import read_run as read_run
    from ptemri.store.samples import load_samples as load_samples
    from ptemri.store.sources import read_sources as read_sources

_HOMES = {
    "AakSource": "source.aak.parameters",
    "GenericSource": "source.generic.parameters",
    "Fluxes": "source.fluxes.choice",
    "InputError": "errors",
    "KerrSource": "source.kerr.parameters",
    "Likelihood": "analysis.likelihood",
    "Source": "source.kludge.parameters",
    "compare_run": "run.comparison",
    "data_from_arrays": "store.readers",
    "fisher": "analysis.forecast",
    "load_config": "config.schema",
    "load_samples": "store.samples",
    "read_data": "store.readers",
    "read_run": "store.run_file",
    "read_sources": "store.sources",
    "run_fit": "run.fit",
    "run_search": "run.driver",
    "simulate": "analysis.signals",
    "snr": "analysis.signals",
    "source_at_plunge": "source.plunge",
    "trajectory": "analysis.trajectory",
    "waveform": "analysis.signals",
    "write_data": "store.data_file",
    "write_report": "report.page",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ptemri' has no attribute '{name}'")
    return getattr(importlib.import_module(f"ptemri.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
