"""Four ways to feed a string of LEDs. Each has one switch, one diode and the same output network."""

from typing import NamedTuple

import numpy as np

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.switched.legs import SAFE, into_rail, switch_node
from bidcm_plant.switched.series import Response

RATED_CURRENT = 1.0  # A, at which an LED's forward voltage is given
STRING = 2  # the string's place among the diodes

STATES = ("switch_node_current", "output_capacitor_voltage")
SEPIC_STATES = (*STATES, "second_inductor_current", "coupling_capacitor_voltage")
LEG, STORED, SECOND, COUPLING = range(4)
LED_CURRENT, OUTPUT_VOLTAGE, INDUCTOR_CURRENT, INPUT_CURRENT = range(4)  # the readings


class Output(NamedTuple):
    voltage: float
    led_current: float
    rate: float
    margin: float


@kernel
def _output(p: Record, stored: float, fed: float, return_rail: float) -> Output:
    """The capacitor, and beside it the string, the dimming switch and the shunt, down to `return_rail`."""
    threshold = p.led_count * max(p.led_forward_voltage - p.led_resistance * RATED_CURRENT, 0.0)
    excess = stored + p.output_capacitor_resistance * fed - return_rail - threshold
    if p.string_open or not p.dimming_switch:
        current, margin = 0.0, SAFE
    elif p.conducts[STRING]:
        resistance = p.led_count * p.led_resistance + p.shunt_resistance + p.output_capacitor_resistance
        current, margin = excess / resistance, excess
    else:
        current, margin = 0.0, -excess
    charging = fed - current
    return Output(
        stored + p.output_capacitor_resistance * charging, current, charging / p.output_capacitance, margin
    )


@kernel
def buck(p: Record, x: np.ndarray) -> Response:
    current = -x[LEG]
    out = _output(p, x[STORED], current, 0.0)
    floating = out.voltage + p.inductor_resistance * current
    node, (lower, upper) = switch_node(p, 0, x[LEG], floating, p.input_voltage)
    readings = out.led_current, out.voltage, current, into_rail(p, 0, current)
    return ((floating - node) / p.inductance, out.rate), readings, (lower, upper, out.margin)


@kernel
def boost(p: Record, x: np.ndarray) -> Response:
    return _boost(p, x, False)


@kernel
def buck_boost(p: Record, x: np.ndarray) -> Response:
    return _boost(p, x, True)


@kernel
def _boost(p: Record, x: np.ndarray, returns_to_input: bool) -> Response:
    current = x[LEG]
    out = _output(p, x[STORED], into_rail(p, 0, current), p.input_voltage if returns_to_input else 0.0)
    floating = p.input_voltage - p.inductor_resistance * current
    node, (lower, upper) = switch_node(p, 0, current, floating, out.voltage)
    readings = (
        out.led_current,
        out.voltage,
        current,
        current - out.led_current if returns_to_input else current,
    )
    return ((floating - node) / p.inductance, out.rate), readings, (lower, upper, out.margin)


@kernel
def sepic(p: Record, x: np.ndarray) -> Response:
    """The switch or the diode carries both inductors' currents, so their sum is the leg's state."""
    both, second, coupling = x[LEG], x[SECOND], x[COUPLING]
    first, fed = both - second, into_rail(p, 0, both)
    out = _output(p, x[STORED], fed, 0.0)
    # Each inductor would hold its current with the switch node at one voltage.
    first_holds = p.input_voltage - p.inductor_resistance * first
    second_holds = coupling - p.inductor_resistance * second
    parallel = p.inductance * p.second_inductance / (p.inductance + p.second_inductance)
    floating = first_holds * (parallel / p.inductance) + second_holds * (parallel / p.second_inductance)
    node, (lower, upper) = switch_node(p, 0, both, floating, out.voltage + coupling)
    rates = (
        (floating - node) / parallel,
        out.rate,
        (second_holds - node) / p.second_inductance,
        (fed - second) / p.coupling_capacitance,
    )
    return rates, (out.led_current, out.voltage, first, first), (lower, upper, out.margin)
