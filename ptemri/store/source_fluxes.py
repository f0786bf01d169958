"""The fluxes that a file names. Reading one imports nothing, unless the user has allowed its class."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import BUILTIN, Fluxes, checked_name
from ptemri.source.parameters import Emri

if TYPE_CHECKING:
    from ptemri.source.model import Model

FLUX_KEYS = ("fluxes", "flux_arguments")
Allowed = str | Iterable[str]


class KnownFluxes(NamedTuple):
    """The classes that may be imported, and the model of a run beside which sources are read."""

    allowed: frozenset[str] = frozenset()
    model: "Model | None" = None

    def named_in(self, table: dict[str, Any]) -> Fluxes:
        """Those of a [[source]] table."""
        name, given = checked_name(table.get("fluxes", "builtin")), table.get("flux_arguments", [])
        return Fluxes(name, given, importable=name in self.allowed)

    def stored(self, model: str, fluxes: Fluxes) -> Fluxes:
        """The same with the run's table, if they are the run's."""
        if self.model and fluxes.table is None and (model, fluxes) == (self.model.name, self.model.fluxes):
            return replace(fluxes, table=self.model.fluxes.table)
        return fluxes

    def beside_run(self, source: Emri) -> Emri:
        """A source with the run's table, if it has the run's fluxes and the table holds its orbit."""
        if self.model is None or source.fluxes.builtin:
            return source
        if (fluxes := self.stored(source.model, source.fluxes)) is source.fluxes:
            return source
        try:
            self.model.orbit_of(source)
        except InputError:
            return source
        return source.with_fluxes(fluxes)

    @property
    def of_mojito(self) -> Fluxes:
        """Its catalogue names none. FastEMRIWaveforms made it, so it takes those where a run has them."""
        return Fluxes("few") if self.model and self.model.fluxes.name == "few" else BUILTIN


def allowed_names(allow_import: Allowed) -> frozenset[str]:
    """The classes that a caller has allowed."""
    return frozenset(map(checked_name, [allow_import] if isinstance(allow_import, str) else allow_import))


def flux_keys(fluxes: Fluxes) -> dict[str, Any]:
    """How a [[source]] table names some fluxes. It need not name the builtin ones."""
    keys: dict[str, Any] = {} if fluxes.builtin else {"fluxes": fluxes.name}
    return keys | ({"flux_arguments": list(fluxes.arguments)} if fluxes.arguments else {})
