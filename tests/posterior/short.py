"""Weeks of a Kerr source, on which sky images and the prior's edges matter."""

import functools

import ptemri

SETUP = {"instrument": "ldc-tdi2", "dt": 30.0, "duration": 4e6}
NO_POSTERIOR = "posterior.enabled=false"
ROUGH = ("posterior.effective_samples=100", "posterior.r_hat=1.2", "posterior.max_samples=5000")


def kerr(**changes):
    orbit = {"m1": 2e6, "m2": 30, "a": 0.8, "plunge_time": 3.6e6, "plunge_eccentricity": 0.2}
    view = {"dist": 1.0, "qS": 1.0, "phiS": 2.0, "qK": 0.5, "phiK": 4.0}
    return ptemri.source_at_plunge("kerr", **(orbit | view | changes))


@functools.cache
def weeks():
    """Data, and the source of SNR 50 in them."""
    data, (source,) = ptemri.simulate(kerr(), snr=50, seed=1, **SETUP)
    return data, source


def fitted(data, start, folder, *overrides):
    """The one source of a fit's result."""
    (entry,) = ptemri.run_fit(data, start, folder, overrides=overrides)["sources"]
    return entry
