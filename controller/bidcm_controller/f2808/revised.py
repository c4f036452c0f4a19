"""The firmware as the thesis describes it.

Each regulator is a PI whose integral is a lagged copy of the demand that was really applied. In charge,
that is K·(1 − (1 − 1/a)·z⁻¹)/(1 − z⁻¹), with the zero set by the lag of `a` ticks. Overruled, it waits
K·error above the applied demand, so it cannot wind up and it takes over without a bump.
"""

from bidcm_controller.f2808.adc import boost_current, temperature_level, voltage_level
from bidcm_controller.f2808.codes import Fault, Mode, Polarity, Regulator, State
from bidcm_controller.f2808.commands import LINK_TIMEOUT, bus_error, current_setpoint
from bidcm_controller.f2808.scaling import (
    COUNTS_PER_AMPERE,
    COUNTS_PER_VOLT,
    EXTRA_BITS,
    LEAST_COMPARE,
    VOLTAGE_COUNTS_PER_WORD,
    VOLTAGE_ZERO,
)
from bidcm_controller.f2808.sequencing import (
    clamp,
    flag,
    limit,
    raise_soft_start,
    reported_state,
    soft_start_compare,
    take_charge,
)
from bidcm_controller.kernel import Record, kernel

# An integral is a 19-bit demand, a sign and these fraction bits. Its update is one 32 × 32-bit product.
FRACTION_BITS = 10
RATE_BITS = 24
CURRENT_GAIN_BITS = 8  # the current gain is near 1, and so is given in 256ths


@kernel
def configure(c: Record) -> None:
    """Turn the parameters into the constants that would be compiled into the DSP."""
    c.voltage_rate = (1 << RATE_BITS) // c.voltage_integral_ticks
    c.current_rate = (1 << RATE_BITS) // c.current_integral_ticks
    c.float_rate = (1 << RATE_BITS) // c.float_integral_ticks
    c.large_error_counts = int(COUNTS_PER_VOLT * c.large_error)
    c.boost_trip_counts = int(COUNTS_PER_AMPERE * c.boost_current_trip)
    c.buck_trip_counts = int(COUNTS_PER_AMPERE * c.buck_current_trip)
    c.temperature_trip_counts = int(temperature_level(c.temperature_trip))
    c.bus_trip_counts = int(voltage_level(c.bus_voltage_trip))
    c.battery_trip_counts = int(voltage_level(c.battery_voltage_trip))


@kernel
def control(c: Record) -> None:
    """One tick, after sampling."""
    c.compare = c.next_compare
    commanded = c.voltage_frame_seen and c.current_frame_seen
    state = c.commanded_state if commanded else State.STANDBY.value
    c.faults = _present_faults(c) | (0 if state == State.RESET else c.faults)
    c.state = reported_state(state, c.faults)
    if c.state == State.RUN:
        _run(c)
    else:
        _stop(c)
        if commanded:  # a warm start lasts until the first commands
            c.soft_start = 0


@kernel
def _present_faults(c: Record) -> int:
    current = boost_current(c)
    return (
        flag(Fault.OVER_CURRENT, (current > c.boost_trip_counts) | (-current > c.buck_trip_counts))
        | flag(Fault.OVER_TEMPERATURE, c.temperature_counts > c.temperature_trip_counts)
        | flag(Fault.BUS_OVER_VOLTAGE, c.bus_counts > c.bus_trip_counts)
        | flag(Fault.BATTERY_OVER_VOLTAGE, c.battery_counts > c.battery_trip_counts)
        | flag(Fault.LINK_LOST, max(c.voltage_frame_age, c.current_frame_age) > LINK_TIMEOUT)
        | flag(Fault.INVALID_MODE, c.commanded_mode == Mode.INVALID)
    )


@kernel
def _stop(c: Record) -> None:
    c.polarity = Polarity.OFF.value
    c.active_regulator = Regulator.NONE.value
    c.compare = c.next_compare = 0
    c.voltage_integral = c.current_integral = c.float_integral = 0


@kernel
def _run(c: Record) -> None:
    c.mode = c.commanded_mode
    raise_soft_start(c)
    bus_demand = _ovr(c)
    _steer(c, bus_demand)
    if c.mode == Mode.ELECTRIC:
        demand = take_charge(c, Regulator.OVR_N, abs(bus_demand))
    elif c.mode == Mode.HYBRID_BOOST:
        demand = take_charge(c, Regulator.OVR_Z, bus_demand)
    else:
        demand = take_charge(c, Regulator.IVR, _ivr(c))
    demand = limit(c, demand, Regulator.ICR, _icr(c))
    demand = max(limit(c, demand, Regulator.SOFT_START, soft_start_compare(c) << EXTRA_BITS), 0)
    _track(c, demand)
    compare = demand >> EXTRA_BITS
    c.next_compare = max(compare, LEAST_COMPARE) if compare > 0 else 0


@kernel
def _steer(c: Record, bus_demand: int) -> None:
    """Choose the polarity. A duty that suited the other direction reaches neither switches nor limits."""
    if c.mode == Mode.ELECTRIC:
        boosting = bus_demand > 0 or (bus_demand == 0 and c.polarity != Polarity.BUCK)
    else:
        boosting = c.mode == Mode.HYBRID_BOOST
    polarity = Polarity.BOOST.value if boosting else Polarity.BUCK.value
    if polarity != c.polarity:
        c.polarity = polarity
        c.compare = c.current_integral = c.float_integral = 0
        if c.mode != Mode.ELECTRIC:
            c.voltage_integral = 0


@kernel
def _ovr(c: Record) -> int:
    """Signed, positive to boost. The plant's gain falls with the duty, so large errors get more."""
    error = bus_error(c)
    excess = error - clamp(error, -c.large_error_counts, c.large_error_counts)
    return (c.voltage_integral >> FRACTION_BITS) + c.voltage_gain * (
        error + (c.large_error_factor - 1) * excess
    )


@kernel
def _icr(c: Record) -> int:
    setpoint = current_setpoint(c, c.polarity == Polarity.BOOST)
    if setpoint <= 0:  # the sensors' offset must not keep a trickle going
        return 0
    error = setpoint - c.polarity * boost_current(c)
    return (c.current_integral >> FRACTION_BITS) + ((c.current_gain * error) >> CURRENT_GAIN_BITS)


@kernel
def _ivr(c: Record) -> int:
    error = VOLTAGE_COUNTS_PER_WORD * c.battery_word - (c.battery_counts - VOLTAGE_ZERO)
    return (c.float_integral >> FRACTION_BITS) + c.float_gain * error


@kernel
def _track(c: Record, applied: int) -> None:
    c.voltage_integral = _follow(c.voltage_integral, c.polarity * applied, c.voltage_rate)
    c.current_integral = _follow(c.current_integral, applied, c.current_rate)
    c.float_integral = _follow(c.float_integral, applied, c.float_rate)


@kernel
def _follow(integral: int, applied: int, rate: int) -> int:
    return integral + ((((applied << FRACTION_BITS) - integral) * rate) >> RATE_BITS)
