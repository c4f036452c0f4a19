"""How one input moves in time: steps and ramps."""

from dataclasses import dataclass

import numpy as np

from bidcm_fmu.model import TICK_TOLERANCE


@dataclass(frozen=True)
class Profile:
    """Moves in order of time, with one element of each array for each. A step ends when it starts."""

    starts: np.ndarray
    ends: np.ndarray
    origins: np.ndarray
    """Where a ramp starts from. NaN means wherever the input is by then."""
    targets: np.ndarray

    @classmethod
    def of_steps(cls, times: np.ndarray, values: np.ndarray) -> "Profile":
        return cls(times, times, values, values)

    @property
    def continues(self) -> bool:
        """The first move is a ramp from the input's initial value."""
        return bool(np.isnan(self.origins[0]))


class Track:
    """A profile in ticks. A move takes effect in the first tick that ends after it, as in an FMU."""

    def __init__(self, profile: Profile, tick: float, initial: float) -> None:
        def in_ticks(times: np.ndarray) -> np.ndarray:
            return np.concatenate([[-1], np.floor(times / tick + TICK_TOLERANCE).astype(np.int64)])

        self._starts = in_ticks(profile.starts)
        self._lengths = in_ticks(profile.ends) - self._starts
        self._targets = np.concatenate([[initial], profile.targets])
        origins = np.where(np.isnan(profile.origins), self._targets[:-1], profile.origins)
        self._rises = self._targets - np.concatenate([[initial], origins])

    def values(self, first: int, count: int) -> np.ndarray:
        """The values in force from tick `first`, and from each of the next `count` - 1."""
        earliest, latest = np.searchsorted(self._starts, [first, first + count - 1], side="right") - 1
        moves = np.arange(earliest, latest + 1)
        spans = np.diff(np.maximum(self._starts[moves], first), append=first + count)
        if not self._lengths[moves].any():
            return np.repeat(self._targets[moves], spans)
        move = np.repeat(moves, spans)
        left = np.maximum(self._starts[move] + self._lengths[move] - np.arange(first, first + count), 0)
        return self._targets[move] - self._rises[move] * (left / np.maximum(self._lengths[move], 1))
