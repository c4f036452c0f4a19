"""The published firmware against ticks recorded from the printed C."""

import numpy as np
import pytest

from bidcm import Instance, load_model
from traces import NAMES, POWER_UP, read_trace

CONTROLLER = load_model("F2808Controller")


def mismatched_rows(inputs, expected, values):
    got = Instance(CONTROLLER, values).record(len(expected["duty"]), inputs=inputs)
    return np.flatnonzero(np.any([got[name] != column for name, column in expected.items()], axis=0))


@pytest.mark.parametrize("name", NAMES)
def test_every_row_matches(name):
    inputs, expected = read_trace(name)
    assert len(expected["duty"]) > 20_000
    assert list(mismatched_rows(inputs, expected, POWER_UP)) == []


def test_the_comparison_notices_one_adc_code():
    inputs, expected = read_trace("electric")
    inputs["bus_voltage"] += 16 / 60
    assert len(mismatched_rows(inputs, expected, POWER_UP)) > 100


def test_the_comparison_notices_the_other_firmware():
    assert len(mismatched_rows(*read_trace("electric"), POWER_UP | {"published_firmware": False})) > 100


def test_it_cannot_hold_a_vehicles_bus():
    """A step from 3 to 9 kW drops it to about 550 V, and the step back trips it."""
    light, heavy = 3e3 / 700**2, 9e3 / 700**2
    values = {"published_firmware": True, "losses": False, "battery_resistance": 0, "load_conductance": light}
    converter = Instance(load_model("DcmConverter"), values)
    converter.step(60_000)
    converter.set(load_conductance=heavy)
    converter.step(60_000)
    assert converter["bus_voltage_min"] == pytest.approx(550, abs=15)
    assert converter["faults"] == 0
    converter.set(load_conductance=light)
    converter.step(20_000)
    assert converter["fault_bus_over_voltage"]
