"""The summed current of interleaved phases, each a train of straight-sided pulses. Times are in periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

POINTS = 2400  # in a period: a multiple of the numbers of phases


class Pulse(NamedTuple):
    """One phase's current: it rises from `valley` to `peak` for `rise` periods, and falls for `fall`."""

    rise: float
    fall: float
    valley: float
    peak: float

    @property
    def continuous(self) -> bool:
        return self.valley > 0

    def at(self, times: np.ndarray) -> np.ndarray:
        corners = [0, self.rise, self.rise + self.fall]
        return np.interp(times % 1, corners, [self.valley, self.peak, self.valley])

    def share_before(self, time: float) -> float:
        """How much of a period's charge has passed by `time`."""
        times = (np.arange(POINTS) + 0.5) / POINTS
        return float(self.at(times[times < time]).sum() / self.at(times).sum())


def starts(phases: int, interleaved: bool = True) -> list[float]:
    return [phase / phases if interleaved else 0.0 for phase in range(phases)]


def total(pulses: Sequence[Pulse], times: np.ndarray, interleaved: bool = True) -> np.ndarray:
    delays = starts(len(pulses), interleaved)
    return np.sum([pulse.at(times - start) for pulse, start in zip(pulses, delays, strict=True)], axis=0)


def ripple(pulses: Sequence[Pulse], interleaved: bool = True) -> float:
    """The sum's peak to peak. Its extremes are at corners."""
    corners = [
        start + corner
        for pulse, start in zip(pulses, starts(len(pulses), interleaved), strict=True)
        for corner in (0, pulse.rise, pulse.rise + pulse.fall)
    ]
    return float(np.ptp(total(pulses, np.array(corners), interleaved)))
