"""First-order lags, stepped so that any time constant is stable, down to zero.

Ratios of polynomials stand in for the exponential (its (2, 3) Padé form). They are quicker, and give the
same bits on every platform.
"""

from bidcm_plant.kernel import kernel


@kernel
def lag_weight(step: float, time_constant: float) -> float:
    """Where a lag's mean over a step lies between its start (0) and end (1): ½ if slow, 1 if instant."""
    slow, mixed, fast = time_constant * time_constant, time_constant * step, step * step
    return (30.0 * slow + 8.0 * mixed + fast) / (60.0 * slow + 6.0 * mixed + fast)


@kernel
def lag_share(step: float, time_constant: float) -> float:
    """The share of its distance to a held input that a lag covers in a step: 1 − exp(−step / τ)."""
    return step / (time_constant + lag_weight(step, time_constant) * step)
