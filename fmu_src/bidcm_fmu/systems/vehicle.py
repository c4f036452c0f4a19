"""A whole hybrid car. This wiring serves both Vehicle.ssp and `bidcm drive`."""

from bidcm_fmu.models import battery, dcm_converter, generator, motor_drive, vehicle_supervisor
from bidcm_fmu.system import System, wires_by_name
from bidcm_plant.vehicle.motor_drive import TRACE_END

# In an order in which each can start from the outputs of those before it.
COMPONENTS = {
    "battery": battery.MODEL,
    "converter": dcm_converter.MODEL,
    "generator": generator.MODEL,
    "motor_drive": motor_drive.MODEL,
    "supervisor": vehicle_supervisor.MODEL,
}

SYSTEM = System(
    name="Vehicle",
    description="A hybrid car round the converter, which follows the motor drive's built-in speed trace",
    components=COMPONENTS,
    wires=wires_by_name(COMPONENTS),
    step=1e-3,
    stop_time=TRACE_END,
)
