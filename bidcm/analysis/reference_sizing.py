"""A reference design's steady state, efficiency and transfer functions, and its L and C for a ripple."""

import math
from collections.abc import Callable

import control
import numpy as np
from scipy.optimize import brentq

from bidcm.analysis.averaged import DUTY_MARGIN, Averaged, SwitchedCircuit
from bidcm.analysis.loop import Settings, changed
from bidcm.analysis.reference_loops import BIDIRECTIONAL, FUEL_CELL, steady_state
from bidcm.analysis.six_phase_loops import Boundary
from bidcm.analysis.sizing import Chart, Ripple, Series, Sizing
from bidcm.results.figures import Figure
from bidcm_plant.designs.led_circuits import RATED_CURRENT

SEARCH_FACTOR = 3.0  # between the values tried, before the root is narrowed down
NEGLIGIBLE = (
    1e-10  # a numerator's leading term that is only rounding, beside the others at the switching rate
)


def efficiency(steady: Averaged) -> float:
    """Power out over power in, whichever way it flows. Only resistances lose any, at their mean currents."""
    s, name, voltage = steady.circuit.settings, steady.circuit.model.name, steady.mean("output_voltage")
    if name == FUEL_CELL:
        given = s.input_voltage * steady.mean("inductor_current")
        taken = voltage * (voltage / s.load_resistance + s.load_current)
    elif name == BIDIRECTIONAL:
        given, taken = s.source_voltage * steady.mean("source_current"), voltage * s.load_current
    else:
        current = steady.mean("led_current")
        given = s.input_voltage * steady.mean("input_current")
        taken = current * s.led_count * (s.led_forward_voltage + s.led_resistance * (current - RATED_CURRENT))
    if given * taken <= 0:
        return math.nan
    return taken / given if given > 0 else given / taken


def transfer_function(steady: Averaged, reading: str) -> control.TransferFunction:
    """From the duty to a reading, with no false zeros near infinity."""
    system = control.tf(steady.duty_to(reading))
    numerator = system.num[0][0]
    sizes = np.abs(numerator) * steady.circuit.model.tick ** np.arange(len(numerator))
    return control.tf(numerator[np.argmax(sizes > NEGLIGIBLE * sizes.max()) :], system.den[0][0])


def size_circuit(model: str, settings: Settings, ripple: Ripple) -> Sizing:
    steady = steady_state(model, settings)
    figures = [
        *steady.figures,
        Figure("efficiency", 100 * efficiency(steady), "%"),
        Figure("inductor_current_ripple", steady.ripple("inductor_current"), "A"),
        Figure("output_voltage_ripple", steady.ripple("output_voltage"), "V"),
        Figure("critical_inductance", _least(steady, "inductance", lambda other: -other.valley), "H"),
    ]
    notes = []
    for part, unit, reading, share in (
        ("inductance", "H", "inductor_current", ripple.current),
        ("output_capacitance", "F", "output_voltage", ripple.voltage),
    ):
        value = _for_ripple(steady, part, reading, share)
        label = f"{part.replace('_', ' ').capitalize()} for {100 * share:g}% ripple"
        figures.append(Figure(f"sized_{part}", value, unit, label))
        if math.isnan(value):
            notes.append(f"No {part} keeps the ripple of {reading} within {100 * share:g}% of its mean.")
    functions = {reading: transfer_function(steady, reading) for reading in steady.circuit.readings}
    return Sizing(tuple(figures), _across_duty(steady), functions, tuple(notes))


def _for_ripple(steady: Averaged, part: str, reading: str, share: float) -> float:
    return _least(steady, part, lambda other: other.ripple(reading) - share * abs(steady.mean(reading)))


def _least(steady: Averaged, part: str, excess: Callable[[Averaged], float]) -> float:
    """The least value of a part that leaves no `excess`. A SEPIC's two inductors keep their ratio."""
    s, model = steady.circuit.settings, steady.circuit.model
    together = {name: value / getattr(s, part) for name, value in vars(s).items() if name.endswith(part)}

    def excess_at(value: float) -> float:
        parts = changed(s, **{name: ratio * value for name, ratio in together.items()})
        return excess(Averaged(SwitchedCircuit(model.name, parts), steady.duty))

    least, value = model.variable(part).bounds
    if excess_at(value) > 0:
        return math.nan
    while value > least:
        smaller = max(value / SEARCH_FACTOR, least)
        if excess_at(smaller) > 0:
            return brentq(excess_at, smaller, value, xtol=1e-6 * smaller)
        value = smaller
    return least


def _across_duty(steady: Averaged) -> dict[str, Chart]:
    s = steady.circuit.settings
    duties = np.linspace(0.01, min(s.max_duty, 1 - DUTY_MARGIN), 95)
    points = [Averaged(steady.circuit, duty) for duty in duties]
    points = [point for point in points if point.continuous and efficiency(point) > 0]
    duty = Series("duty", np.array([point.duty for point in points]))
    voltage = Series("output_voltage", np.array([point.mean("output_voltage") for point in points]), "V")
    percent = Series("efficiency", 100 * np.array([efficiency(point) for point in points]), "%")
    caption = "With the loop open and this load, where conduction is continuous."
    charts = {
        "steady_state": Chart("Output voltage against duty", duty, (voltage,), caption),
        "efficiency": Chart("Efficiency against duty", duty, (percent,), caption),
    }
    return charts if points else {}


def size_six_phase(settings: Settings) -> Sizing:
    bus = settings.bus_source_voltage
    here = Boundary(settings, settings.current_setpoint, bus)
    figures = (
        Figure("peak_current", here.peak, "A"),
        Figure("on_time", here.times[0], "s"),
        Figure("off_time", here.times[1], "s"),
        Figure("switching_frequency", 1 / here.period, "Hz"),
        Figure("current_ripple", 100 * here.ripple, "%"),
    )
    storage = Series("storage_voltage", bus * np.linspace(0.2, 0.8, 121), "V")
    points = [
        Boundary(
            changed(settings, storage_open_circuit_voltage=volts, storage_resistance=0.0), here.current, bus
        )
        for volts in storage.values
    ]
    ripple = Series("current_ripple", np.array([100 * point.ripple for point in points]), "%")
    frequency = Series("switching_frequency", np.array([1 / point.period for point in points]), "Hz")
    caption = f"At {here.current:g} A, with a bus of {bus:g} V."
    charts = {
        "current_ripple": Chart(
            "Ripple of the storage current", storage, (ripple,), f"Peak to peak. {caption}"
        ),
        "switching_frequency": Chart("Switching frequency", storage, (frequency,), caption),
    }
    return Sizing(figures, charts)
