"""How the search is steered on Kerr inspirals."""

import math

from ptemri.source.tuning import Tuning

TUNING = Tuning(
    widest_band=math.inf,
    least_in_band=0.25,
    segment=61440.0,
    most_cells=3 * 2**24,
    semicoherent_share=0.8,
    scalings=16,
    order_reach=(20, 20),
    negligible=2e-3,
    filter_error=0.02,
    recovery=0.98,
)
