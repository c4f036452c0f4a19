"""One period of a single leg, with a centred pulse and one sample."""

from bidcm_plant.kernel import Record, kernel
from bidcm_plant.switched.legs import set_gate
from bidcm_plant.switched.meters import close_period
from bidcm_plant.switched.series import Equations
from bidcm_plant.switched.stepper import advance


@kernel
def injected_duty(p: Record) -> float:
    return min(max(p.duty + p.duty_injection, 0.0), 1.0)


@kernel
def run_period(p: Record, equations: Equations, period: float, width: float, pulse: int, rest: int) -> None:
    """The gate is `pulse` for the middle share `width` of the period, and `rest` on either side."""
    rise, fall = 0.5 * (1.0 - width) * period, 0.5 * (1.0 + width) * period
    sampling = (1.0 - p.control_delay) * period
    time = 0.0
    while True:
        if time <= sampling:
            for n in range(len(p.readings)):
                p.samples[n] = p.readings[n]
        if time == period:
            break
        until = period
        for event in (rise, fall, sampling):
            if time < event < until:
                until = event
        set_gate(p, 0, pulse if rise <= time < fall else rest)
        advance(p, equations, time, until)
        time = until
    close_period(p, period)
