"""One window of time for the whole circuit: the step that both fidelities are made of.

The legs are solved in closed form at each capacitor's mean voltage over the window, and the capacitors
from the legs' charges. When the two agree, energy is conserved. The means are guessed from the last like
window, which is nearly always close enough at the first attempt.
"""

from typing import NamedTuple

from bidcm_plant.dcm.gates import pulses
from bidcm_plant.dcm.leg import Leg, Voltages, between_edges, follow_gate, open_window
from bidcm_plant.dcm.ports import BatterySide, BusSide, battery_side, bus_side
from bidcm_plant.kernel import Record, kernel

# How far a guessed mean may miss, as a share of the voltage. A current that returns to zero forgets a
# miss; a continuous one adds them up.
TOLERANCE = 2e-4
CONTINUOUS_TOLERANCE = 1e-6
MOST_ATTEMPTS = 20  # each cuts the miss more than tenfold


class Attempt(NamedTuple):
    agrees: bool
    at: Voltages
    legs: tuple[Leg, Leg, Leg]
    battery: BatterySide
    bus: BusSide


@kernel
def solve(p: Record, start: float, end: float, has_edges: bool) -> Attempt:
    """Advance the circuit from `start` to `end`, in seconds into the tick."""
    attempts = 0
    while True:
        result = attempt(p, start, end, has_edges)
        attempts += 1
        if result.agrees or attempts == MOST_ATTEMPTS:
            accept(p, result)
            return result


@kernel
def attempt(p: Record, start: float, end: float, has_edges: bool) -> Attempt:
    """Try the guess, and leave a better one. The circuit's state is untouched."""
    at = Voltages(p.battery_node + p.battery_guess, p.bus_node + p.bus_guess)
    one = _leg(p, open_window(p.per_henry_1, p.gate_1, p.current_1), at, 1, start, end, has_edges)
    two = _leg(p, open_window(p.per_henry_2, p.gate_2, p.current_2), at, 2, start, end, has_edges)
    three = _leg(p, open_window(p.per_henry_3, p.gate_3, p.current_3), at, 3, start, end, has_edges)
    battery = battery_side(p, end - start, one.battery_charge + two.battery_charge + three.battery_charge)
    bus = bus_side(p, end - start, one.bus_charge + two.bus_charge + three.bus_charge)

    tolerance = CONTINUOUS_TOLERANCE if p.was_continuous else TOLERANCE
    battery_agrees = abs(battery.mean_rise - p.battery_guess) <= tolerance * abs(at.battery)
    bus_agrees = abs(0.5 * bus.rise - p.bus_guess) <= tolerance * at.bus
    p.battery_guess, p.bus_guess = battery.mean_rise, 0.5 * bus.rise
    return Attempt(battery_agrees & bus_agrees, at, (one, two, three), battery, bus)


@kernel
def _leg(p: Record, leg: Leg, at: Voltages, phase: int, start: float, end: float, has_edges: bool) -> Leg:
    if has_edges:
        return follow_gate(p, leg, at, pulses(p, phase), start, end)
    return between_edges(p, leg, at, pulses(p, phase), start, end)


@kernel
def accept(p: Record, result: Attempt) -> None:
    """Move the circuit to the window's end, and add the window to the tick's and the step's accounts."""
    (one, two, three), battery, bus = result.legs, result.battery, result.bus
    p.gate_1, p.gate_2, p.gate_3 = one.gate, two.gate, three.gate
    p.current_1, p.current_2, p.current_3 = one.current, two.current, three.current
    p.charge_1 += one.battery_charge
    p.charge_2 += two.battery_charge
    p.charge_3 += three.battery_charge
    p.phases_rested |= int(one.rest > 0.0) | int(two.rest > 0.0) << 1 | int(three.rest > 0.0) << 2
    p.peak_current = max(p.peak_current, max(one.peak, two.peak, three.peak))

    drawn = one.battery_charge + two.battery_charge + three.battery_charge
    given = one.bus_charge + two.bus_charge + three.bus_charge
    p.energy_into_legs += drawn * result.at.battery - given * result.at.bus

    stored = p.battery_capacitance * battery.rise
    p.battery_charge += drawn + stored
    p.battery_energy += drawn * (p.battery_node + battery.mean_rise) + stored * (
        p.battery_node + 0.5 * battery.rise
    )
    p.battery_node += battery.rise

    bus_mean = p.bus_node + 0.5 * bus.rise
    p.bus_charge += given
    p.generator_charge += bus.generator_charge
    p.generator_energy += bus.generator_charge * bus_mean
    p.load_energy += bus.load_charge * bus_mean
    p.bus_node += bus.rise
    p.bus_voltage_min = min(p.bus_voltage_min, p.bus_node)
    p.bus_voltage_max = max(p.bus_voltage_max, p.bus_node)
