"""The data less a finished run's sources."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ptemri.config.presets import overridden
from ptemri.config.schema import Config, checked_config
from ptemri.config.stored import migrated_settings
from ptemri.errors import InputError
from ptemri.lisa.conditioning.mending import mend
from ptemri.lisa.data import TDIData
from ptemri.lisa.signal import tdi_signal
from ptemri.store.provenance import data_differences, describe_data
from ptemri.store.readers import read_data
from ptemri.store.run_file import Run, read_run


class Residual(NamedTuple):
    """The data less a run's sources, on the run's clock; its settings; and what the user should know."""

    data: TDIData
    config: Config
    notes: list[str]
    differences: list[str]  # how the data differ from the run's own, in words


def residual_in_run(run: Run, path: Path, overrides: Iterable[str]) -> Residual:
    """A data file is read as the run's was, but for some changes of its settings."""
    config = checked_config(overridden(migrated_settings(run.config), overrides))
    if config.waveform.chosen_fluxes != run.fluxes:
        raise InputError(
            f"the run's sources were fitted with the fluxes {run.fluxes}, and hold for no others"
        )
    data = read_data(path, config.data.model_copy(update={"time_origin": run.time_origin}))
    notes = [f"warning: {warning}" for warning in data.warnings]
    if changes := data_differences(run.data, describe_data(data)):
        notes.append(f"warning: these are not the data of the run: {'; '.join(changes)}")
    data, taper, *_ = mend(data)  # as the run took them, or a taper would leave part of each source
    notes += ["the data's taper is undone"] * (taper is not None)
    channels = data.channels.copy()
    for source in run.sources:
        channels -= tdi_signal(
            source, data.instrument, data.sampling, run.model.variant(config.likelihood.model)
        )
    if data.valid is not None:
        channels *= data.valid
    return Residual(replace(data, channels=channels), config.with_table(run.fluxes), notes, changes)


def residual_of(folder: Path, path: Path, overrides: Iterable[str]) -> Residual:
    """The same for a run's folder, with a note of what was done."""
    run = read_run(folder, with_record=False)
    left = residual_in_run(run, path, overrides)
    return left._replace(notes=[*left.notes, f"subtracted {len(run.sources)} source(s)"])
