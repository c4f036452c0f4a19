"""The six-phase converter's loops. They are sampled once in a period, whose length the peak current sets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import control
import numpy as np

from bidcm.analysis import triangles
from bidcm.analysis.compensator import pi_gains
from bidcm.analysis.linear import in_delays, lateness, sampled
from bidcm.analysis.loop import Loop, OutOfReach, Probe, Settings, SmallSignal, Target
from bidcm.analysis.triangles import Pulse, Ramp
from bidcm.results.figures import Figure
from bidcm_controller.designs.six_phase import CLOCK, LONGEST_PERIOD, SHORTEST_PERIOD, Regulation
from bidcm_controller.designs.six_phase_states import Selector
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Value
from bidcm_plant.designs.six_phase import PHASES

MODEL = "SixPhaseConverter"
BUS_CURRENT = 12.0  # A, for the voltage loop: it takes about the rated storage current
SWING = 0.02  # of the current: less than the idle share of a period, and than the limit on its shrinking
BUS_SWING = 0.2  # V


@dataclass(frozen=True)
class Boundary:
    """The steady state at the conduction boundary. `current` is the store's, in the selected direction."""

    settings: Settings
    current: float
    bus: float

    def __post_init__(self) -> None:
        if self.current <= 0:
            raise OutOfReach(f"the storage current is {self.current:g} A in the selected direction")
        if not 0 < self.storage < self.bus:
            raise OutOfReach(
                f"the store is at {self.storage:g} V, and must be between 0 and the bus's {self.bus:g} V"
            )

    @property
    def direction(self) -> int:
        return direction_of(self.settings)

    @property
    def storage(self) -> float:
        s = self.settings
        return s.storage_open_circuit_voltage - self.direction * self.current * s.storage_resistance

    @property
    def current_per_peak(self) -> float:
        return PHASES / (2 * self.settings.period_factor)

    @property
    def peak(self) -> float:
        return self.current / self.current_per_peak

    @property
    def times(self) -> tuple[float, float]:
        """The seconds for which the switch conducts, and then the diode."""
        flux = self.peak * self.settings.inductance
        across_store, across_difference = flux / self.storage, flux / (self.bus - self.storage)
        return (across_store, across_difference) if self.direction > 0 else (across_difference, across_store)

    @property
    def period(self) -> float:
        return self.settings.period_factor * sum(self.times)

    @property
    def pulse(self) -> Pulse:
        return Pulse(self.times[0] / self.period, self.times[1] / self.period, 0.0, self.peak)

    @property
    def ripple(self) -> float:
        """Of the storage current: peak to peak, over its mean."""
        return triangles.ripple([self.pulse] * PHASES) / self.current

    def peak_to_current(self, *ramps: Ramp) -> control.StateSpace:
        """To the next period's mean of these parts of the pulses, scaled to the storage current.

        That mean is a charge over the period. The charge goes with the peak's square and the period with the
        peak; and the later phases leave some of their charge to the period after.
        """
        in_time = sum(ramp.charge_before(1 - start) for ramp in ramps for start in triangles.starts(PHASES))
        own = in_time / (PHASES * sum(ramp.charge for ramp in ramps))
        weights = self.current_per_peak * np.array([2 * own - 1, 2 * (1 - own)])
        return control.ss(in_delays([0, *weights], [1], self.period))


def direction_of(s: Settings) -> int:
    """+1 from the store to the bus."""
    if s.selector not in (Selector.CHARGE, Selector.DISCHARGE):
        raise OutOfReach("the selector must be at charge or discharge")
    return 1 if s.selector == Selector.DISCHARGE else -1


def _current_loop(s: Settings) -> SmallSignal:
    at = Boundary(s, s.current_setpoint, s.bus_source_voltage)
    plant = lateness(1, at.period) * at.peak_to_current(at.pulse.rising, at.pulse.falling)
    return _small_signal(at, "current", plant, SWING * at.current)


