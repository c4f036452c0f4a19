"""What the panel lets a person set: rows of the converter's table, with narrower ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bidcm.reading.text import excerpt
from bidcm.results.figures import symbol
from bidcm_controller.f2808.codes import Mode, State
from bidcm_controller.f2808.commands import MOST_BUS_SETPOINT, MOST_CURRENT_SETPOINT
from bidcm_controller.f2808.scaling import COUNTS_PER_AMPERE, COUNTS_PER_VOLT
from bidcm_fmu.errors import BadInput
from bidcm_fmu.models.dcm_converter import MODEL as CONVERTER
from bidcm_fmu.table import Value, Variable


@dataclass(frozen=True)
class Control:
    variable: Variable
    title: str
    step: float = 1
    """Of a slider."""

    def describe(self) -> dict[str, Any]:
        """For the page, which builds itself from these."""
        variable = self.variable
        return {
            "name": variable.name,
            "title": self.title,
            "hint": variable.description,
            "unit": symbol(variable.unit),
            "min": variable.bounds[0],
            "max": variable.bounds[1],
            "step": self.step,
            "choices": list(variable.labels.items()),
        }


def _slider(name: str, title: str, least: float, most: float, step: float = 1) -> Control:
    return Control(replace(CONVERTER.variable(name), limits=(least, most)), title, step)


def _choice(name: str, title: str, *offered: int) -> Control:
    variable = CONVERTER.variable(name)
    return Control(replace(variable, labels={int(code): variable.labels[code] for code in offered}), title)


def _by_name(*controls: Control) -> dict[str, Control]:
    return {control.variable.name: control for control in controls}


# A word holds up to 3276 V. The panel stops where the firmware would clamp the set-point or trip.
SETPOINTS = _by_name(
    _slider("bus_voltage_setpoint", "Bus voltage", 0, MOST_BUS_SETPOINT / COUNTS_PER_VOLT),
    _slider("battery_voltage_setpoint", "Battery float", 0, CONVERTER.variable("battery_voltage_trip").start),
    _slider("boost_current_setpoint", "Boost current", 0, MOST_CURRENT_SETPOINT / COUNTS_PER_AMPERE, 0.5),
    _slider("buck_current_setpoint", "Buck current", 0, CONVERTER.variable("buck_current_trip").start, 0.5),
)

COMMANDS = {
    **_by_name(
        _choice("command_state", "State", State.STANDBY, State.RESET, State.RUN),
        _choice("command_mode", "Mode", Mode.ELECTRIC, Mode.HYBRID_BOOST, Mode.HYBRID_BUCK),
    ),
    **SETPOINTS,
}

BENCH = _by_name(
    _slider("load_power", "Load", -10_000, 20_000, 100),
    _slider("battery_open_circuit_voltage", "Battery", 150, 350),
    _slider("coolant_temperature", "Coolant", -30, 120),
    _slider("generator_voltage", "Generator", 0, 900),
    _slider("generator_conductance", "Generator coupling", 0, 5, 0.1),
    _slider("generator_current_limit", "Generator limit", 0, 200),
)


def check(controls: Mapping[str, Control], values: Mapping[str, object]) -> dict[str, Value]:
    for name in values:
        if name not in controls:
            raise BadInput(f"there is no control {excerpt(name)}; there are {', '.join(controls)}")
    return {name: controls[name].variable.check(value) for name, value in values.items()}
