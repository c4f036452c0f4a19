"""The controller and the plant as two FMUs."""

from bidcm_fmu.models.dcm_plant import MODEL as PLANT
from bidcm_fmu.models.f2808_controller import MODEL as CONTROLLER
from bidcm_fmu.system import System, wires_by_name

COMPONENTS = {"controller": CONTROLLER, "plant": PLANT.with_defaults({"load_power": 6e3})}

SYSTEM = System(
    name="ConverterLoop",
    description="The F2808 controller holds the plant's bus against a load",
    components=COMPONENTS,
    wires=wires_by_name(COMPONENTS),
    step=CONTROLLER.tick,
    stop_time=0.5,
)
