"""The three-phase stage over its rated range: the edge of discontinuous conduction, ripple and efficiency."""

import math
from statistics import harmonic_mean

import numpy as np

from bidcm.analysis import triangles
from bidcm.analysis.dcm_stage import BOOST, BUCK, PHASES, TYPICAL_POWER, Stage, State
from bidcm.analysis.loop import OutOfReach, Settings, changed
from bidcm.analysis.sizing import Chart, Series, Sizing
from bidcm.analysis.triangles import Pulse
from bidcm.results.figures import Figure, in_words
from bidcm_plant.dcm.gates import PERIOD

RATED_BATTERY = np.linspace(200.0, 300.0, 11)  # V
RATED_BUS = (650.0, 700.0, 725.0)  # V
RATED_POWER = {BOOST: 12e3, BUCK: 6e3}  # W
POWER_STEP = 250.0  # W
POINTS = 2400  # in a period, for the bus's ripple
DIRECTIONS = {BOOST: "boost", BUCK: "buck"}
ARRANGEMENTS = {"interleaved": True, "in_step": False}

_BATTERY = Series("battery_voltage", RATED_BATTERY, "V")
_POWERS = np.arange(-RATED_POWER[BUCK] + POWER_STEP / 2, RATED_POWER[BOOST], POWER_STEP)
_POWER = Series("power", np.concatenate([[-RATED_POWER[BUCK]], _POWERS, [RATED_POWER[BOOST]]]), "W")
_TIMES = np.arange(POINTS) / POINTS


def boundary_product(battery: np.ndarray, bus: float) -> np.ndarray:
    """Inductance times power, in H·W, at which the ideal stage's current just touches zero, either way."""
    return PHASES * PERIOD * battery**2 * (1 - battery / bus) / 2


class OperatingPoint:
    """`power` is at the battery's terminals, whose voltage is `battery`, and is positive towards the bus."""

    def __init__(self, settings: Settings, power: float, battery: float, bus: float) -> None:
        stiff = changed(settings, battery_open_circuit_voltage=battery, battery_resistance=0.0)
        self.power, self.stage = power, Stage(stiff, BOOST if power > 0 else BUCK)
        self.state: State = self.stage.steady(abs(power) / battery, bus)

    @property
    def pulses(self) -> list[Pulse]:
        """The same duty drives each inductor, so the smallest carries the most."""
        pulse, typical = self.stage.pulse(self.state), harmonic_mean(self.stage.inductances)
        shares = (typical / inductance for inductance in self.stage.inductances)
        return [pulse._replace(valley=share * pulse.valley, peak=share * pulse.peak) for share in shares]

    @property
    def efficiency(self) -> float:
        lost = self.stage.loss(self.state) / abs(self.power)
        return 1 - lost if self.power > 0 else 1 / (1 + lost)

    def current_ripple(self, interleaved: bool) -> float:
        return triangles.ripple(self.pulses, interleaved)

    def bus_ripple(self, interleaved: bool) -> float:
        current = np.zeros(POINTS)
        for pulse, start in zip(self.pulses, triangles.starts(PHASES, interleaved), strict=True):
            ramp = pulse.through_bus(self.stage.polarity)
            current += np.interp((_TIMES - start) % 1, ramp[:2], ramp[2:], left=0, right=0)
        charge = np.cumsum(current - current.mean()) * PERIOD / POINTS
        return float(np.ptp(charge)) / self.stage.settings.bus_capacitance


