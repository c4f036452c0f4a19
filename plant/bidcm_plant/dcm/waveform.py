"""The switched model's corners within one tick, for plotting."""

import numpy as np

from bidcm_plant.dcm.fidelity import to_next_edge
from bidcm_plant.dcm.gates import PERIOD, take_command, towards_bus
from bidcm_plant.dcm.leg import Leg
from bidcm_plant.dcm.window import accept, converge
from bidcm_plant.kernel import Record, kernel

MOST_ROWS = 16384  # the stiffest circuit allowed has 3000 windows, of up to five rows


@kernel
def trace(p: Record, rows: np.ndarray) -> int:
    """Fill rows of time, three currents, their sum, three gates and two voltages. Returns how many."""
    take_command(p)
    count = 0
    while p.solved_until < PERIOD:
        currents, bus, battery = (p.current_1, p.current_2, p.current_3), p.bus_node, p.battery_node
        window = to_next_edge(p)
        result = converge(p, window)
        accept(p, window, result)
        length, time = window.end - window.start, 0.0
        while count < len(rows):
            following = length
            rows[count, 0], rows[count, 4] = window.start + time, 0.0
            for phase in range(3):
                leg = result.legs[phase]
                rows[count, 1 + phase] = towards_bus(p, _current_at(time, length, currents[phase], leg))
                rows[count, 4] += rows[count, 1 + phase]
                rows[count, 5 + phase] = p.driven * leg.on
                if time < length - leg.stopped:
                    following = min(following, length - leg.stopped)
            rows[count, 8] = bus + result.bus.rise * time / length
            rows[count, 9] = battery + result.battery.rise * time / length
            count += 1
            if time == length:
                break
            time = following
    return count


@kernel
def _current_at(time: float, length: float, first: float, leg: Leg) -> float:
    if leg.stopped == 0.0:
        return first + (leg.current - first) * time / length
    zero_at = length - leg.stopped
    return first * (1.0 - time / zero_at) if time < zero_at else leg.current * (time - zero_at) / leg.stopped
