"""How the search is steered on Kerr inspirals."""

import math

from ptemri.source.tuning import Budget, Tuning

# Frequencies depend as much on the spin as on the mass, so one table serves the whole prior. Tracks are far
# apart and each has a shape of its own: most of the work is to slide enough orbits to meet one, and then to
# try every label on it.
TUNING = Tuning(
    widest_band=math.inf,
    least_in_band=0.25,
    segment=61440.0,
    most_cells=3 * 2**24,
    most_long_cells=2**25,  # in each of four lengths
    vectors=(1, 1, 3),
    base_block=4,
    budgets=(
        Budget(0.08, 32, 4, 6),
        Budget(0.25, 192, 8, 8, doublings=4, snr=32),
        Budget(0.7, 768, 16, 10, doublings=4, snr=24, deep=True),
        Budget(1.5, 1536, 24, 12, doublings=4, snr=20, deep=True),
    ),
    deep_budget=Budget(3.0, 3072, 48, 16, doublings=4, snr=18, deep=True),
    summed_slides=3.0,
    ridge_draws=10000,
    in_phase_draws=6000,
    sidebands=False,
    order_reach=(20, 20),
    order_shifts=(0, 0, 0, 0, -1, -1, 1, 1, -2, 2),
    azimuthal_shifts=(0, 0, 0, 0, 0, 0, -1, 1),
    label_tries=4,
    draws=5,
    faint_draws=1,
    hot_runs=0,
    confirmations=1,
    least_coherent=0.85,
    negligible=1.5e-3,
    # A cut between two samples would spread to low frequencies, where TDI has far less noise, and have an
    # SNR of its own. A real signal's end passes through the TDI filter, and has none.
    fade=600.0,
    faintest=0.002,
    node_growth=0.02,
    filter_error=0.02,
    recovery=0.98,
)
