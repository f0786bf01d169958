"""Where the Galaxy's unresolved binaries lie on the sky, and so how their noise follows the constellation."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.instrument import LDC, Instrument
from ptemri.lisa.orbits import SIDEREAL_YEAR
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation

# Ecliptic latitude and longitude (degrees) of the Galaxy's centre, and of its north pole.
_CENTRE, _POLE = (-5.54, 266.84), (29.81, 180.02)
# In kpc: the Sun's distance from the centre, the disc's scale length and height, and the bulge's radius.
_SUN, _DISC_LENGTH, _DISC_HEIGHT, _BULGE_RADIUS = 8.2, 2.5, 0.2, 0.5
_BULGE_SHARE = 0.25  # of the binaries


def _unit_vector(latitude: Floats, longitude: Floats) -> Floats:
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1)


def _sky() -> tuple[Floats, Floats, Floats]:
    """Ecliptic latitudes and longitudes, which crowd towards the centre, and the power from around each."""
    u, v = (axis.ravel() for axis in np.meshgrid(*[(np.arange(24) + 0.5) / 12 - 1] * 2))
    directions = _unit_vector(np.pi / 2 * u**3, np.pi * v**3)
    # Power falls as the square of the distance, and a cone widens as much.
    places = directions[:, None] * np.arange(0.05, 25, 0.1)[:, None] - [_SUN, 0, 0]
    disc = np.exp(-np.hypot(places[..., 0], places[..., 1]) / _DISC_LENGTH)
    disc /= np.cosh(places[..., 2] / _DISC_HEIGHT) ** 2 * 4 * np.pi * _DISC_LENGTH**2 * _DISC_HEIGHT
    bulge = np.exp(-(places**2).sum(axis=-1) / _BULGE_RADIUS**2) / (np.sqrt(np.pi) * _BULGE_RADIUS) ** 3
    column = (_BULGE_SHARE * bulge + (1 - _BULGE_SHARE) * disc).sum(axis=1)
    centre, pole = (_unit_vector(*np.radians(angles)) for angles in (_CENTRE, _POLE))
    x, y, z = (directions @ np.array([centre, np.cross(pole, centre), pole])).T
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x), column * (u * v) ** 2 * np.cos(np.pi / 2 * u**3)


def _received(instrument: Instrument, times: Floats) -> Floats:
    detector, total = constellation(instrument, times), np.zeros((len(times), 2, 2))
    for latitude, longitude, power in zip(*_sky(), strict=True):
        pattern = AE_FROM_XYZ @ antenna(detector, latitude, longitude, np.zeros((len(times), 1)))[:, 0].real
        total += power * pattern @ pattern.swapaxes(1, 2)
    return total


def foreground_covariance(instrument: Instrument, times: Floats) -> Floats:
    """That of A and E as [time, 2, 2], in the low-frequency response. Over a year, their mean power is 1."""
    year = _received(LDC, SIDEREAL_YEAR * np.arange(24) / 24)
    return _received(instrument, times) / (np.trace(year, axis1=1, axis2=2).mean() / 2)
