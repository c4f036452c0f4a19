"""Between the model's variables and the frames' bytes, by the firmware's own packing."""

from bidcm.can.identifiers import FRAME_BYTES, Frame
from bidcm_controller.f2808 import command_frames
from bidcm_controller.f2808.command_frames import value_of
from bidcm_controller.f2808.scaling import CURRENT_WORD_ZERO, TICK
from bidcm_controller.f2808.status import PUBLISHED_STATUS_TICKS, REVISED_STATUS_TICKS
from bidcm_fmu.instance import Instance
from bidcm_fmu.table import Value

CYCLE_TICKS = REVISED_STATUS_TICKS  # commands are sent as often as status
CYCLE = CYCLE_TICKS * TICK  # s

CARRIED = {
    Frame.VOLTAGE_COMMAND: (
        "command_state",
        "command_mode",
        "battery_voltage_setpoint",
        "bus_voltage_setpoint",
    ),
    Frame.CURRENT_COMMAND: ("buck_current_setpoint", "boost_current_setpoint"),
}
"""The inputs in each command frame."""

ARRIVES = {Frame.VOLTAGE_COMMAND: "voltage_frame_up", Frame.CURRENT_COMMAND: "current_frame_up"}
"""With `link_up`, the input that is true in a tick in which the frame arrives."""

STATUS_PAYLOADS = {Frame.STATE_STATUS: "state_frame", Frame.CURRENT_STATUS: "currents_frame"}
"""Where the firmware keeps the status that it sent last."""


def unpack_command(frame: Frame, payload: bytes) -> dict[str, Value]:
    number = int.from_bytes(payload, "little")
    values: tuple[Value, ...]
    if frame is Frame.VOLTAGE_COMMAND:
        state, mode, battery, bus = command_frames.unpack_voltages(number)
        values = state, mode, value_of(battery, 0), value_of(bus, 0)
    else:
        buck, boost = command_frames.unpack_currents(number)
        values = 0.0 - value_of(buck, CURRENT_WORD_ZERO), value_of(boost, CURRENT_WORD_ZERO)
    return dict(zip(CARRIED[frame], values, strict=True))


def ticks_to_status(converter: Instance) -> int:
    """After this many more ticks the firmware has just sent its status."""
    period = PUBLISHED_STATUS_TICKS if converter["published_firmware"] else REVISED_STATUS_TICKS
    return period - converter["status_timer"]


def last_status(converter: Instance) -> dict[Frame, bytes]:
    return {frame: as_bytes(converter[name]) for frame, name in STATUS_PAYLOADS.items()}


def as_bytes(payload: int) -> bytes:
    return payload.to_bytes(FRAME_BYTES, "little", signed=True)
