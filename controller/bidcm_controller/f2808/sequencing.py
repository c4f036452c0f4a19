"""What both firmwares do alike round their regulators: states, soft start and the choice of a limit."""

from bidcm_controller.f2808.codes import Fault, Regulator, State
from bidcm_controller.f2808.scaling import MOST_COMPARE
from bidcm_controller.kernel import Record, kernel

SOFT_START_SHIFT = 3
SOFT_START_END = MOST_COMPARE << SOFT_START_SHIFT  # ticks: 0.75 s


@kernel
def clamp(number: int, least: int, most: int) -> int:
    return min(max(number, least), most)


@kernel
def flag(fault: Fault, present: bool) -> int:
    """The fault's bit in the fault word if it is present, else 0."""
    return int(present) << fault.value


@kernel
def reported_state(commanded: int, faults: int) -> int:
    return State.FAULT.value if faults != 0 and commanded != State.RESET else commanded


@kernel
def take_charge(c: Record, regulator: Regulator, demand: int) -> int:
    c.active_regulator = regulator.value
    return demand


@kernel
def limit(c: Record, demand: int, regulator: Regulator, most: int) -> int:
    """The smaller demand wins, and its regulator is in charge."""
    return take_charge(c, regulator, most) if most < demand else demand


@kernel
def raise_soft_start(c: Record) -> None:
    c.soft_start = min(c.soft_start + 1, SOFT_START_END)


@kernel
def soft_start_compare(c: Record) -> int:
    """The greatest compare value that the soft start allows."""
    return c.soft_start >> SOFT_START_SHIFT
