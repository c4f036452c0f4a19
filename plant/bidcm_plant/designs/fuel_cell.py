"""A boost stage with a diode, from a stiff source into a resistor."""

import numpy as np

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.switched.legs import LOWER, OFF, into_rail, switch_node
from bidcm_plant.switched.meters import start_meters
from bidcm_plant.switched.pwm import injected_duty, run_period
from bidcm_plant.switched.series import Response

PERIOD = 1 / 15e3  # s
STATES = ("inductor_current", "capacitor_voltage")
CURRENT, VOLTAGE = range(2)  # the places of the states, and of the readings


@kernel
def equations(p: Record, x: np.ndarray) -> Response:
    current, stored = x[CURRENT], x[VOLTAGE]
    surplus = into_rail(p, 0, current) - p.load_current
    charging = (surplus * p.load_resistance - stored) / (p.load_resistance + p.output_capacitor_resistance)
    output = stored + p.output_capacitor_resistance * charging
    floating = p.input_voltage - p.inductor_resistance * current
    node, margins = switch_node(p, 0, current, floating, output)
    return ((floating - node) / p.inductance, charging / p.output_capacitance), (current, output), margins


@kernel
def start(p: Record) -> None:
    p.x[VOLTAGE] = p.input_voltage
    start_meters(p, equations)
    _sense(p)


@kernel
def run_tick(p: Record) -> None:
    p.applied_duty = injected_duty(p)
    run_period(p, equations, PERIOD, p.applied_duty, LOWER, OFF)
    _sense(p)


@kernel
def _sense(p: Record) -> None:
    p.sampled_inductor_current, p.sampled_output_voltage = p.samples[CURRENT], p.samples[VOLTAGE]


@kernel
def publish(p: Record) -> None:
    p.inductor_current, p.output_voltage = p.means[CURRENT], p.means[VOLTAGE]
    p.inductor_current_ripple, p.output_voltage_ripple = p.ripples[CURRENT], p.ripples[VOLTAGE]
    p.inductor_current_min, p.inductor_current_max = p.step_least[CURRENT], p.step_greatest[CURRENT]
    p.output_voltage_min, p.output_voltage_max = p.step_least[VOLTAGE], p.step_greatest[VOLTAGE]
