"""What the switched model does within one tick, for plotting."""

import numpy as np

from bidcm_plant.dcm.fidelity import to_next_edge
from bidcm_plant.dcm.gates import PERIOD, take_command, towards_bus
from bidcm_plant.dcm.leg import Leg
from bidcm_plant.dcm.window import Attempt, Window, accept, converge
from bidcm_plant.kernel import Record, kernel

MOST_ROWS = 16384  # the stiffest circuit allowed has 3000 windows, of up to five rows
LONGEST_CHORD = PERIOD / 36  # s: the bus voltage is curved between the currents' corners

TIME, CURRENTS, TOTAL, GATES, BUS, BATTERY = 0, 1, 4, 5, 8, 9  # columns


@kernel
def trace(p: Record, rows: np.ndarray) -> int:
    """Fill rows of time, three currents, their sum, three gates and two voltages. Returns how many."""
    take_command(p)
    count = 0
    while p.solved_until < PERIOD:
        window = to_next_edge(p)
        result = converge(p, window)
        first, count = count, _draw_currents(p, window, result, rows, count)
        _draw_voltages(p, window, result, rows, first, count)
        accept(p, window, result)
    return count


@kernel
def _draw_currents(p: Record, window: Window, result: Attempt, rows: np.ndarray, row: int) -> int:
    """From `row` on, with a row wherever a current reaches zero. Returns the next free row."""
    currents, length, time = (p.current_1, p.current_2, p.current_3), window.end - window.start, 0.0
    while row < len(rows):
        following = min(length, time + LONGEST_CHORD)
        rows[row, TIME], rows[row, TOTAL] = window.start + time, 0.0
        for phase in range(3):
            leg = result.legs[phase]
            rows[row, CURRENTS + phase] = towards_bus(p, _current_at(time, length, currents[phase], leg))
            rows[row, TOTAL] += rows[row, CURRENTS + phase]
            rows[row, GATES + phase] = p.driven * leg.on
            if time < length - leg.stopped:
                following = min(following, length - leg.stopped)
        row += 1
        if time == length:
            break
        time = following
    return row


@kernel
def _current_at(time: float, length: float, first: float, leg: Leg) -> float:
    if leg.stopped == 0.0:
        return first + (leg.current - first) * time / length
    zero_at = length - leg.stopped
    return first * (1.0 - time / zero_at) if time < zero_at else leg.current * (time - zero_at) / leg.stopped


@kernel
def _draw_voltages(
    p: Record, window: Window, result: Attempt, rows: np.ndarray, first: int, end: int
) -> None:
    """Each runs straight across the window, but the bus bends where the legs' charge comes unevenly."""
    charge = 0.0
    for row in range(first, end):
        if row > first:
            mean = 0.5 * (_into_bus(rows, row - 1) + _into_bus(rows, row))
            charge += mean * (rows[row, TIME] - rows[row - 1, TIME])
        rows[row, BUS] = charge
    nodes = window.nodes
    elastance = nodes.bus_elastance
    if result.bus.generator_charge > 0.0:
        elastance *= 1.0 - nodes.bus_weight * nodes.generator_capacity * elastance
    for row in range(first, end):
        share = (rows[row, TIME] - window.start) / (window.end - window.start)
        rows[row, BUS] = p.bus_node + share * result.bus.rise + (rows[row, BUS] - share * charge) * elastance
        rows[row, BATTERY] = p.battery_node + share * result.battery.rise


@kernel
def _into_bus(rows: np.ndarray, row: int) -> float:
    """In amperes: through each upper switch that is on, and each upper diode whose leg has none on."""
    total = 0.0
    for phase in range(3):
        current, gate = rows[row, CURRENTS + phase], rows[row, GATES + phase]
        if gate < 0.0 or (gate == 0.0 and current > 0.0):
            total += current
    return total
