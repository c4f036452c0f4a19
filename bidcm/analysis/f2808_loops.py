"""The F2808 converter's loops: bus voltage and current in both directions, and the float voltage."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from statistics import fmean

import control

from bidcm.analysis.dcm_stage import BOOST, BUCK, PHASES, TYPICAL_POWER, Stage, State
from bidcm.analysis.f2808_regulators import CURRENT, FLOAT, VOLTAGE, Regulator, tune_voltage
from bidcm.analysis.linear import in_delays, sampled
from bidcm.analysis.loop import Loop, OutOfReach, Probe, Settings, SmallSignal, Target
from bidcm.analysis.triangles import starts
from bidcm.results.figures import Figure
from bidcm_controller.f2808 import published
from bidcm_controller.f2808.codes import Mode
from bidcm_controller.f2808.commands import MOST_BUS_SETPOINT, MOST_CURRENT_SETPOINT
from bidcm_controller.f2808.scaling import (
    COUNTS_PER_AMPERE,
    COUNTS_PER_VOLT,
    LEAST_COMPARE,
    MOST_COMPARE,
    PERIOD,
    TICK,
    WORDS_PER_UNIT,
)
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Value

MODEL = "DcmConverter"
MOST_BUS = MOST_BUS_SETPOINT / COUNTS_PER_VOLT  # V
MOST_CURRENT = MOST_CURRENT_SETPOINT / COUNTS_PER_AMPERE  # A
DUTY_RANGE = (LEAST_COMPARE / PERIOD, MOST_COMPARE / PERIOD)
LOADS = ("load_conductance", "load_power", "load_current")
FIRMWARE_TICKS = 2  # a duty that is computed in tick k drives period k + 2

WIDEST_LIMITS = {"boost_current_setpoint": MOST_CURRENT, "buck_current_setpoint": MOST_CURRENT}

# The hybrid modes' usual surroundings: a generator behind 2 S, and a resistive 15 kW at 700 V.
HYBRID_GENERATOR = 2.0  # S
HYBRID_LOAD = 15e3 / 700**2  # S
FLOAT_HEADROOM = 30.0  # V above the battery, so that the float regulator stays out of a current loop
FLOATING_BATTERY = 0.5  # Ω

# Any real ADC has this much noise, and an analyser needs it to see below one code.
DITHER = {"adc_noise": 0.5}
DUTY_SWING = 0.15  # of the duty. The current goes with its square, which leaves the fundamental alone.
SWING = 0.2  # of the current, or of what it adds to the battery's voltage
CONTINUOUS_SWING = 0.1  # of the valley current
BUS_SWING = 4.0  # V
TRUNCATED_STEPS = 2.25  # how many of a published regulator's steps a sine must span


def _voltage_loop(polarity: int, s: Settings) -> SmallSignal:
    stage = Stage(s, polarity)
    x = stage.holding_bus(min(s.bus_voltage_setpoint, MOST_BUS))
    _require_below_limit(stage, x)
    swing = BUS_SWING if s.published_firmware else min(BUS_SWING, s.large_error / 2) or BUS_SWING
    return _small_signal(stage, x, VOLTAGE, polarity * _sensed_voltage(stage, x, stage.bus_at_tick), swing)


def _current_loop(polarity: int, s: Settings) -> SmallSignal:
    stage = Stage(s, polarity)
    x = stage.holding_current(_current_setpoint(stage))
    if polarity == BOOST and x.bus >= min(s.bus_voltage_setpoint, MOST_BUS):
        raise OutOfReach(f"the bus would be at {x.bus:.4g} V, so its voltage limit is in charge")
    if polarity == BUCK and not s.published_firmware and x.battery >= s.battery_voltage_setpoint:
        raise OutOfReach(f"the battery would be at {x.battery:.4g} V, so its float voltage is in charge")
    pole = math.exp(-2 * math.pi * s.current_sensor_bandwidth * TICK)
    mean = sampled(stage.linearised(x, lambda x: x.current), TICK, _delay(stage, x), mean=True)
    plant = control.ss(in_delays([1 - pole], [1, -pole], TICK)) * mean
    return _small_signal(stage, x, CURRENT, plant, SWING * x.current)


def _float_loop(s: Settings) -> SmallSignal:
    rise = s.battery_voltage_setpoint - s.battery_open_circuit_voltage
    if s.published_firmware:
        raise OutOfReach("the published firmware does not measure the battery, so it has no such loop")
    if rise <= 0 or s.battery_resistance == 0:
        raise OutOfReach("it needs a battery with some resistance, below battery_voltage_setpoint")
    stage = Stage(s, BUCK)
    x = stage.holding_current(rise / s.battery_resistance)
    _require_below_limit(stage, x)
    return _small_signal(stage, x, FLOAT, _sensed_voltage(stage, x, lambda x: x.battery), SWING * rise)


def _current_setpoint(stage: Stage) -> float:
    s = stage.settings
    return min(s.boost_current_setpoint if stage.polarity == BOOST else s.buck_current_setpoint, MOST_CURRENT)


def _current_trip(stage: Stage) -> float:
    s, boosting = stage.settings, stage.polarity == BOOST
    if s.published_firmware:
        return (published.BOOST_CURRENT_TRIP if boosting else published.BUCK_CURRENT_TRIP) / COUNTS_PER_AMPERE
    return s.boost_current_trip if boosting else s.buck_current_trip


def _require_below_limit(stage: Stage, x: State) -> None:
    if x.current >= (limit := _current_setpoint(stage)):
        raise OutOfReach(f"it needs {x.current:.4g} A, so the current limit of {limit:g} A is in charge")


def _delay(stage: Stage, x: State) -> float:
    """In ticks. A new duty acts at each phase's turn-off, where a zero-order hold has its middle."""
    mean_start = fmean(starts(PHASES, stage.settings.interleaved))
    return FIRMWARE_TICKS + mean_start + x.duty - 0.5


