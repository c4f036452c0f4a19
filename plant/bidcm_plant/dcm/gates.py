"""When each phase's switch is on. Times are seconds into the tick."""

from typing import NamedTuple

from bidcm_plant.kernel import Record, kernel

PERIOD = 50e-6  # s: one tick
LEAST_DUTY = 1e-9  # a shorter pulse could make a window whose length squared underflows


Gates = tuple[bool, bool, bool]


class Pulses(NamedTuple):
    """A phase's switch is on until `tail`, the end of the last tick's pulse, and from `start` to `end`."""

    tail: float
    start: float
    end: float


@kernel
def take_command(p: Record) -> None:
    """Begin a tick. A pulse that is still running is cut short if the polarity changes."""
    p.last_pulse_width = p.pulse_width if p.polarity == p.driven else 0.0
    p.driven = p.polarity
    if p.driven == (1 if p.bucking else -1):
        p.bucking = not p.bucking
        p.current_1, p.current_2, p.current_3 = -p.current_1, -p.current_2, -p.current_3
    duty = min(p.duty + p.duty_injection, 1.0)
    p.pulse_width = duty * PERIOD if p.driven != 0 and duty >= LEAST_DUTY else 0.0


@kernel
def towards_bus(p: Record, forward: float) -> float:
    """The legs count a current or charge as positive in the direction of the last polarity."""
    return 0.0 - forward if p.bucking else forward


@kernel
def pulses(p: Record, phase: int) -> Pulses:
    if phase == 1:  # its period is the tick
        return Pulses(0.0, 0.0, p.pulse_width)
    start = (phase - 1) * p.phase_shift
    return Pulses(p.last_pulse_width - (PERIOD - start), start, start + p.pulse_width)


@kernel
def gates_from(p: Record, time: float) -> tuple[Gates, float]:
    """The gates at `time`, and when the first of them changes or the tick ends."""
    on_1, until_1 = _gate_from(pulses(p, 1), time)
    on_2, until_2 = _gate_from(pulses(p, 2), time)
    on_3, until_3 = _gate_from(pulses(p, 3), time)
    return (on_1, on_2, on_3), min(until_1, until_2, until_3, PERIOD)


@kernel
def _gate_from(gate: Pulses, time: float) -> tuple[bool, float]:
    if time < gate.start:
        return (True, gate.tail) if time < gate.tail else (False, gate.start)
    return (True, gate.end) if time < gate.end else (False, PERIOD)
