"""A drive's figures and checks, from every coupling step and in constant memory."""

import math
from collections.abc import Mapping

import numpy as np

from bidcm.results.events import label_of
from bidcm.results.figures import Figure, Limit, Verdict
from bidcm.vehicle.balance import Balance
from bidcm.vehicle.parts import VEHICLE

BUS_LIMIT = Limit(640.0, 760.0)  # V
BALANCE_LIMIT = Limit.near(0.0, 0.5)  # %
DISTANCE_TOLERANCE = 0.02
PETROL_DENSITY = 0.745  # kg/L
LEAST_DISTANCE = 1.0  # m: a car that stands still has no error as a share, and no consumption

_MODES = {number: label for number, label in VEHICLE.variable("mode").labels.items() if label != "invalid"}

_EXTREMES = (
    ("bus_voltage_min", "bus_voltage_min", min, "Lowest bus voltage"),
    ("bus_voltage_max", "bus_voltage_max", max, "Highest bus voltage"),
    ("boost_power_max", "battery_power", max, "Most boost power"),
    ("heatsink_temperature_max", "heatsink_temperature", max, "Hottest heatsink"),
)
_TOTALS = {
    "fuel_used": "Fuel used",
    "engine_starts": "Engine starts",
    "generator_energy": "From the generator",
    "battery_energy": "From the battery, net",
    "load_energy": "To the drive, net",
    "loss_energy": "Converter losses",
    "brake_energy": "Friction braking",
}


class Tally:
    SIGNALS = (
        *("target_speed", "speed", "mode", "faults", "heatsink_temperature"),
        *("bus_voltage", "bus_voltage_min", "bus_voltage_max", "battery_voltage", "battery_current"),
        "battery_power",
    )

    def __init__(self, step: float) -> None:
        self._step = step
        self._least: dict[str, float] = {}
        self._most: dict[str, float] = {}
        self._mode_times = dict.fromkeys(_MODES, 0.0)
        self.distance = self.target_distance = 0.0
        self.faults = 0

    def add(self, rows: Mapping[str, np.ndarray]) -> None:
        self.distance += rows["speed"].sum() * self._step
        self.target_distance += rows["target_speed"].sum() * self._step
        self.faults |= int(np.bitwise_or.reduce(rows["faults"]))
        for mode in _MODES:
            self._mode_times[mode] += np.count_nonzero(rows["mode"] == mode) * self._step
        watched = {signal: rows[signal] for _, signal, _, _ in _EXTREMES if signal in rows}
        for name, values in {**watched, "speed_error": rows["speed"] - rows["target_speed"]}.items():
            self._least[name] = np.minimum(self._least.get(name, math.inf), values.min())
            self._most[name] = np.maximum(self._most.get(name, -math.inf), values.max())

    @property
    def distance_error(self) -> float:
        return (self.distance - self.target_distance) / max(self.target_distance, LEAST_DISTANCE)

    def figures(self, final: Mapping[str, float], balance: Balance | None) -> list[Figure]:
        """Those that the parts can give: a replaced one may lack some."""
        figures = [
            Figure("distance", self.distance, "m"),
            Figure("distance_error", 100 * self.distance_error, "%"),
            Figure("speed_error_max", self._size("speed_error"), "m/s", "Largest speed error"),
            Figure("final_state_of_charge", final["state_of_charge"], "1"),
        ]
        for name, signal, extreme, label in _EXTREMES:
            if signal in self._most:
                value = extreme(self._least[signal], self._most[signal])
                figures.append(Figure(name, value, VEHICLE.variable(signal).unit, label))
        if "battery_power" in self._least:
            figures.append(Figure("buck_power_max", -self._least["battery_power"], "W", "Most buck power"))
        for mode, label in _MODES.items():
            name = f"{label.replace(' ', '_')}_time"
            figures.append(Figure(name, self._mode_times[mode], "s", label.capitalize()))
        if "fuel_used" in final and self.distance >= LEAST_DISTANCE:
            litres = final["fuel_used"] / PETROL_DENSITY
            figures.append(Figure("fuel_consumption", litres / self.distance * 100e3, "L", "Fuel for 100 km"))
        for name, label in _TOTALS.items():
            if name in final:
                figures.append(Figure(name, final[name], VEHICLE.variable(name).unit, label))
        if balance:
            figures.append(Figure("energy_balance_error", 100 * balance.error, "%"))
        return figures

    def checks(self, balance: Balance | None) -> list[Verdict]:
        faults = label_of(VEHICLE.variable("faults"), self.faults)
        checks = [
            Verdict("Faults", self.faults, Limit(0, 0), measured_text=faults, limit_text="none"),
            Verdict("Lowest bus voltage", self._least["bus_voltage_min"], Limit(low=BUS_LIMIT.low), "V"),
            Verdict("Highest bus voltage", self._most["bus_voltage_max"], Limit(high=BUS_LIMIT.high), "V"),
        ]
        if balance:
            checks.append(Verdict("Energy balance error", 100 * balance.error, BALANCE_LIMIT, "%"))
        return checks

    def warnings(self) -> list[str]:
        """A cycle that asks more than the car has is no failure of the converter."""
        if abs(self.distance_error) <= DISTANCE_TOLERANCE:
            return []
        covered = f"{self.distance:.0f} m for {self.target_distance:.0f} m ({self.distance_error:+.1%})"
        return [f"the car could not follow the cycle: it covered {covered}"]

    def _size(self, name: str) -> float:
        return max(-self._least[name], self._most[name])
