"""The controller and the plant, closed in one model."""

from bidcm_fmu.model import Model, join
from bidcm_fmu.models.dcm_plant import MODEL as PLANT
from bidcm_fmu.models.f2808_controller import MODEL as CONTROLLER
from bidcm_plant.dcm import stage

MODEL = Model(
    name="DcmConverter",
    description="The F2808 controller closed round the three-phase stage, for hosts that step at 1 to 100 ms",
    module=__name__,
    tick=CONTROLLER.tick,
    variables=join(PLANT.variables, CONTROLLER.variables),
    on_start=(*PLANT.on_start, *CONTROLLER.on_start),
    before_step=(*PLANT.before_step, *CONTROLLER.before_step),
    # Each part reads the other's outputs of the last tick, as under a co-simulation master. That lag is
    # the DSP's shadowed compare register, and the loop's only added delay.
    on_tick=(*stage.TAKE_GATES, *CONTROLLER.on_tick, *stage.ADVANCE),
    after_step=(*PLANT.after_step, *CONTROLLER.after_step),
    vector_kernels=(*PLANT.vector_kernels, *CONTROLLER.vector_kernels),
    waveform=PLANT.waveform,
)
