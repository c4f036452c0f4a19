"""The switched model's corners within one tick, for plotting."""

import numpy as np

from bidcm_plant.dcm.fidelity import to_next_edge
from bidcm_plant.dcm.gates import PERIOD, take_command
from bidcm_plant.dcm.leg import Leg
from bidcm_plant.kernel import Record, kernel

MOST_ROWS = 16384  # the stiffest circuit allowed has 3000 windows, of up to five rows


@kernel
def trace(p: Record, rows: np.ndarray) -> int:
    """Fill rows of time, three currents, their sum, three gates and two voltages. Returns how many."""
    take_command(p)
    count, start = 0, 0.0
    while start < PERIOD:
        currents, bus, battery = (p.current_1, p.current_2, p.current_3), p.bus_node, p.battery_node
        end, result = to_next_edge(p, start)
        length, time = end - start, 0.0
        while count < len(rows):
            row, following = rows[count], length
            row[0], row[4] = start + time, 0.0
            for phase in range(3):
                leg = result.legs[phase]
                row[1 + phase] = _current_at(time, length, currents[phase], leg)
                row[4] += row[1 + phase]
                row[5 + phase] = leg.gate
                if time < length - leg.rest:
                    following = min(following, length - leg.rest)
            row[8] = bus + result.bus.rise * time / length
            row[9] = battery + result.battery.rise * time / length
            count += 1
            if time == length:
                break
            time = following
        start = end
    return count


@kernel
def _current_at(time: float, length: float, first: float, leg: Leg) -> float:
    if leg.rest == 0.0:
        return first + (leg.current - first) * time / length
    zero_at = length - leg.rest
    return first * (1.0 - time / zero_at) if time < zero_at else leg.current * (time - zero_at) / leg.rest
