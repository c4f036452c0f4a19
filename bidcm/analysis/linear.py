"""Linear models: from equations to state space, and from there to what a sampling controller sees."""

import math
from collections.abc import Callable, Sequence

import control
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

RELATIVE_STEP = 1e-6  # of central differences


def jacobian(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> np.ndarray:
    steps = np.diag(RELATIVE_STEP * np.maximum(np.abs(at), RELATIVE_STEP))
    return np.column_stack([(function(at + step) - function(at - step)) / (2 * step.sum()) for step in steps])


def held(a: np.ndarray, b: np.ndarray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """The exact step of dx/dt = a·x + b·u while u is held: the matrices that multiply x and u."""
    order = len(a)
    joint = np.zeros((order + b.shape[1],) * 2)
    joint[:order] = np.hstack([a, b])
    step = expm(joint * seconds)
    return step[:order, :order], step[:order, order:]


def sampled(plant: control.StateSpace, period: float, delay: float, mean: bool = False) -> control.StateSpace:
    """A one-input, one-output plant behind a zero-order hold that is `delay` periods late, whole or not.

    The output is read at each period's end, just before a new input; or it is the period's `mean`.
    """
    order = plant.nstates
    # One more state gathers the output's mean. It starts each period from zero.
    a = np.block([[plant.A, np.zeros((order, 1))], [plant.C / period, np.zeros((1, 1))]])
    b = np.vstack([plant.B, plant.D / period])
    whole, fraction = divmod(delay, 1.0)
    early_a, early_b = held(a, b, fraction * period)
    late_a, late_b = held(a, b, (1 - fraction) * period)
    # The last two states are that mean, and the input of the period before.
    step = np.zeros((order + 2, order + 2))
    step[:-1, :order] = (late_a @ early_a)[:, :order]
    step[:-1, -1:] = late_a @ early_b
    reading = np.eye(1, order + 2, order) if mean else np.hstack([plant.C, [[0.0]], plant.D])
    return control.ss(step, np.vstack([late_b, [[1.0]]]), reading, 0, period) * lateness(int(whole), period)


def lateness(ticks: int, period: float) -> control.StateSpace:
    return control.ss(in_delays([0.0] * ticks + [1.0], [1.0], period))


def in_delays(
    numerator: Sequence[float], denominator: Sequence[float], period: float
) -> control.TransferFunction:
    """A transfer function from coefficients of z⁰, z⁻¹, z⁻² and so on."""
    top, bottom = (np.trim_zeros(np.array(side, float), "b") for side in (numerator, denominator))
    length = max(len(top), len(bottom))
    return control.tf(np.pad(top, (0, length - len(top))), np.pad(bottom, (0, length - len(bottom))), period)


def response(system: control.LTI, hertz: ArrayLike) -> np.ndarray:
    """The complex gain at each frequency."""
    s = 2j * math.pi * np.atleast_1d(np.asarray(hertz, float))
    return np.atleast_1d(system(np.exp(s * system.dt) if system.dt else s))


def slowest_time_constant(system: control.LTI) -> float:
    """Of a sampled system, in seconds. Infinite if it is not stable."""
    radius = max(np.abs(system.poles()), default=0.0)
    return math.inf if radius >= 1 else -system.dt / math.log(max(radius, 1e-9))
