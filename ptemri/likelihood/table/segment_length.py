"""The length of segment that suits an orbit's slide.

Longer segments lift a faint track further above the noise. But they lose its steep part, and each doubling
needs ten times as many orbits to meet it.
"""

from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.pattern import ROWS
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.filter import Filter, segment_orbits
from ptemri.likelihood.table.narrowing import expected_shares
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.semicoherent import NOISE_POWER, log_ratio
from ptemri.likelihood.table.sliding import slid_harmonics
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.physics import orbit_from_plunge

UNSUITED = -1
_STANDS_OUT = 30.0  # the significance of a track that a slide finds, though it matches only in part
_DOMINANT = 0.4  # of the power; an orbit with so loud a harmonic gains little from a summed slide
_STRIDE = 4  # segments between samples of a track


@kernel
def _suited(
    matched_filter: Filter, limits: Floats, parameters: Floats, snrs: Floats, summed: bool
) -> tuple[Integers, Floats]:
    table, space = matched_filter.table, matched_filter.space
    pattern = np.zeros((ROWS, len(table.centres)), np.float32)
    chosen, places = np.zeros(len(parameters), np.int64), np.zeros(len(parameters))
    for i in range(len(parameters)):
        orbit, best = orbit_from_plunge(space.physics, parameters[i], space.start, COARSE_STEP), 0.0
        if not len(orbit.nodes):
            continue
        path = segment_orbits(space.physics, table, orbit, pattern, len(table.centres))
        shares = expected_shares(matched_filter, orbit.binary, path)
        if summed and shares.max() > _DOMINANT:
            chosen[i] = UNSUITED
            continue
        harmonics, share, spread = slid_harmonics(shares, summed), 0.0, 0.0
        for h in harmonics if summed else harmonics[:1]:
            share, spread = share + shares[h], spread + shares[h] ** 2
        position, chirp, power = profile_of(matched_filter, path, harmonics[0])  # it stands for them all
        unit = 1 / (power.sum() + 1e-300)
        for segment in range(len(path)):
            places[i] += unit * power[segment] * position[segment]
        unit *= snrs[i] ** 2 * share
        for doublings in range(len(limits)):
            total, squares, top, fastest = 0.0, 1e-300, limits[doublings, 0], limits[doublings, 1]
            for segment in range(len(path)):
                held = unit * power[segment] * ((position[segment] < top) & (chirp[segment] < fastest))
                total, squares = total + held, squares + held * held
            blocks = max(_STRIDE * total * total / squares / 2**doublings, 1.0) * (share**2 / spread)
            significance = log_ratio(1 + total / (NOISE_POWER * blocks), blocks)
            if best < _STANDS_OUT and significance > best:
                best, chosen[i] = significance, doublings
    return chosen, places


def suited_segments(
    matched_filter: Filter, longer: Sequence[Table], parameters: Floats, snrs: Floats, summed: bool = False
) -> tuple[Integers, Floats]:
    """For rows of parameters at plunge, the shortest segments in which each would stand out at some SNR.

    0 means the filter's own table, 1 the first of the longer ones, and so on. Where an orbit stands out in
    none, it gets the one that suits it best. With these come numbers that grow with each one's frequency.
    An orbit that is not worth a `summed` slide gets `UNSUITED`.
    """
    own = matched_filter.table
    sparse = own._replace(
        centres=own.centres[_STRIDE // 2 :: _STRIDE].copy(),
        live=np.ones_like(own.live),
        sensitivity=np.repeat(own.sensitivity, _STRIDE),
        duration=_STRIDE * own.duration,
    )
    limits = [
        (
            len(table.sensitivity) * sparse.duration / table.duration,
            (table.last_chirp_bin[-1] + 1 - table.falling) * table.chirp_spacing / own.chirp_spacing,
        )
        for table in (own, *longer)
    ]
    return _suited(matched_filter._replace(table=sparse), np.array(limits), parameters, snrs, summed)
