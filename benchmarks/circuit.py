"""The circuit that every simulator is timed on, and its analytic answer."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

BATTERY = 270.0  # V
DUTY = 0.2
LOAD = 81.67  # Ω
FIRST_BUS = 700.0  # V
INDUCTANCE = 140e-6  # H, each of three phases
CAPACITANCE = 1000e-6  # F
PERIOD = 50e-6  # s
WINDOW = (19e-3, 20e-3)  # s: the bus is compared over this time


@dataclass(frozen=True)
class Timing:
    name: str
    cost: float
    """CPU seconds per simulated second."""
    error: float
    """Of the bus voltage, as a share of the right answer."""


@cache
def analytic_bus() -> float:
    """The bus's mean over the window, from the ideal DCM relation integrated finely."""

    def slope(_: float, bus: np.ndarray) -> np.ndarray:
        given = 3 * BATTERY**2 * DUTY**2 * PERIOD / (2 * INDUCTANCE * (bus - BATTERY))
        return (given - bus / LOAD) / CAPACITANCE

    times = np.linspace(*WINDOW, 101)
    return float(solve_ivp(slope, (0, WINDOW[1]), [FIRST_BUS], t_eval=times, rtol=1e-10).y.mean())


def bus_error(times: np.ndarray, bus: np.ndarray) -> float:
    return float(np.interp(np.linspace(*WINDOW, 1001), times, bus).mean() / analytic_bus() - 1)
