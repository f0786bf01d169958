"""How the search is steered on inclined Kerr inspirals."""

from dataclasses import replace

from ptemri.source.kerr.tuning import TUNING as EQUATORIAL

# The sidebands lie as far apart as the orders, so the equatorial search carries over, with more harmonics.
TUNING = replace(
    EQUATORIAL,
    summed_slides=0.0,  # their shapes are jittered in the spin and the eccentricity alone
    in_phase_draws=0,  # they cost several times as much here, for no clear gain
    vectors=(1, 2, 4),
    order_shifts=(0, 0, 0, 0, -1, 1),
    azimuthal_shifts=(0, 0, 0, -1, -1, 1, 1, -2, 2),
    releases=(0, 3, 6),
    label_tries=3,
    negligible=1e-3,
    node_growth=0.03,
    filter_error=0.01,
)
