"""What the switched model does within one tick, for plotting."""

from typing import NamedTuple

import numpy as np

from bidcm_plant.dcm.gates import PERIOD, take_command, towards_bus
from bidcm_plant.dcm.leg import Leg
from bidcm_plant.dcm.switched import next_window
from bidcm_plant.dcm.window import Crossing, Window, converge, open_period
from bidcm_plant.kernel import Record, kernel

MOST_ROWS = 16384  # the stiffest circuit allowed has 3000 windows, of up to five rows
LONGEST_CHORD = PERIOD / 36  # s: the bus voltage is curved between the currents' corners

TIME, CURRENTS, TOTAL, GATES, BUS, BATTERY = 0, 1, 4, 5, 8, 9  # columns


class Opening(NamedTuple):
    """The circuit as a window opened."""

    currents: tuple[float, float, float]  # A
    battery: float  # V
    bus: float  # V
    generator_charge: float  # C


@kernel
def trace(p: Record, rows: np.ndarray) -> int:
    """Fill rows of time, three currents, their sum, three gates and two voltages. Returns how many."""
    take_command(p)
    open_period(p)
    count, odd = 0, False
    while p.solved_until < PERIOD:
        window = next_window(p, odd)
        was = Opening((p.current_1, p.current_2, p.current_3), p.battery_node, p.bus_node, p.generator_charge)
        first, count = count, _draw_currents(p, window, was, converge(p, window), rows, count)
        _draw_voltages(p, window, was, rows, first, count)
        odd = not odd
    return count


@kernel
def _draw_currents(
    p: Record, window: Window, was: Opening, crossing: Crossing, rows: np.ndarray, row: int
) -> int:
    """From `row` on, with a row wherever a current reaches zero. Returns the next free row."""
    length, time = window.end - window.start, 0.0
    while row < len(rows):
        following = min(length, time + LONGEST_CHORD)
        rows[row, TIME], rows[row, TOTAL] = window.start + time, 0.0
        for phase in range(3):
            leg = crossing.legs[phase]
            rows[row, CURRENTS + phase] = towards_bus(p, _current_at(time, length, was.currents[phase], leg))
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
def _draw_voltages(p: Record, window: Window, was: Opening, rows: np.ndarray, first: int, end: int) -> None:
    """Each runs straight across the window, but the bus bends where the legs' charge comes unevenly."""
    charge = 0.0
    for row in range(first, end):
        if row > first:
            mean = 0.5 * (_into_bus(rows, row - 1) + _into_bus(rows, row))
            charge += mean * (rows[row, TIME] - rows[row - 1, TIME])
        rows[row, BUS] = charge
    nodes = window.nodes
    elastance = nodes.bus_elastance
    if p.generator_charge > was.generator_charge:
        elastance *= 1.0 - nodes.bus_weight * nodes.generator_capacity * elastance
    for row in range(first, end):
        share = (rows[row, TIME] - window.start) / (window.end - window.start)
        bend = (rows[row, BUS] - share * charge) * elastance
        rows[row, BUS] = was.bus + share * (p.bus_node - was.bus) + bend
        rows[row, BATTERY] = was.battery + share * (p.battery_node - was.battery)


@kernel
def _into_bus(rows: np.ndarray, row: int) -> float:
    """In amperes: through each upper switch that is on, and each upper diode whose leg has none on."""
    total = 0.0
    for phase in range(3):
        current, gate = rows[row, CURRENTS + phase], rows[row, GATES + phase]
        if gate < 0.0 or (gate == 0.0 and current > 0.0):
            total += current
    return total
