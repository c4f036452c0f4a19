"""The two capacitors and what is wired to them, solved implicitly over a window of time."""

from typing import NamedTuple

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.lag import lag_weight


class Response(NamedTuple):
    """How the two nodes answer over a window of some length. A weight is that of `lag_weight`."""

    battery_weight: float
    battery_rate: float  # 1/s
    bus_weight: float
    bus_elastance: float  # V/C, with the resistive loads
    generator_capacity: float  # C that it gives for each volt that the bus would fall short


class BatterySide(NamedTuple):
    rise: float  # V, over the window
    mean_rise: float  # V, from its start to its mean


class BusSide(NamedTuple):
    rise: float  # V, over the window
    generator_charge: float  # C
    load_charge: float  # C


@kernel
def response(p: Record, seconds: float, load_conductance: float) -> Response:
    battery_lag = p.battery_resistance * p.battery_capacitance
    battery_weight = lag_weight(seconds, battery_lag)
    bus_weight = lag_weight(seconds * (load_conductance + p.generator_conductance), p.bus_capacitance)
    elastance = 1.0 / (p.bus_capacitance + bus_weight * seconds * load_conductance)
    capacity = seconds * p.generator_conductance
    if capacity > 0.0:
        capacity /= 1.0 + bus_weight * capacity * elastance
    return Response(
        battery_weight, 1.0 / (battery_lag + battery_weight * seconds), bus_weight, elastance, capacity
    )


@kernel
def load(p: Record) -> tuple[float, float]:
    """All the loads as one current, in A, beside one conductance, in S."""
    if p.bus_node >= p.load_fade_voltage:
        return p.load_current + p.load_power / p.bus_node, p.load_conductance
    faded = p.load_power / (p.load_fade_voltage * p.load_fade_voltage)
    return p.load_current + min(faded, 0.0) * p.bus_node, p.load_conductance + max(faded, 0.0)


@kernel
def battery_side(p: Record, seconds: float, nodes: Response, drawn: float) -> BatterySide:
    """A voltage behind a resistance, which may be zero, while the legs draw `drawn` coulombs."""
    push = seconds * (p.battery_open_circuit_voltage - p.battery_node) - p.battery_resistance * drawn
    rise = push * nodes.battery_rate
    return BatterySide(rise, nodes.battery_weight * rise)


@kernel
def bus_side(p: Record, seconds: float, nodes: Response, given: float) -> BusSide:
    """The loads and the generator, while the legs give `given` coulombs."""
    current, conductance = load(p)
    rise = (given - seconds * (current + conductance * p.bus_node)) * nodes.bus_elastance
    generated = 0.0
    if nodes.generator_capacity > 0.0:
        shortfall = p.generator_voltage - p.bus_node - nodes.bus_weight * rise
        generated = min(max(shortfall * nodes.generator_capacity, 0.0), seconds * p.generator_current_limit)
        rise += generated * nodes.bus_elastance
    rise = max(rise, -p.bus_node)  # the diodes keep the bus from reversing: the load gets what there is
    return BusSide(rise, generated, given + generated - p.bus_capacitance * rise)
