"""Sources that are given by how they end, not by how they start."""

from collections.abc import Mapping

import numpy as np

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import Fluxes, as_fluxes
from ptemri.source.orbit import COS_INCLINATION, EXACT_STEP, PLUNGE_ECCENTRICITY, SPIN
from ptemri.source.parameters import Emri, check_mass_ratio, finite
from ptemri.source.physics import orbit_from_plunge
from ptemri.source.registry import DEFAULT, model_named, model_of

AT_PLUNGE = ("plunge_time", "plunge_eccentricity")
_MOST_TRIES = 20
_SOONEST = 2000.0  # s; a smaller plunge time is a few cycles, and was surely meant in years or days
_ROUNDED = 1e-3  # how far a stated plunge may be from the model's: relative in time, absolute in e


def source_at_plunge(
    model: str = DEFAULT,
    *,
    plunge_time: float,
    plunge_eccentricity: float,
    plunge_inclination: float | None = None,
    time_origin: float | None = None,
    fluxes: Fluxes | str | type = "builtin",
    **parameters: float,
) -> Emri:
    """The source that plunges at a time and an eccentricity. Priors are ranges of these two.

    Args:
        model: "kludge", "kerr", "generic" or "aak".
        plunge_time: When the signal stops (s after t = 0).
        plunge_eccentricity: The eccentricity then.
        plunge_inclination: For generic and aak, cos(inclination) then, in place of x0.
        time_origin: The time (s) on the data file's clock that is t = 0. By default it is that of the data.
        fluxes: For a relativistic model, the `Fluxes` that drive the inspiral, or their name.
        **parameters: The others of `Source`, without nu0 and e0, or of a relativistic model's source,
            without p0 and e0. The three phases are 0 unless they are given. For kerr, x0 is 1.
            Any may be a quantity of astropy's.

    Returns:
        A `Source`, `KerrSource`, `GenericSource` or `AakSource`, whose parameters hold at t = 0.

    Raises:
        InputError: A parameter is missing, unknown or out of range, or the model cannot follow the orbit.

    Example:
        >>> source = ptemri.source_at_plunge(
        ...     "kerr", m1=1e6, m2=10, a=0.9, plunge_time=3e7, plunge_eccentricity=0.1,
        ...     dist=1, qS=1, phiS=2, qK=0.5, phiK=4,
        ... )
        >>> round(source.p0, 2), round(source.e0, 2)
        (7.03, 0.38)
    """
    waveform = model_named(model)
    kind, values = waveform.source_type, waveform.defaults | parameters
    if plunge_inclination is not None:
        if "x0" in parameters or "x0" not in kind.names() or not waveform.phases_used[1]:
            raise InputError("plunge_inclination is for a generic or aak source, in place of x0")
        values["x0"] = finite(plunge_inclination, "", "plunge_inclination")
    wanted = [name for name in kind.names() if name not in (*waveform.initial_names, *AT_PLUNGE)]
    for names, fault in (
        (values.keys() - wanted, "cannot be given"),
        (wanted - values.keys(), "must be given"),
    ):
        if names:
            raise InputError(f"{', '.join(sorted(names))} {fault} for a {model} source at its plunge")
    plunge_time = finite(plunge_time, "s", "plunge_time")
    plunge_eccentricity = finite(plunge_eccentricity, "", "plunge_eccentricity")
    values = {name: finite(value, kind.unit_of(name), name) for name, value in values.items()}
    values |= dict(zip(AT_PLUNGE, (plunge_time, plunge_eccentricity), strict=True))
    mass, mu, spin_name, _ = kind.headline
    if values[mu] <= 0:
        raise InputError(f"{mu} must be above 0")
    if plunge_time < _SOONEST:
        raise InputError(f"plunge_time = {plunge_time:g} must be above {_SOONEST:g}: it is in seconds")
    check_mass_ratio({mass: values[mass], mu: values[mu]})
    spin, cosine = waveform.spin_and_inclination(values)
    if abs(cosine) > 1:
        raise InputError(f"the inclination's cosine, {cosine:g}, must lie between -1 and 1")
    for name, column in ((spin_name, SPIN), (AT_PLUNGE[1], PLUNGE_ECCENTRICITY)):
        low, high = waveform.limits[:, column]
        if not low <= values[name] <= high:
            raise InputError(f"{name} = {values[name]:g}: {waveform.title} covers {low:g} to {high:g}")
    at_plunge = np.array([values[mass], values[mu], spin, plunge_eccentricity, plunge_time, cosine], float)
    waveform = waveform.with_fluxes(chosen := as_fluxes(fluxes), np.array([at_plunge, at_plunge]))
    for _ in range(_MOST_TRIES):  # the inclination is given at t = 0, and an orbit may tilt slowly
        if not len((orbit := orbit_from_plunge(waveform.physics, at_plunge, 0.0, EXACT_STEP)).nodes):
            raise InputError(
                f"{waveform.title} cannot follow this orbit back to t = 0, where it would be too eccentric "
                "or too wide: lower plunge_time or plunge_eccentricity" + waveform.left_out
            )
        initial = waveform.initial_parameters(orbit)
        if plunge_inclination is not None:
            values["x0"] = initial["x0"]
            break
        if abs(miss := cosine - waveform.spin_and_inclination(values | initial)[1]) < 1e-14:
            break
        at_plunge[COS_INCLINATION] += miss
    values = initial | values
    return kind(*(values[name] for name in kind.names()), time_origin=time_origin).with_fluxes(chosen)


def check_plunge(source: Emri, stated: Mapping[str, float]) -> None:
    """Refuse a plunge_time or plunge_eccentricity that is not where a source's own orbit ends."""
    try:
        orbit = (model := model_of(source)).orbit_of(source)
    except InputError:  # whatever asks for the source's waveform is told why it has none
        return
    for name, scale in zip(AT_PLUNGE, (orbit.plunge_time, 1.0), strict=True):
        own = getattr(orbit, name)
        if abs(stated.get(name, own) - own) > _ROUNDED * scale:
            initial = " and ".join(model.initial_names)
            raise InputError(
                f"{name} = {stated[name]:.8g} contradicts the other parameters, which give {own:.8g}; delete "
                f"it, or give plunge_time and plunge_eccentricity in place of {initial}"
            )