def _voltage_loop(s: Settings) -> SmallSignal:
    """The converter passes a constant power, so while it charges, the bus on its own is unstable."""
    bus, sign, volts = s.bus_voltage_setpoint, direction_of(s), s.storage_open_circuit_voltage
    power = -sign * s.bus_current * bus
    volts_per_ampere = math.sqrt(max(volts**2 - 4 * sign * s.storage_resistance * power, 0.0))
    at = Boundary(s, 2 * power / max(volts + volts_per_ampere, 1e-9), bus)
    pole = s.bus_current / (bus * s.bus_capacitance)
    capacitor = control.ss(pole, volts_per_ampere / (bus * s.bus_capacitance), 1, 0)
    plant = sampled(capacitor, at.period, 0.0, mean=True) * at.peak_to_current(at.pulse.through_bus(sign))
    return _small_signal(at, "voltage", plant, BUS_SWING)


def _small_signal(at: Boundary, name: str, plant: control.StateSpace, swing: float) -> SmallSignal:
    s = at.settings
    if at.peak >= s.max_peak_current:
        raise OutOfReach(
            f"it needs a peak of {at.peak:.4g} A, and max_peak_current is {s.max_peak_current:g} A"
        )
    if not SHORTEST_PERIOD < at.period * CLOCK < LONGEST_PERIOD:
        limits = f"{SHORTEST_PERIOD / CLOCK * 1e6:.0f} to {LONGEST_PERIOD / CLOCK * 1e6:.0f} µs"
        raise OutOfReach(f"it needs a period of {at.period * 1e6:.4g} µs, and the timer gives {limits}")
    kp, ti = getattr(s, f"{name}_kp"), getattr(s, f"{name}_ti")
    return SmallSignal(
        plant,
        in_delays([kp + at.period / ti, -kp], [1, -1], at.period),
        point=(
            Figure("storage_current", at.direction * at.current, "A"),
            Figure("peak_current", at.peak, "A"),
            Figure("on_time", at.times[0], "s"),
            Figure("switching_frequency", 1 / at.period, "Hz"),
        ),
        command_range=(0.0, s.max_peak_current),
        command_swing=SWING * at.peak,
        feedback_swing=swing,
        feedback_sign=at.direction,
        setpoint_sign=at.direction if name == "current" else 1,
        opened={"open_loop": True, "open_loop_peak_current": at.peak} if name == "current" else {},
    )


def _tune(name: str, settings: Settings, linear: SmallSignal, target: Target) -> dict[str, Value]:
    kp, ki = pi_gains(linear.plant, target)
    return {f"{name}_kp": kp, f"{name}_ti": 1 / ki}


def _fed_bus(s: Settings, power: float | None) -> Mapping[str, Value]:
    if power is not None:
        raise BadInput(f"a power sets only DcmConverter's operating point; set {MODEL}'s bus_current")
    return {"bus_current": -direction_of(s) * BUS_CURRENT, "bus_source_voltage": s.bus_voltage_setpoint}


def _probe(feedback: str, setpoint: str) -> Probe:
    return Probe(
        "peak_current_injection",
        "peak_current_command",
        (feedback,),
        setpoint,
        settling=0.1,
        applied="applied_peak_current",
        steady=("state", "faults"),
    )


LOOPS = (
    Loop(
        MODEL,
        "current",
        "Storage current",
        _current_loop,
        _probe("storage_current", "current_setpoint"),
        band=(20.0, 5e3),
        selects={"regulation": Regulation.STORAGE_CURRENT.value, "stiff_bus": True},
        tune=partial(_tune, "current"),
    ),
    Loop(
        MODEL,
        "voltage",
        "Bus voltage",
        _voltage_loop,
        _probe("bus_voltage", "bus_voltage_setpoint"),
        band=(10.0, 5e3),
        selects={"regulation": Regulation.BUS_VOLTAGE.value, "stiff_bus": False},
        conditions=_fed_bus,
        tune=partial(_tune, "voltage"),
    ),
)
