"""One half bridge and its inductor, between two voltages that are held for the moment.

A gate is +1 while the lower switch is on, −1 while the upper one is, and 0 otherwise. So a current flows
through a switch if its sign is the gate's, and through a diode if not.
"""

from typing import NamedTuple

from bidcm_plant.dcm.gates import Pulses, is_on
from bidcm_plant.kernel import Record, kernel


class Voltages(NamedTuple):
    battery: float
    bus: float


class Leg(NamedTuple):
    """A leg's state, and what it has done since a window of time opened."""

    per_henry: float  # 1 / inductance
    gate: int
    current: float  # A, towards the bus
    battery_charge: float  # C drawn from the battery side
    bus_charge: float  # C given to the bus
    peak: float  # A
    rest: float  # s spent with no current, or with one that then started from zero


class Path(NamedTuple):
    """The way that a current of one sign takes through the bridge."""

    drive: float  # V across the inductor at zero current, in the current's direction
    resistance: float  # Ω
    through_bus: bool


@kernel
def open_window(per_henry: float, gate: int, current: float) -> Leg:
    return Leg(per_henry, gate, current, 0.0, 0.0, 0.0, 0.0)


@kernel
def follow_gate(p: Record, leg: Leg, at: Voltages, gate: Pulses, start: float, end: float) -> Leg:
    """From `start` to `end`, through any gate edges between them."""
    tail_end = min(max(gate.tail, start), end)
    pulse_start = min(max(gate.start, start), end)
    pulse_end = min(max(gate.end, start), end)
    leg = _hold_gate(p, leg, at, p.driven, tail_end - start)
    leg = _hold_gate(p, leg, at, 0, pulse_start - tail_end)
    leg = _hold_gate(p, leg, at, p.driven, pulse_end - pulse_start)
    return _hold_gate(p, leg, at, 0, end - pulse_end)


@kernel
def between_edges(p: Record, leg: Leg, at: Voltages, gate: Pulses, start: float, end: float) -> Leg:
    """From `start` to `end`, with no gate edge between them."""
    return _hold_gate(p, leg, at, p.driven if is_on(gate, start) else 0, end - start)


@kernel
def _hold_gate(p: Record, leg: Leg, at: Voltages, gate: int, seconds: float) -> Leg:
    """A current runs on until it reaches zero. From zero, one starts in whichever direction is driven."""
    if seconds <= 0.0:
        return leg
    current, battery_charge, rest = leg.current, leg.battery_charge, leg.rest
    bus_charge = leg.bus_charge
    if current != 0.0:
        sign = 1 if current > 0.0 else -1
        if gate != leg.gate:
            bus_charge -= abs(current) * _commutation(p, sign, leg.gate, gate)
        path = _path(p, at, gate, sign)
        size, charge = _ramp(abs(current), path, leg.per_henry, seconds)
        flowing = seconds
        if size <= 0.0:
            size = 0.0
            flowing, charge = _fall_to_zero(abs(current), path, leg.per_henry)
        current, seconds = sign * size, seconds - flowing
        battery_charge += sign * charge
        bus_charge += sign * charge if path.through_bus else 0.0
    if seconds > 0.0:
        rest += seconds
        sign = 1 if _path(p, at, gate, 1).drive > 0.0 else -1
        path = _path(p, at, gate, sign)
        if path.drive > 0.0:
            size, charge = _ramp(0.0, path, leg.per_henry, seconds)
            current = sign * size
            battery_charge += sign * charge
            bus_charge += sign * charge if path.through_bus else 0.0
    return Leg(leg.per_henry, gate, current, battery_charge, bus_charge, max(leg.peak, abs(current)), rest)


@kernel
def _path(p: Record, at: Voltages, gate: int, sign: int) -> Path:
    switch = gate == sign
    through_bus = switch != (sign > 0)
    across = at.battery - at.bus if through_bus else at.battery
    drive = (across if sign > 0 else -across) - (p.switch_path_drop if switch else p.diode_path_drop)
    return Path(drive, p.switch_path_resistance if switch else p.diode_path_resistance, through_bus)


@kernel
def _commutation(p: Record, sign: int, old_gate: int, gate: int) -> float:
    """Switching energy grows with current and bus voltage, so it is a charge per ampere from the bus."""
    if old_gate == sign:
        return p.turn_off_charge
    return p.turn_on_charge if gate == sign else 0.0


@kernel
def _ramp(size: float, path: Path, per_henry: float, seconds: float) -> tuple[float, float]:
    """The current after `seconds` and the charge passed, as series in the small ratio of time to L/R."""
    per_volt = seconds * per_henry
    bend = path.resistance * per_volt
    rise = (path.drive - path.resistance * size) * (per_volt * (1.0 - bend * (0.5 - bend * (1 / 6))))
    return size + rise, seconds * (size + rise * (0.5 + bend * (1 / 12)))


@kernel
def _fall_to_zero(size: float, path: Path, per_henry: float) -> tuple[float, float]:
    """The seconds that a falling current lasts, and the charge that it passes."""
    seconds = size / (per_henry * (0.5 * path.resistance * size - path.drive))
    return seconds, size * seconds * (0.5 - path.resistance * per_henry * (1 / 12) * seconds)
