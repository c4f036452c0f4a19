"""When each phase's switch is on. Times are seconds into the tick."""

from typing import NamedTuple

from bidcm_plant.kernel import Record, kernel

PERIOD = 50e-6  # s: one tick
LEAST_DUTY = 1e-9  # a shorter pulse could make a window whose length squared underflows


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
def is_on(gate: Pulses, time: float) -> bool:
    return time < gate.tail or gate.start <= time < gate.end


@kernel
def next_edge(p: Record, time: float) -> float:
    """The first gate edge after `time`, or the end of the tick."""
    return min(
        _edge_after(pulses(p, 1), time), _edge_after(pulses(p, 2), time), _edge_after(pulses(p, 3), time)
    )


@kernel
def _edge_after(gate: Pulses, time: float) -> float:
    if time < gate.start:
        return gate.tail if time < gate.tail else gate.start
    return min(gate.end, PERIOD) if time < gate.end else PERIOD
