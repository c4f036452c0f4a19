"""How to cause each fault in the simulated converter. The firmware must detect each by itself."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bidcm.can.payloads import CYCLE
from bidcm_controller.f2808.codes import Fault, Mode
from bidcm_controller.f2808.published import BATTERY_WORD_TRIP
from bidcm_controller.f2808.scaling import WORDS_PER_UNIT
from bidcm_fmu.instance import Instance
from bidcm_fmu.table import Value

CAUSES = {
    Fault.LINK_LOST: "Withholds the command frames for half a second",
    Fault.BATTERY_OVER_VOLTAGE: "Raises the battery above its trip level",
    Fault.OVER_TEMPERATURE: "Overheats the coolant",
    Fault.OVER_CURRENT: "Overloads the bus until the diodes conduct",
    Fault.INVALID_MODE: "Commands mode 3",
    Fault.START_UP: "Switches the controller off and on",
    Fault.BUS_OVER_VOLTAGE: "Makes the generator surge",
}

STAGE_CYCLES = 5
_STAGE_TIME = STAGE_CYCLES * CYCLE  # s
_MARGIN = 30.0  # V or K beyond a trip level
_OVERLOAD = 0.4  # S: 80 A from the lowest rated battery
_STIFF_GENERATOR = {"generator_conductance": 5.0, "generator_current_limit": 200.0}


class Stage(NamedTuple):
    """Values that override the panel's own for STAGE_CYCLES cycles."""

    commands: Mapping[str, Value] = {}
    bench: Mapping[str, Value] = {}


def stages(fault: Fault, converter: Instance) -> list[Stage]:
    """The cause, and then what undoes its effect so that a reset can succeed. Start-up has neither."""
    match fault:
        case Fault.LINK_LOST:
            return [Stage(commands={"link_up": False})]
        case Fault.INVALID_MODE:
            return [Stage(commands={"command_mode": Mode.INVALID.value})]
        case Fault.OVER_CURRENT:
            return [Stage(bench={"load_conductance": _OVERLOAD, "generator_conductance": 0.0})]
        case Fault.BATTERY_OVER_VOLTAGE if converter["published_firmware"]:  # it checks the command instead
            return [Stage({"battery_voltage_setpoint": BATTERY_WORD_TRIP / WORDS_PER_UNIT + _MARGIN})]
        case Fault.BATTERY_OVER_VOLTAGE:
            return [
                Stage(bench={"battery_open_circuit_voltage": converter["battery_voltage_trip"] + _MARGIN})
            ]
        case Fault.BUS_OVER_VOLTAGE:
            return _surge(converter)
        case Fault.OVER_TEMPERATURE:
            return _overheat(converter)
    return []


def _surge(converter: Instance) -> list[Stage]:
    """With no load the bus would stay too high, so a resistor then bleeds it."""
    trip = converter["bus_voltage_trip"]
    fall = math.log((trip + _MARGIN) / max(trip - 3 * _MARGIN, _MARGIN))
    bleeder = converter["load_conductance"] + converter["bus_capacitance"] * fall / _STAGE_TIME
    return [
        Stage(bench={"generator_voltage": trip + _MARGIN, **_STIFF_GENERATOR}),
        Stage(bench={"load_conductance": bleeder}),
    ]


def _overheat(converter: Instance) -> list[Stage]:
    """The real heatsink would take a minute each way, so a light one stands in for it."""
    light = {"heatsink_capacity": min(_STAGE_TIME / 4 / max(converter["heatsink_resistance"], 1e-3), 100.0)}
    return [
        Stage(bench={"coolant_temperature": converter["temperature_trip"] + _MARGIN, **light}),
        Stage(bench=light),
    ]
