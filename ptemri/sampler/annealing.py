"""Simulated, thermostated and time annealing (section 2.4 of Gair et al. 2008, "the paper").

The paper's heat is 2 for the true posterior; a temperature is half of a heat.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats

UNIT_HEAT = 2.0


def simulated_heat(step: Floats, heat_index: float, cooling_steps: int) -> Floats:
    """Equation 3 of the paper: 2 x 10^(xi (1 - i / T_c)) at step i, and 2 after step T_c."""
    return UNIT_HEAT * 10 ** (heat_index * np.maximum(1 - step / cooling_steps, 0))


def thermostated_heat(snr: float, critical_snr: float) -> float:
    """Equation 4 of the paper: 2 (SNR / rho_c)^2 above rho_c, and 2 below it."""
    return UNIT_HEAT * max(snr / critical_snr, 1.0) ** 2


def annealed_duration(step: int, steps: int, shortest: float, longest: float) -> float:
    """Equation 5 of the paper: the template lasts t_max (t_min / t_max)^(1 - i / N_f) at step i."""
    return longest * (shortest / longest) ** max(1 - step / steps, 0)


class Schedule(NamedTuple):
    """The larger of the two heats, times the chain's rung on the ladder. The defaults do not anneal."""

    heat_index: float = 0.0
    cooling_steps: int = 1
    critical_snr: float = np.inf
    rung: float = 1.0

    def temperatures(self, steps: Floats, snr: float) -> Floats:
        """The temperature at each step, for a chain that has reached an SNR."""
        simulated = simulated_heat(steps, self.heat_index, self.cooling_steps)
        return self.rung * np.maximum(simulated, thermostated_heat(snr, self.critical_snr)) / UNIT_HEAT
