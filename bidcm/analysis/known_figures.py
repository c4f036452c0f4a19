"""The sources' small-signal figures and operating points, recomputed where they err, as checks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bidcm.analysis.averaged import Averaged
from bidcm.analysis.bode import Bode, bode
from bidcm.analysis.design import design, size
from bidcm.analysis.margins import Margins
from bidcm.analysis.reference_loops import BIDIRECTIONAL, FUEL_CELL, led_feedback_per_ampere, steady_state
from bidcm.analysis.six_phase_loops import MODEL as SIX_PHASE
from bidcm.results.figures import Limit, Verdict
from bidcm_controller.designs.led import pid_coefficients

Checks = Iterator[Verdict]

VALUE_SHARE, CROSSOVER_SHARE, DEGREES, DECIBELS = 0.01, 0.03, 2.0, 0.5  # tolerances
IDEAL = {"losses": False, "battery_resistance": 0.0}

# Duty, DC gain, resonances and real right-half-plane zero in Hz, crossover in Hz, margins in ° and dB.
LED_FIGURES = {
    "LedBuck": (0.281, 2.38, [13520], None, 253, 88.8, 35.7),
    "LedBoost": (0.590, 3.01, [1930], 19.8e3, 328, 85.7, 5.6),
    "LedBuckBoost": (0.530, 8.63, [2250], 22.6e3, 1066, 61.7, 5.0),
    "LedSepic": (0.737, 11.26, [2560, 8650], 65.2e3, 241, 87.0, 14.3),
}


def f2808() -> Checks:
    typical = bode(values=IDEAL)
    yield _near("Duty at 6 kW", _point(typical, "duty"), 0.3072)
    switched = bode(values=IDEAL | {"switched": True})
    for source, margins in (
        ("calculated", typical.margins),
        ("injected", typical.injected_margins),
        ("injected, switched", switched.injected_margins),
    ):
        crossover, margin, _, _ = _numbers(margins)
        yield Verdict(f"Voltage loop, {source}: crossover", crossover, Limit(45, 60), "Hz")
        yield Verdict(f"Voltage loop, {source}: phase margin", margin, Limit(low=80), "deg")
    yield Verdict(
        "Voltage loop, injected: phase crossover",
        _numbers(typical.injected_margins)[2],
        Limit.near(_numbers(typical.margins)[2], share=0.1),
        "Hz",
        note="against the calculated one; the thesis has about 600 Hz, with filters that it does not give",
    )
    yield from _agreement("voltage-boost", typical, 5, 500)
    yield from _agreement("voltage-boost, switched", switched, 5, 500)
    for loop in ("voltage-buck", "current-boost", "current-buck"):
        yield from _agreement(loop, bode(loop=loop, values=IDEAL), 5, 500)

    published = IDEAL | {"published_firmware": True}
    yield from _margins("Published voltage loop", bode(values=published, inject=False).margins, 3.4, 56)
    current = bode(loop="current-boost", values=published)
    yield from _margins("Published current loop", current.margins, 27, 88)
    yield from _margins("Published current loop, injected", current.injected_margins, 27, 88)

    plant = {**{f"inductance_{n}": 100e-6 for n in (1, 2, 3)}, "bus_capacitance": 470e-6}
    tuned = design(values=plant, crossover=80, margin=70).tunings[0].bode
    yield from _margins("Designed for 100 µH and 470 µF, injected", tuned.injected_margins, 80, 70)


def fuel_cell() -> Checks:
    stage = size(FUEL_CELL)
    voltage, current = (stage.transfer_functions[name] for name in ("output_voltage", "inductor_current"))
    pole = voltage.poles()[0]
    yield _near("Duty", stage["duty"], 0.6474)
    yield _near("Inductor current", stage["inductor_current"], 113.5, "A")
    yield _near("Resonance", abs(pole) / math.tau, 74.0, "Hz")
    yield _near("Quality factor", abs(pole / pole.real) / 2, 0.72)
    yield _near("Right-half-plane zero", voltage.zeros().real.max() / math.tau, 1427, "Hz")
    yield _near("DC gain, duty to voltage", voltage.dcgain(), 1000, "V")
    yield _near("DC gain, duty to current", current.dcgain(), 606, "A")

    designed = {
        tuning.bode.loop.name: tuning.compensator for tuning in design(FUEL_CELL, inject=False).tunings
    }
    for title, loop, kp, ki, *margins in (
        ("Single loop", "single", 0.001560, 0.4370, 90, 45, 21.3),
        ("Inner loop", "current", 0.002103, 6.840, 1200, 45, 11.7),
        ("Outer loop", "voltage", 1.876, 786.6, 40, 40, 29.5),
    ):
        pi, result = designed[loop], bode(FUEL_CELL, loop)
        assert pi
        yield _near(f"{title}: derived Kp", -pi.b[1], kp)
        yield _near(f"{title}: derived Ki", sum(pi.b) / pi.period, ki)
        yield from _margins(title, result.margins, *margins)
        yield from _switched_agrees(title, result)


def bidirectional() -> Checks:
    stage = size(BIDIRECTIONAL)
    yield _near("Duty", stage["duty"], 0.5)
    yield _near("Input capacitor's voltage", stage["input_capacitor_voltage"], 112, "V")
    yield _near("Output voltage", stage["output_voltage"], 220.5, "V")
    yield _near("Efficiency", stage["efficiency"], 55.1, "%")
    yield from _roots("Pole", stage.transfer_functions["inductor_current"].poles(), [-29.38, -1084 + 2412j])
    for name, unit, gain, zeros in (
        ("inductor_current", "A", 320, [-24.14, -1603]),
        ("source_current", "A", 320, [-24.14, -13514]),
        ("output_voltage", "V", 82.1, [-444.5, 3558, -13333]),
    ):
        yield _near(f"Duty to {name}: DC gain", stage.transfer_functions[name].dcgain(), gain, unit)
        yield from _roots(f"Duty to {name}: zero", stage.transfer_functions[name].zeros(), zeros)

    result = bode(BIDIRECTIONAL)
    circuit, duties = steady_state(BIDIRECTIONAL, result.settings).circuit, np.linspace(0.4, 0.7, 301)
    highest, at = max((Averaged(circuit, duty).mean("output_voltage"), duty) for duty in duties)
    yield _near("Highest output voltage at 80 A", highest, 222.9, "V")
    yield _near("Its duty", at, 0.551)
    for delay, *margins in ((0, 989, 58.7, 12.2), (0.5, 962, 42.1, 11.1), (1, 989, 23.1, 4.4)):
        delayed = bode(BIDIRECTIONAL, values={"control_delay": delay}, inject=False)
        yield from _margins(f"Delay of {delay:g} Ts", delayed.margins, *margins)
    yield from _switched_agrees("Current loop", result)

    reverse = {"load_current": -80, "current_setpoint": -160}
    stage, result = size(BIDIRECTIONAL, reverse), bode(BIDIRECTIONAL, values=reverse, inject=False)
    zero = stage.transfer_functions["inductor_current"].zeros().real.max()
    yield _near("Reverse: output voltage", stage["output_voltage"], 579, "V")
    yield _near("Reverse: right-half-plane zero", zero, 9.2, "rad/s")
    yield Verdict("Reverse: closed-loop pole", _largest_pole(result), Limit.near(1.0009, 0.00005))
    yield Verdict("Reverse: phase margin", _numbers(result.margins)[1], Limit.near(14, DEGREES), "deg")
    idle = bode(
        BIDIRECTIONAL, values={"load_current": 0, "current_setpoint": 0, "control_delay": 1}, inject=False
    )
    yield Verdict("No load, delay of Ts: unstable pole", _largest_pole(idle), Limit(low=1.001))


def led_drivers() -> Checks:
    for model, (duty, gain, resonances, zero, *margins) in LED_FIGURES.items():
        stage, result = size(model), bode(model)
        plant = stage.transfer_functions["led_current"]
        yield _near(f"{model}: duty", stage["duty"], duty)
        yield _near(f"{model}: DC gain", plant.dcgain() * led_feedback_per_ampere(result.settings), gain)
        found = sorted(abs(pole) / math.tau for pole in plant.poles() if pole.imag > 0)
        for measured, expected in zip(found, resonances, strict=True):
            yield _near(f"{model}: resonance near {expected / 1e3:.0f} kHz", measured, expected, "Hz")
        unstable = [root.real / math.tau for root in plant.zeros() if root.real > 0 and not root.imag]
        if zero:
            yield _near(f"{model}: right-half-plane zero", min(unstable, default=math.nan), zero, "Hz")
        else:
            yield Verdict(f"{model}: right-half-plane zeros", len(unstable), Limit(0, 0))
        yield from _margins(model, result.margins, *margins)
        yield from _margins(f"{model}, injected", result.injected_margins, *margins)
        for response, title in (("plant", "open loop"), ("closed", "closed loop")):
            swept = bode(model, response=response, frequencies=np.geomspace(100, 3e3, 12))
            yield from _agreement(f"{model}, {title}", swept, 100, 3e3)

    published = dict(zip(("current_b0", "current_b1", "current_b2"), pid_coefficients(1, 1, 5), strict=True))
    yield from _margins(
        "LedSepic as published", bode("LedSepic", values=published, inject=False).margins, 2475, 4.7, 0.3
    )
    lossless = published | {"inductor_resistance": 0.0, "output_capacitor_resistance": 0.0}
    pole = _largest_pole(bode("LedSepic", values=lossless, inject=False))
    yield Verdict("LedSepic as published, with no parasitics: unstable pole", pole, Limit(low=1.0))


def six_phase() -> Checks:
    tight, usual = size(SIX_PHASE, {"period_factor": 1}), size(SIX_PHASE)
    yield _near("At the boundary: peak current for 30 A", tight["peak_current"], 10, "A")
    yield _near("At the boundary: on-time", tight["on_time"], 16.67e-6, "s")
    yield _near("At the boundary: off-time", tight["off_time"], 25e-6, "s")
    yield _near("At the boundary: frequency", tight["switching_frequency"], 24e3, "Hz")
    yield _near("At the boundary: ripple", tight["current_ripple"], 5.6, "%")
    yield _near("With idle time: ripple", usual["current_ripple"], 4.4, "%")
    yield _near("With idle time: peak current", usual["peak_current"], 10.5, "A")
    yield _near("With idle time: frequency", usual["switching_frequency"], 21.8e3, "Hz")
    most = max(stage.charts["current_ripple"]["current_ripple"].max() for stage in (tight, usual))
    yield Verdict("Most ripple, for a store at 20 to 80% of the bus", most, Limit.near(7.5, share=0.03), "%")
    for loop in ("current", "voltage"):
        for selector in ("charge", "discharge"):
            yield from _switched_agrees(
                f"{loop.title()} loop, {selector}", bode(SIX_PHASE, loop, {"selector": selector})
            )


def _near(name: str, measured: float, expected: float, unit: str = "") -> Verdict:
    return Verdict(name, float(measured), Limit.near(expected, share=VALUE_SHARE), unit)


def _point(result: Bode, name: str) -> float:
    return next(figure.value for figure in result.linear.point if figure.name == name)


def _largest_pole(result: Bode) -> float:
    return float(np.abs(result.linear.closed_loop.poles()).max())


def _numbers(margins: Margins | None) -> list[float]:
    """What is missing is NaN, which fails any limit."""
    m = margins or Margins(None, None, None, None)
    return [
        math.nan if x is None else x for x in (m.crossover, m.phase_margin, m.phase_crossover, m.gain_margin)
    ]


def _margins(name: str, margins: Margins | None, hertz: float, degrees: float, *decibels: float) -> Checks:
    crossover, phase_margin, _, gain_margin = _numbers(margins)
    yield Verdict(f"{name}: crossover", crossover, Limit.near(hertz, share=CROSSOVER_SHARE), "Hz")
    yield Verdict(f"{name}: phase margin", phase_margin, Limit.near(degrees, DEGREES), "deg")
    for expected in decibels:
        yield Verdict(f"{name}: gain margin", gain_margin, Limit.near(expected, DECIBELS), "dB")


def _roots(name: str, roots: np.ndarray, expected: Sequence[complex]) -> Checks:
    found = sorted((root for root in roots if root.imag >= 0), key=abs)
    for number, (root, known) in enumerate(zip(found, expected, strict=True), 1):
        yield _near(f"{name} {number}", root.real, known.real, "rad/s")
        if known.imag:
            yield _near(f"{name} {number}, imaginary part", root.imag, known.imag, "rad/s")


def _agreement(name: str, result: Bode, low: float, high: float) -> Checks:
    gain, phase = result.disagreement(low, high)
    hertz = result.sweep.hertz if result.sweep else [math.nan]
    if not (hertz[0] <= low * 1.001 and hertz[-1] >= high / 1.001):  # the sweep must span the band
        gain = phase = math.nan
    band = f"injected against calculated, {low:.4g} to {high:.4g} Hz"
    yield Verdict(f"{name}: gain, {band}", gain, Limit(high=1), "dB")
    yield Verdict(f"{name}: phase, {band}", phase, Limit(high=5), "deg")


def _switched_agrees(name: str, result: Bode) -> Checks:
    """The switched model against the averaged one, read where the controller samples it."""
    crossover = _numbers(result.margins)[0]
    yield from _agreement(
        name, replace(result, linear=result.linear.as_sampled()), crossover / 5, 3 * crossover
    )
