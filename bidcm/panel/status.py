"""What the converter last reported."""

import math

from bidcm.can.database import decode_status
from bidcm.can.identifiers import FRAME_BYTES, STATUS_FRAMES, Frame
from bidcm_controller.f2808.scaling import TICK
from bidcm_controller.f2808.status import PUBLISHED_STATUS_TICKS

LONGEST_AGE = 1.2 * PUBLISHED_STATUS_TICKS * TICK  # s, after which a reading is shown as unknown
READINGS = tuple(name for frame in STATUS_FRAMES for name in decode_status(frame, bytes(FRAME_BYTES)))


class Status:
    def __init__(self) -> None:
        self._readings: dict[Frame, dict[str, float]] = {}
        self._heard = dict.fromkeys(STATUS_FRAMES, -math.inf)

    def take(self, frame: Frame, payload: bytes, time: float) -> None:
        self._readings[frame] = {
            name: round(value, 2) for name, value in decode_status(frame, payload).items()
        }
        self._heard[frame] = time

    def readings(self, time: float) -> dict[str, float]:
        recent = (
            values for frame, values in self._readings.items() if time - self._heard[frame] < LONGEST_AGE
        )
        return {name: value for values in recent for name, value in values.items()}

    def age(self, time: float) -> float | None:
        """Seconds since the older of the two frames, or None before both have come."""
        age = time - min(self._heard.values())
        return age if math.isfinite(age) else None
