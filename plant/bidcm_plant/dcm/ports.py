"""The two capacitors and what is wired to them, solved implicitly over a window of time."""

from typing import NamedTuple

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.lag import lag_weight


class BatterySide(NamedTuple):
    rise: float  # V, over the window
    mean_rise: float  # V, from its start to its mean


class BusSide(NamedTuple):
    rise: float  # V, over the window
    generator_charge: float  # C
    load_charge: float  # C


@kernel
def battery_side(p: Record, seconds: float, drawn: float) -> BatterySide:
    """A voltage behind a resistance, which may be zero, while the legs draw `drawn` coulombs."""
    time_constant = p.battery_resistance * p.battery_capacitance
    weight = lag_weight(seconds, time_constant)
    push = seconds * (p.battery_open_circuit_voltage - p.battery_node) - p.battery_resistance * drawn
    rise = push * (1.0 / (time_constant + weight * seconds))
    return BatterySide(rise, weight * rise)


@kernel
def bus_side(p: Record, seconds: float, given: float) -> BusSide:
    """The loads and the generator, while the legs give `given` coulombs."""
    current, conductance = _load(p)
    weight = lag_weight(seconds * (conductance + p.generator_conductance), p.bus_capacitance)
    volts_per_coulomb = 1.0 / (p.bus_capacitance + weight * seconds * conductance)
    rise = (given - seconds * (current + conductance * p.bus_node)) * volts_per_coulomb
    generated = 0.0
    if p.generator_conductance > 0.0:
        per_volt = seconds * p.generator_conductance
        shortfall = p.generator_voltage - p.bus_node - weight * rise
        unlimited = shortfall * (per_volt / (1.0 + weight * per_volt * volts_per_coulomb))
        generated = min(max(unlimited, 0.0), seconds * p.generator_current_limit)
        rise += generated * volts_per_coulomb
    rise = max(rise, -p.bus_node)  # the diodes keep the bus from reversing: the load gets what there is
    return BusSide(rise, generated, given + generated - p.bus_capacitance * rise)


@kernel
def _load(p: Record) -> tuple[float, float]:
    """All the loads as one current, in A, beside one conductance, in S."""
    if p.load_power == 0.0:
        return p.load_current, p.load_conductance
    if p.bus_node >= p.load_fade_voltage:
        return p.load_current + p.load_power / p.bus_node, p.load_conductance
    faded = p.load_power / (p.load_fade_voltage * p.load_fade_voltage)
    return p.load_current + min(faded, 0.0) * p.bus_node, p.load_conductance + max(faded, 0.0)
