"""The summed current of interleaved phases, each a train of straight-sided pulses. Times are in periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Ramp(NamedTuple):
    """A current that runs from `first` to `last` between `start` and `end`, in each period."""

    start: float
    end: float
    first: float
    last: float

    @property
    def charge(self) -> float:
        return (self.end - self.start) * (self.first + self.last) / 2

    def charge_before(self, time: float) -> float:
        elapsed = min(max(time, self.start), self.end) - self.start
        slope = (self.last - self.first) / (self.end - self.start) if elapsed else 0.0
        return elapsed * (self.first + slope * elapsed / 2)

    def above_mean(self, delay: float) -> float:
        """The charge on a capacitor at a period's end, above its mean, if the ramp comes `delay` later.

        That is the current's moment about the middle of the period.
        """
        about_start = (self.end - self.start) ** 2 * (self.first + 2 * self.last) / 6
        overrun = self.charge - self.charge_before(1 - delay)  # it comes early in the next period
        return about_start + self.charge * (self.start + delay - 0.5) - overrun


class Pulse(NamedTuple):
    """One phase's current: it rises from `valley` to `peak` for `rise` periods, and falls for `fall`."""

    rise: float
    fall: float
    valley: float
    peak: float

    @property
    def continuous(self) -> bool:
        return self.valley > 0

    @property
    def rising(self) -> Ramp:
        return Ramp(0.0, self.rise, self.valley, self.peak)

    @property
    def falling(self) -> Ramp:
        return Ramp(self.rise, self.rise + self.fall, self.peak, self.valley)

    def through_bus(self, polarity: int) -> Ramp:
        """The bus gets a boost's fall, and gives a buck's rise."""
        return self.falling if polarity > 0 else self.rising

    def at(self, times: np.ndarray) -> np.ndarray:
        corners = [0, self.rise, self.rise + self.fall]
        return np.interp(times % 1, corners, [self.valley, self.peak, self.valley])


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