def _sensed_voltage(stage: Stage, x: State, node: Callable[[State], float]) -> control.StateSpace:
    corner = 2 * math.pi * stage.settings.voltage_sensor_bandwidth
    return sampled(control.ss(-corner, corner, 1, 0) * stage.linearised(x, node), TICK, _delay(stage, x))


def _small_signal(
    stage: Stage, x: State, regulator: Regulator, plant: control.StateSpace, swing: float
) -> SmallSignal:
    low, high = DUTY_RANGE
    if not low < x.duty < high:
        raise OutOfReach(f"it needs a duty of {x.duty:.3g}, and the firmware gives {low:g} to {high:g}")
    s, pulse, notes = stage.settings, stage.pulse(x), []
    if x.current >= (trip := _current_trip(stage)):
        raise OutOfReach(f"it needs {x.current:.4g} A, and the firmware trips at {trip:g} A")
    duty_swing = DUTY_SWING * x.duty
    if pulse.continuous:
        duty_swing *= CONTINUOUS_SWING * pulse.valley / pulse.peak
        notes.append("The phases conduct continuously here, which the firmware was not made for.")
    else:
        duty_swing = min(duty_swing, x.duty * max(1 / (pulse.rise + pulse.fall) - 1, DUTY_SWING / 10))
    resolution = regulator.resolution(s)
    if s.published_firmware and regulator is VOLTAGE:
        notes.append(
            f"The published integrator sees the bus in steps of {resolution:.0f} V. The calculation ignores "
            "them; the injected sine must span them, so it is no small signal and agrees only roughly."
        )
    return SmallSignal(
        plant,
        regulator.transfer_function(s),
        point=(
            Figure("duty", x.duty),
            Figure("battery_voltage", x.battery, "V"),
            Figure("bus_voltage", x.bus, "V"),
            Figure("battery_current", stage.polarity * x.current, "A"),
            Figure("peak_current", pulse.peak, "A"),
            Figure("conducting_share", pulse.rise + pulse.fall),
        ),
        command_range=DUTY_RANGE,
        command_swing=duty_swing,
        feedback_swing=max(swing, TRUNCATED_STEPS * resolution) if s.published_firmware else swing,
        resolution=resolution,
        feedback_sign=1 if regulator is FLOAT else stage.polarity,
        setpoint_sign=stage.polarity if regulator is CURRENT else 1,
        start={"initial_bus_voltage": x.bus},
        notes=tuple(notes),
    )


