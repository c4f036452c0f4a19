"""The loops of the reference designs that switch at a fixed rate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import control

from bidcm.analysis.averaged import Averaged, SwitchedCircuit
from bidcm.analysis.compensator import Compensator
from bidcm.analysis.linear import sampled
from bidcm.analysis.loop import Loop, OutOfReach, Probe, Settings, SmallSignal, Target
from bidcm_controller.compensator import ORDER
from bidcm_controller.designs import led

FUEL_CELL, BIDIRECTIONAL = "FuelCellBoost", "BidirectionalBuckBoost"
LED_DRIVERS = ("LedBuck", "LedBoost", "LedBuckBoost", "LedSepic")

DUTY_SWING = 0.01
CURRENT_SWING = 2.0  # A
VOLTAGE_SWING = 0.5  # V: behind a large capacitor, this already takes tens of amperes
LED_SWING = 0.03  # of the LED current


def steady_state(model: str, s: Settings) -> Averaged:
    """Where the model's loop takes it."""
    circuit = SwitchedCircuit(model, s)
    if model == FUEL_CELL:
        return circuit.regulating("output_voltage", s.voltage_setpoint)
    if model == BIDIRECTIONAL:
        return circuit.regulating("inductor_current", s.current_setpoint)
    return circuit.regulating("led_current", min(s.current_setpoint, led.MOST_CURRENT))


def _continuous(model: str, s: Settings) -> Averaged:
    steady = steady_state(model, s)
    if not steady.continuous:
        raise OutOfReach("the current stops in each period here, and the averaged model needs it continuous")
    return steady


def _duty_loop(steady: Averaged, name: str, reading: str, swing: float, scale: float = 1.0) -> SmallSignal:
    """A compensator that sets the duty from a sample of `reading`, times `scale`."""
    s, model = steady.circuit.settings, steady.circuit.model
    in_pulse = abs(s.control_delay - 0.5) < steady.duty / 2
    mean, sample = steady.duty_to(reading), steady.duty_to_sample(reading, in_pulse)
    return SmallSignal(
        scale * sampled(mean, model.tick, s.control_delay),
        Compensator.of(s, name, model.tick).transfer_function,
        point=steady.figures,
        command_range=(0.0, s.max_duty),
        command_swing=DUTY_SWING,
        feedback_swing=scale * swing,
        feedback_per_setpoint=scale,
        opened={"open_loop": True, "open_loop_duty": steady.duty},
        plant_as_sampled=scale * sampled(sample, model.tick, s.control_delay) if mean.D.any() else None,
    )


def _single_loop(s: Settings) -> SmallSignal:
    return _duty_loop(_continuous(FUEL_CELL, s), "single", "output_voltage", VOLTAGE_SWING)


def _inner_loop(s: Settings) -> SmallSignal:
    steady = _continuous(FUEL_CELL, s)
    if (current := steady.mean("inductor_current")) >= s.max_current:
        raise OutOfReach(f"it needs {current:.4g} A, and max_current is {s.max_current:g} A")
    inner = _duty_loop(steady, "current", "inductor_current", CURRENT_SWING)
    return replace(inner, held={f"voltage_b{age}": 0.0 for age in range(ORDER + 1)})


def _outer_loop(s: Settings) -> SmallSignal:
    """Its plant is the closed current loop's duty, through the stage to the output voltage."""
    inner, stage = _inner_loop(s), _single_loop(s)
    duty = control.feedback(control.ss(inner.compensator), inner.plant)
    return replace(
        stage,
        plant=stage.plant * duty,
        plant_as_sampled=stage.plant_as_sampled and stage.plant_as_sampled * duty,
        compensator=Compensator.of(s, "voltage", duty.dt).transfer_function,
        command_range=(0.0, s.max_current),
        command_swing=CURRENT_SWING,
        opened={},
    )


def _bidirectional_loop(s: Settings) -> SmallSignal:
    steady = _continuous(BIDIRECTIONAL, s)
    start = {"initial_duty": steady.duty, "initial_output_voltage": steady.mean("output_voltage")}
    return replace(_duty_loop(steady, "current", "inductor_current", CURRENT_SWING), start=start)


def led_feedback_per_ampere(s: Settings) -> float:
    return s.shunt_resistance * s.sense_gain / led.ADC_RANGE


def _led_loop(model: str, s: Settings) -> SmallSignal:
    if getattr(s, "dimming", False):
        raise OutOfReach("a dimmed string has no steady operating point")
    steady = _continuous(model, s)
    swing = LED_SWING * steady.mean("led_current")
    linear = _duty_loop(steady, "current", "led_current", swing, led_feedback_per_ampere(s))
    return replace(linear, resolution=s.quantised / led.ADC_COUNTS)


_at_duty: Callable[..., Probe] = partial(Probe, "duty_injection", "duty")
_VOLTAGE, _CURRENT = ("sampled_output_voltage",), ("sampled_inductor_current",)

LOOPS = (
    Loop(
        FUEL_CELL,
        "single",
        "Single loop, in which the voltage's error sets the duty",
        _single_loop,
        _at_duty(_VOLTAGE, "voltage_setpoint", settling=0.6),
        band=(5.0, 5e3),
        selects={"dual_loop": False},
        target=Target(90.0, 45.0),
    ),
    Loop(
        FUEL_CELL,
        "current",
        "Inner loop, in which the current's error sets the duty",
        _inner_loop,
        _at_duty(_CURRENT, "current_injection", settling=0.6),
        band=(5.0, 5e3),
        selects={"dual_loop": True},
        target=Target(1200.0, 45.0),
    ),
    Loop(
        FUEL_CELL,
        "voltage",
        "Outer loop, in which the voltage's error sets the current",
        _outer_loop,
        Probe("current_injection", "current_reference", _VOLTAGE, "voltage_setpoint", 0.6, injection_lag=0),
        band=(2.0, 3e3),
        selects={"dual_loop": True},
        target=Target(40.0, 40.0),
    ),
    Loop(
        BIDIRECTIONAL,
        "current",
        "Inductor current",
        _bidirectional_loop,
        _at_duty(_CURRENT, "current_setpoint", settling=0.1),
        band=(5.0, 4e3),
    ),
    *(
        Loop(
            model,
            "current",
            "LED current, as a share of the ADC's range",
            partial(_led_loop, model),
            _at_duty(("feedback",), "reference_injection", settling=0.03, steady=("faults", "switching")),
            band=(50.0, 50e3),
        )
        for model in LED_DRIVERS
    ),
)