def size_stage(settings: Settings, power: float | None = None) -> Sizing:
    """Ripple is taken at the settings' battery voltage and bus set-point, and `power` in watts."""
    battery, bus = settings.battery_open_circuit_voltage, settings.bus_voltage_setpoint
    here = OperatingPoint(settings, power or TYPICAL_POWER[BOOST], battery, bus)
    inductance = harmonic_mean(here.stage.inductances)
    least_product = min(boundary_product(RATED_BATTERY, level).min() for level in RATED_BUS)
    critical = {name: least_product / RATED_POWER[polarity] for polarity, name in DIRECTIONS.items()}
    figures = (
        *(Figure(f"critical_inductance_{name}", value, "H") for name, value in critical.items()),
        Figure("least_boundary_power", least_product / inductance, "W"),
        Figure("duty", here.state.duty),
        Figure("peak_current", max(pulse.peak for pulse in here.pulses), "A"),
        *(
            Figure(f"current_ripple_{name}", here.current_ripple(on), "A")
            for name, on in ARRANGEMENTS.items()
        ),
        *(Figure(f"bus_ripple_{name}", here.bus_ripple(on), "V") for name, on in ARRANGEMENTS.items()),
        Figure("efficiency", 100 * here.efficiency, "%"),
    )
    notes = tuple(
        f"{in_words(inductance, 'H')} is above the critical {in_words(value, 'H')}: at full {name} power "
        "and a low battery the phases conduct continuously."
        for name, value in critical.items()
        if inductance > value
    )
    charts = {
        **_boundary_charts(inductance),
        **_ripple_charts(here),
        "efficiency": _efficiency_map(settings, bus),
    }
    return Sizing(figures, charts, notes=notes)


def _boundary_charts(inductance: float) -> dict[str, Chart]:
    products = {f"bus_{bus:.0f}_V": boundary_product(RATED_BATTERY, bus) for bus in RATED_BUS}

    def level(name: str, value: float, unit: str) -> Series:
        return Series(name, np.full(len(RATED_BATTERY), value), unit)

    critical = (
        Series(f"{direction}_{name}", product / RATED_POWER[polarity], "H")
        for polarity, direction in DIRECTIONS.items()
        for name, product in products.items()
    )
    powers = (Series(name, product / inductance, "W") for name, product in products.items())
    ratings = (level(f"rated_{name}", RATED_POWER[polarity], "W") for polarity, name in DIRECTIONS.items())
    return {
        "critical_inductance": Chart(
            "Critical inductance",
            _BATTERY,
            (*critical, level("fitted", inductance, "H")),
            "The largest inductor with which the ideal stage stays discontinuous at its rated power.",
        ),
        "boundary": Chart(
            "DCM boundary",
            _BATTERY,
            (*powers, *ratings),
            "Conduction is discontinuous below this power, in either direction.",
        ),
    }


def _ripple_charts(here: OperatingPoint) -> dict[str, Chart]:
    x = here.state
    points = _across_power(here.stage.settings, x.battery, x.bus)
    where = f"from a battery of {x.battery:g} V to a bus of {x.bus:g} V"
    charts = {}
    for name, title, unit, measure in (
        ("current_ripple", "Ripple of the summed current", "A", OperatingPoint.current_ripple),
        ("bus_ripple", "Ripple of the bus voltage", "V", OperatingPoint.bus_ripple),
    ):
        curves = tuple(
            Series(
                arrangement, np.array([measure(point, on) if point else math.nan for point in points]), unit
            )
            for arrangement, on in ARRANGEMENTS.items()
        )
        charts[name] = Chart(title, _POWER, curves, f"Peak to peak, {where}. Buck power is negative.")
    times = np.linspace(0, 1, 361)
    sums = (Series(name, triangles.total(here.pulses, times, on), "A") for name, on in ARRANGEMENTS.items())
    charts["waveform"] = Chart(
        "One period of the summed current",
        Series("time", times * PERIOD, "s"),
        (*sums, Series("one_phase", here.pulses[0].at(times), "A")),
        f"At {in_words(here.power, 'W')}, {where}.",
    )
    return charts


def _efficiency_map(settings: Settings, bus: float) -> Chart:
    rows = (_across_power(settings, battery, bus) for battery in RATED_BATTERY)
    percent = np.array([[100 * point.efficiency if point else math.nan for point in row] for row in rows])
    caption = f"From the battery's terminals to a bus of {bus:g} V. Buck power is negative."
    return Chart("Efficiency", _POWER, (Series("efficiency", percent, "%"),), caption, y=_BATTERY)


def _across_power(settings: Settings, battery: float, bus: float) -> list[OperatingPoint | None]:
    def reachable(power: float) -> OperatingPoint | None:
        try:
            return OperatingPoint(settings, power, battery, bus)
        except OutOfReach:
            return None

    return [reachable(power) for power in _POWER.values]
