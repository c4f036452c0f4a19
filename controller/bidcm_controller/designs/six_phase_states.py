"""The six-phase converter's state machine, and with it the contactor."""

from enum import IntEnum

from bidcm_controller.kernel import Record, kernel

PRECHARGED = 0.98  # of the source's voltage
QUIET_PERIODS = 2  # the timer runs one more period of pulses, and the last of them ends in the next


class State(IntEnum):
    OFF = 0
    PRECHARGE = 1
    READY = 2
    CHARGE = 3
    DISCHARGE = 4
    FAULT = 5
    STOPPING = 6


class Selector(IntEnum):
    IDLE = 0
    CHARGE = 1
    DISCHARGE = 2


class Fault(IntEnum):
    """Bit numbers in the fault word."""

    CURRENT_PERSISTS = 0
    PRECHARGE_TIMEOUT = 1


@kernel
def power_up(c: Record) -> None:
    c.quiet_periods = QUIET_PERIODS
    if c.switch_on:
        c.state = State.READY if c.warm_start else State.PRECHARGE
    _drive_contactor(c)


@kernel
def sequence(c: Record, storage_voltage: float) -> None:
    """Once in each period."""
    quiet = not is_converting(c) and abs(c.storage_current) <= c.zero_current
    c.quiet_periods = min(c.quiet_periods + 1, QUIET_PERIODS) if quiet else 0
    c.storage_full = storage_voltage > c.upper_threshold - c.storage_full * c.threshold_hysteresis
    c.storage_empty = storage_voltage < c.lower_threshold + c.storage_empty * c.threshold_hysteresis

    c.time_in_state += c.period
    following = _next_state(c, storage_voltage)
    if following != c.state:
        c.state, c.time_in_state = following, 0.0
    _drive_contactor(c)
    c.fault_current_persists = c.faults >> Fault.CURRENT_PERSISTS & 1
    c.fault_precharge_timeout = c.faults >> Fault.PRECHARGE_TIMEOUT & 1


@kernel
def is_converting(c: Record) -> bool:
    return c.state == State.CHARGE or c.state == State.DISCHARGE


@kernel
def _next_state(c: Record, storage_voltage: float) -> State:
    at_rest = c.quiet_periods == QUIET_PERIODS
    if c.state == State.FAULT:
        if c.clear_fault and not c.contactor_closed:
            c.faults = 0
        return State.FAULT if c.faults else State.OFF

    if not c.contactor_closed:
        if not c.switch_on:
            return State.OFF
        # Below the store's voltage, closing would send an inrush through the upper diodes.
        if c.state == State.PRECHARGE and c.bus_voltage >= max(
            PRECHARGED * c.bus_source_voltage, storage_voltage
        ):
            return State.READY
        if c.state == State.PRECHARGE and c.time_in_state > c.precharge_timeout:
            return _trip(c, Fault.PRECHARGE_TIMEOUT)
        return State.PRECHARGE

    if c.state == State.STOPPING:
        if at_rest:
            return State.OFF
        return _trip(c, Fault.CURRENT_PERSISTS) if c.time_in_state > c.stopping_timeout else State.STOPPING
    if not c.switch_on:
        return State.STOPPING
    if c.selector == Selector.CHARGE and not c.storage_full and (at_rest or c.state == State.CHARGE):
        return State.CHARGE
    if c.selector == Selector.DISCHARGE and not c.storage_empty and (at_rest or c.state == State.DISCHARGE):
        return State.DISCHARGE
    return State.READY


@kernel
def _trip(c: Record, fault: Fault) -> State:
    c.faults |= 1 << fault
    return State.FAULT


@kernel
def _drive_contactor(c: Record) -> None:
    """It opens only at zero current, even in a fault."""
    c.precharging = c.state == State.PRECHARGE
    if c.state == State.FAULT:
        c.contactor_closed = c.contactor_closed and c.quiet_periods < QUIET_PERIODS
    else:
        c.contactor_closed = c.state != State.OFF and not c.precharging
