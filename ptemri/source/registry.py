"""The waveform models, by name. Each is loaded on first use."""

import functools
import pkgutil
from typing import TYPE_CHECKING

from ptemri.errors import InputError

if TYPE_CHECKING:
    from ptemri.source.model import Model
    from ptemri.source.parameters import Emri

DEFAULT = "kludge"
# The class of each model, and that of its sources, which loads without numba.
MODELS = {
    "kludge": ("ptemri.source.kludge.model:Kludge", "ptemri.source.kludge.parameters:Source"),
    "kerr": ("ptemri.source.kerr.model:Kerr", "ptemri.source.kerr.parameters:KerrSource"),
    "generic": ("ptemri.source.generic.model:Generic", "ptemri.source.generic.parameters:GenericSource"),
    "aak": ("ptemri.source.aak.model:Aak", "ptemri.source.aak.parameters:AakSource"),
}


def _places(name: str) -> tuple[str, str]:
    if name not in MODELS:
        raise InputError(f"model = {name!r} is not one of {', '.join(MODELS)}")
    return MODELS[name]


@functools.cache
def model_named(name: str = DEFAULT) -> "Model":
    """The model that `waveform.model` names."""
    return pkgutil.resolve_name(_places(name)[0])()


def source_type(name: str = DEFAULT) -> "type[Emri]":
    """The class of a model's sources."""
    return pkgutil.resolve_name(_places(name)[1])


def model_of(source: "Emri", variant: "Model | None" = None) -> "Model":
    """A source's model: `variant` if that is one of it, and otherwise the one with all its harmonics.

    Either way it has the source's fluxes, which are tabulated here if they have to be.
    """
    if variant is not None and (variant.name, variant.fluxes) == (source.model, source.fluxes):
        return variant
    return model_named(source.model).with_fluxes(source.fluxes, source)
