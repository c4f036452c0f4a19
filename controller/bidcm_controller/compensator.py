"""The difference equation that every reference design regulates with, of up to three poles and zeros.

    u[k] = b0·e[k] + b1·e[k−1] + b2·e[k−2] + b3·e[k−3] + a1·u[k−1] + a2·u[k−2] + a3·u[k−3]

A PI controller Kp + Ki·Ts·z/(z − 1) has b0 = Kp + Ki·Ts, b1 = −Kp and a1 = 1.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bidcm_controller.kernel import kernel

ORDER = 3
MEMORY_SHAPE = (2, ORDER)
ERRORS, OUTPUTS = range(2)  # the memory's rows, each with the newest value first
INTEGRATOR_TOLERANCE = 1e-6  # how far rounded coefficients may leave a1 + a2 + a3 from 1
LARGEST_STORED = 1e12  # keeps a law that is itself unstable finite


class AntiWindup(IntEnum):
    NONE = 0
    CLAMP = 1  # the clamped output is the one remembered
    PAUSE = 2  # integration stops while it would deepen saturation


class Law(NamedTuple):
    b: tuple[float, float, float, float]
    a: tuple[float, float, float]
    low: float
    high: float
    anti_windup: int = AntiWindup.CLAMP
    single_precision: bool = False
    """Round as a processor with 32-bit floating point does, bit for bit."""


@kernel
def compensate(law: Law, memory: np.ndarray, error: float) -> float:
    """One sample: the clamped output for `error`."""
    error = _rounded(law, error)
    total = _add_product(law, 0.0, law.b[0], error)
    for age in range(ORDER):
        total = _add_product(law, total, law.b[age + 1], memory[ERRORS, age])
    for age in range(ORDER):
        total = _add_product(law, total, law.a[age], memory[OUTPUTS, age])
    output = _rounded(law, clamp(total, law.low, law.high))

    if law.anti_windup == AntiWindup.CLAMP:
        total = output
    for age in range(ORDER - 1, 0, -1):
        memory[ERRORS, age], memory[OUTPUTS, age] = memory[ERRORS, age - 1], memory[OUTPUTS, age - 1]
    memory[ERRORS, 0], memory[OUTPUTS, 0] = error, clamp(total, -LARGEST_STORED, LARGEST_STORED)

    if law.anti_windup == AntiWindup.PAUSE and total != output:
        integrated = _rounded(law, _rounded(law, integral_gain(law)) * error)
        if (total - output) * integrated > 0.0:
            # Moving every past output by the same amount moves the integrator, and no other pole's state.
            for age in range(ORDER):
                memory[OUTPUTS, age] = _rounded(law, memory[OUTPUTS, age] - integrated)
    return output


@kernel
def integral_gain(law: Law) -> float:
    """What a unit error adds to the integrator in a sample: the residue at z = 1, or 0 with no pole there."""
    a1, a2, a3 = law.a
    slope = a1 + 2.0 * a2 + 3.0 * a3
    if abs(a1 + a2 + a3 - 1.0) > INTEGRATOR_TOLERANCE or abs(slope) < INTEGRATOR_TOLERANCE:
        return 0.0
    return (law.b[0] + law.b[1] + law.b[2] + law.b[3]) / slope


@kernel
def preset(memory: np.ndarray, output: float) -> float:
    """Remember a past of no error at `output`, so that regulation takes over from it with no bump."""
    for age in range(ORDER):
        memory[ERRORS, age], memory[OUTPUTS, age] = 0.0, output
    return output


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def _add_product(law: Law, total: float, coefficient: float, value: float) -> float:
    return _rounded(law, total + _rounded(law, _rounded(law, coefficient) * value))


@kernel
def _rounded(law: Law, value: float) -> float:
    return np.float64(np.float32(value)) if law.single_precision else value


def respond(law: Law, errors: ArrayLike) -> np.ndarray:
    """The outputs for a sequence of errors, from rest."""
    memory = np.zeros(MEMORY_SHAPE)
    return np.array([compensate(law, memory, error) for error in np.asarray(errors, float)])