def _electric(polarity: int, s: Settings, power: float | None) -> Mapping[str, Value]:
    """A resistor in boost and constant power in buck, unless the caller has set a load."""
    if any(getattr(s, name) for name in LOADS):
        if power is not None:
            raise BadInput("give either a power or the load inputs, not both")
        return DITHER | WIDEST_LIMITS
    watts = power or TYPICAL_POWER[polarity]
    bus = min(max(s.bus_voltage_setpoint, 1.0), MOST_BUS)
    load = {"load_conductance": watts / bus**2} if polarity == BOOST else {"load_power": -watts}
    return DITHER | WIDEST_LIMITS | load


def _hybrid(s: Settings) -> dict[str, Value]:
    load = {} if any(getattr(s, name) for name in LOADS) else {"load_conductance": HYBRID_LOAD}
    return {**DITHER, **load, "generator_conductance": HYBRID_GENERATOR, "bus_voltage_setpoint": MOST_BUS}


def _amperes(polarity: int, s: Settings, power: float | None) -> float:
    """To the resolution of a command word."""
    exact = (power or TYPICAL_POWER[polarity]) / max(s.battery_open_circuit_voltage, 1.0)
    return round(exact * WORDS_PER_UNIT) / WORDS_PER_UNIT


def _boosting(s: Settings, power: float | None) -> Mapping[str, Value]:
    return _hybrid(s) | {"boost_current_setpoint": _amperes(BOOST, s, power)}


def _charging(s: Settings, power: float | None) -> Mapping[str, Value]:
    # The published float regulator reads the command word, and gives way only while that is low.
    lowered = published.FLOAT_WORD / WORDS_PER_UNIT - FLOAT_HEADROOM
    limit = lowered if s.published_firmware else s.battery_open_circuit_voltage + FLOAT_HEADROOM
    return _hybrid(s) | {"buck_current_setpoint": _amperes(BUCK, s, power), "battery_voltage_setpoint": limit}


def _floating(s: Settings, power: float | None) -> Mapping[str, Value]:
    rise = FLOATING_BATTERY * _amperes(BUCK, s, power)
    setpoint = s.battery_open_circuit_voltage + rise
    return _hybrid(s) | {"battery_resistance": FLOATING_BATTERY, "battery_voltage_setpoint": setpoint}


def _probe(feedback: tuple[str, ...], setpoint: str, ramped: tuple[str, ...] = ()) -> Probe:
    return Probe(
        "duty_injection",
        "duty",
        feedback,
        setpoint,
        settling=4.0,  # the published firmware is slow
        command_step=1 / PERIOD,
        feedback_lag=1,
        command_lag=1,
        steady=("active_regulator", "polarity", "faults"),
        ramped=ramped,
    )


def _loops(polarity: int, direction: str) -> tuple[Loop, Loop]:
    setpoint = f"{direction}_current_setpoint"
    currents = tuple(f"phase_current_{n + 1}" for n in range(PHASES))
    voltage = Loop(
        MODEL,
        f"voltage-{direction}",
        f"Bus voltage in electric mode, in {direction}",
        partial(_voltage_loop, polarity),
        _probe(("bus_voltage",), "bus_voltage_setpoint", ramped=LOADS),
        band=(1.0, 5e3),
        selects={"command_mode": Mode.ELECTRIC.value},
        conditions=partial(_electric, polarity),
        target=Target(50.0, 85.0) if polarity == BOOST else None,
        tune=tune_voltage,
    )
    current = Loop(
        MODEL,
        f"current-{direction}",
        f"Battery current in hybrid {direction}",
        partial(_current_loop, polarity),
        _probe(currents, setpoint, ramped=(setpoint,)),
        band=(2.0, 5e3),
        selects={"command_mode": (Mode.HYBRID_BOOST if polarity == BOOST else Mode.HYBRID_BUCK).value},
        conditions=_boosting if polarity == BOOST else _charging,
        target=Target(100.0, 95.0) if polarity == BOOST else None,
        tune=CURRENT.tune,
    )
    return voltage, current


LOOPS = (
    *_loops(BOOST, "boost"),
    *_loops(BUCK, "buck"),
    Loop(
        MODEL,
        "float",
        "Battery voltage in hybrid buck",
        _float_loop,
        _probe(("battery_voltage",), "battery_voltage_setpoint"),
        band=(1.0, 5e3),
        selects={"command_mode": Mode.HYBRID_BUCK.value},
        conditions=_floating,
        tune=FLOAT.tune,
    ),
)
