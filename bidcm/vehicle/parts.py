"""The vehicle's parts, their wiring, and one table of all their variables."""

from dataclasses import replace

from bidcm_fmu.model import Model
from bidcm_fmu.systems.vehicle import SYSTEM
from bidcm_fmu.table import Kind, Variable, output

PARTS, WIRES, COUPLING_STEP = SYSTEM.components, SYSTEM.wires, SYSTEM.step
OUTPUTS = {variable.name for model in PARTS.values() for variable in model.outputs}

FROM_CYCLE = {"target_speed": "speed", "road_grade": "grade"}
"""The motor drive's inputs, and the fields of a Cycle that feed them."""

POWERS = {
    "battery_power": ("battery_voltage", "battery_current"),
    "generator_power": ("bus_voltage", "generator_current"),
}
"""Signals that no part gives, and their two factors."""


def _variables() -> tuple[Variable, ...]:
    """A parameter that two parts declare is one here, so that both get the same value."""
    rows = [row for model in PARTS.values() for row in (*model.parameters, *model.outputs)]
    rows += [replace(PARTS["motor_drive"].variable(name), kind=Kind.OUTPUT) for name in FROM_CYCLE]
    rows += [PARTS["converter"].variable("coolant_temperature")]
    rows += [output(name, float, "W", " times ".join(factors)) for name, factors in POWERS.items()]
    return tuple({row.name: row for row in rows}.values())


VEHICLE = Model(
    name=SYSTEM.name,
    description="A hybrid car round the converter. This is a table only: each part runs its own kernels",
    module=__name__,
    tick=COUPLING_STEP,
    variables=_variables(),
    on_start=(),
    on_tick=(),
)
