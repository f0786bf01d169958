"""The settings that a run or a campaign has stored, by any release, in today's form."""

from ptemri.config.presets import Table, merged
from ptemri.config.settings import MOST_ANNEALING_STEPS, MOST_SCOUT_STEPS, MOST_SCOUTS
from ptemri.source.parameters import MAX_MASS_RATIO

# Marks the settings of a run that goes on with the defaults of the release that began it.
EARLIER_DEFAULTS = "earlier_defaults"
_NO_SETTINGS = ("start", "flux_table", EARLIER_DEFAULTS)  # a run stores these among its settings
_OLD_THRESHOLD = 11.0  # stood for "not set", where a false-alarm probability was stored too


def _is_before_0_8(stored: Table) -> bool:
    return "simulated_instrument" not in stored


def has_earlier_defaults(stored: Table) -> bool:
    """Whether some stored settings are of a run that a release before 0.8 began."""
    return _is_before_0_8(stored) or EARLIER_DEFAULTS in stored


def migrated_settings(stored: Table) -> Table:
    """A table for `checked_config` that means what the stored settings meant."""
    table = {key: value for key, value in stored.items() if key not in _NO_SETTINGS}
    if not _is_before_0_8(stored):
        return table
    search = {"false_alarm": 0.0, "residual_effort": 0.0} | table["search"]
    if search["false_alarm"] and search["threshold"] == _OLD_THRESHOLD:
        search["threshold"] = None
    # These had no limits.
    search["delayed_rejection"] = min(search["delayed_rejection"], MOST_ANNEALING_STEPS)
    scouts = min(table["paper"]["scouts"], MOST_SCOUTS)
    steps = min(table["paper"]["scout_steps"], MOST_SCOUT_STEPS // scouts)
    paper = table["paper"] | {"scouts": scouts, "scout_steps": steps}
    heaviest = MAX_MASS_RATIO * table["prior"]["mass"][0]
    prior = table["prior"] | {"mu": [min(mu, heaviest) for mu in table["prior"]["mu"]]}
    return table | {"search": search, "paper": paper, "prior": prior, "simulated_instrument": "mldc"}


def as_begun(stated: Table, stored: Table | None) -> Table:
    """The settings that a command states, for going on with what is stored.

    What a release before 0.8 began keeps its own defaults, and its own version of each preset. Any other
    setting that is stated is left as it is, to be compared with the stored one.
    """
    if stored is None or not has_earlier_defaults(stored):
        return stated
    begun = migrated_settings(stored)
    table = merged(begun, stated) | {"simulated_instrument": begun["simulated_instrument"]}

    def restore(section: str, key: str, value: object) -> None:
        table[section] = table[section] | {key: value}

    open_ended = [begun["prior"]["plunge_time"][0], "auto"]  # where a relativistic preset had three years
    if table["prior"]["plunge_time"] in (open_ended, tuple(open_ended)):
        restore("prior", "plunge_time", begun["prior"]["plunge_time"])
    # The preset mojito had the builtin fluxes. Its runs are told by their clock, which does not start at 0.
    if begun["data"]["time_origin"] and table.get("waveform", {}).get("fluxes") == "few":
        restore("waveform", "fluxes", begun.get("waveform", {}).get("fluxes", "builtin"))
    if table["search"].get("threshold") in (_OLD_THRESHOLD, None):  # as in a file that `config` printed
        restore("search", "threshold", begun["search"]["threshold"])
    return table
