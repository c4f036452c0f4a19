"""The circuit that every simulator is timed on, its analytic answer, and how time is taken."""

import time
from collections.abc import Callable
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

EARLY = (19e-3, 20e-3)  # s: the bus is falling through 621.7 V
SETTLED = (199e-3, 200e-3)  # s: it has come to rest

Job = Callable[[], float]
"""Does some work once, and returns its cost in CPU seconds for each unit: usually a simulated second."""


@dataclass
class Entry:
    """One row of the comparison. Errors are of the bus voltage, as shares of the right answer."""

    name: str
    job: Job
    early_error: float | None
    settled_error: float | None = None
    cost: float = float("inf")


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def best_of(rounds: int, *jobs: Job) -> list[float]:
    """The jobs take turns, so that a busy neighbour slows them alike, and each keeps its least cost."""
    return list(np.min([[job() for job in jobs] for _ in range(rounds)], axis=0))


@cache
def analytic_bus(window: tuple[float, float]) -> float:
    """The bus's mean over a window, from the ideal DCM relation integrated finely."""

    def slope(_: float, bus: np.ndarray) -> np.ndarray:
        given = 3 * BATTERY**2 * DUTY**2 * PERIOD / (2 * INDUCTANCE * (bus - BATTERY))
        return (given - bus / LOAD) / CAPACITANCE

    times = np.linspace(*window, 101)
    return float(solve_ivp(slope, (0, window[1]), [FIRST_BUS], t_eval=times, rtol=1e-10).y.mean())


def bus_error(times: np.ndarray, bus: np.ndarray, window: tuple[float, float]) -> float:
    return float(np.interp(np.linspace(*window, 1001), times, bus).mean() / analytic_bus(window) - 1)
