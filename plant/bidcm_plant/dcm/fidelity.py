"""The two ways through a tick: a period at a time, or from one gate edge to the next."""

import math

from bidcm_plant.dcm.gates import PERIOD, next_edge
from bidcm_plant.dcm.window import Attempt, accept, attempt, solve
from bidcm_plant.kernel import Record, kernel

# Window lengths, against the circuit's fastest resonance and its shortest L/R.
MOST_RADIANS = 0.25
MOST_TIME_CONSTANTS = 0.1
QUIET_WINDOW_FACTOR = 5  # a window that agrees at the first attempt may be this much longer
LEAST_SLICES = 3


@kernel
def longest_window(p: Record) -> float:
    """In seconds. The battery side acts as its capacitor or as its resistance, whichever is stiffer."""
    per_henry = p.per_henry_1 + p.per_henry_2 + p.per_henry_3
    per_farad = 1.0 / p.bus_capacitance
    as_capacitor = math.sqrt(per_henry * (per_farad + 1.0 / p.battery_capacitance)) / MOST_RADIANS
    as_resistance = max(
        math.sqrt(per_henry * per_farad) / MOST_RADIANS,
        per_henry * p.battery_resistance / MOST_TIME_CONSTANTS,
    )
    winding = per_henry * max(p.switch_path_resistance, p.diode_path_resistance) / MOST_TIME_CONSTANTS
    return 1.0 / max(min(as_capacitor, as_resistance), winding)


@kernel
def try_whole_period(p: Record) -> None:
    """The averaged model's usual tick. It has no loop, so a batch can run it in vector lanes."""
    p.tick_done = False
    if not p.switched and QUIET_WINDOW_FACTOR * p.longest_window >= PERIOD:
        result = attempt(p, 0.0, PERIOD, True)
        if result.agrees:
            accept(p, result)
            p.tick_done = True


@kernel
def work_through_period(p: Record) -> None:
    if p.tick_done:
        return
    if p.switched:
        time = 0.0
        while time < PERIOD:
            time, _ = to_next_edge(p, time)
    else:
        _in_slices(p)


@kernel
def to_next_edge(p: Record, time: float) -> tuple[float, Attempt]:
    """One window of the switched model: when it ended, and what happened in it."""
    end = min(next_edge(p, time), time + p.longest_window)
    # Turn-ons and turn-offs alternate, so the last like window is the one before the last.
    p.battery_guess, p.other_battery_guess = p.other_battery_guess, p.battery_guess
    p.bus_guess, p.other_bus_guess = p.other_bus_guess, p.bus_guess
    return end, solve(p, time, end, False)


@kernel
def _in_slices(p: Record) -> None:
    """An averaged tick in which the voltages move too fast for one window."""
    battery_guess, bus_guess = p.battery_guess, p.bus_guess
    slices = max(LEAST_SLICES, int(PERIOD / p.longest_window) + 1)
    for done in range(slices):
        solve(p, PERIOD * (done / slices), PERIOD * ((done + 1) / slices), True)
    p.battery_guess, p.bus_guess = battery_guess, bus_guess
