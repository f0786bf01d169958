"""Where a relativistic model's rates come from."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ptemri.errors import InputError

if TYPE_CHECKING:
    from ptemri.source.fluxes.table import FluxTable

_STOCK = ("builtin", "few")


@dataclass(frozen=True, init=False)
class Fluxes:
    """A choice of fluxes, which a relativistic source carries. Two are equal if name and arguments are.

    Args:
        name: "builtin"; "few", for FastEMRIWaveforms' KerrEccEqFlux; or a subclass of its ODEBase, itself or
            as "module:Class".
        arguments: The numbers that the class reads from `additional_args`.
        importable: Whether the class may be imported, which runs its code. A name that was read from a run
            folder or a file of sources is not, unless the user has allowed it.
        table: Its rates, where they are tabulated already. A run's sources have the run's.

    Raises:
        InputError: The name has another form, or an argument is no finite number.

    Example:
        >>> ptemri.Fluxes("discs:Migration", [1e-5, 8])
        Fluxes(name='discs:Migration', arguments=(1e-05, 8.0))
    """

    name: str
    arguments: tuple[float, ...]
    importable: bool = field(compare=False, repr=False)
    table: "FluxTable | None" = field(compare=False, repr=False)

    def __init__(
        self,
        name: str | type = "builtin",
        arguments: Iterable[float] | float = (),
        *,
        importable: bool = True,
        table: "FluxTable | None" = None,
    ) -> None:
        name, values = (
            checked_name(name),
            tuple(arguments if isinstance(arguments, Iterable) else [arguments]),
        )
        for value in values:
            if isinstance(value, bool) or not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise InputError(f"the fluxes' arguments must be finite numbers, not {value!r:.40}")
        if values and name in _STOCK:
            raise InputError(f'fluxes = "{name}" take no arguments; those are for a class, as "module:Class"')
        vars(self).update(
            name=name,
            arguments=tuple(map(float, values)),
            importable=importable or name in _STOCK,
            table=table,
        )

    @property
    def builtin(self) -> bool:
        """Whether these are the model's own."""
        return self.name == "builtin"

    def __str__(self) -> str:
        return self.name + (f" with the arguments {list(self.arguments)}" if self.arguments else "")


def checked_name(name: object) -> str:
    """The name of some fluxes as it is stored. Nothing is imported."""
    text = f"{name.__module__}:{name.__qualname__}" if isinstance(name, type) else str(name).strip()
    if text.lower() in _STOCK:
        return text.lower()
    module, _, attribute = (part.strip() for part in text.partition(":"))
    if module.endswith(".py") or not all(word.isidentifier() for word in f"{module}.{attribute}".split(".")):
        raise InputError(
            f'the fluxes must be "builtin", "few" or "module:Class", not {text!r:.100}. The module is named '
            "as for an import, with no folder and no .py, and the class is at its top level"
        )
    return f"{module}:{attribute}"


def as_fluxes(given: Fluxes | str | type) -> Fluxes:
    """Fluxes, where a caller may give just their name or class."""
    return given if isinstance(given, Fluxes) else Fluxes(given)


BUILTIN = Fluxes()
