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

_WATCHED = ("bus_voltage_min", "bus_voltage_max", "battery_power", "heatsink_temperature")
_TOTALS = {
    "fuel_used": "Fuel used",
    "engine_starts": "Engine starts",
    "generator_energy": "From the generator",
    "load_energy": "To the drive, net",
    "loss_energy": "Converter losses",
    "brake_energy": "Friction braking",
}


class Tally:
    SIGNALS = ("target_speed", "speed", "mode", "faults", *_WATCHED)

    def __init__(self, step: float) -> None:
        self._step = step
        self._least: dict[str, float] = {}
        self._most: dict[str, float] = {}
        self._mode_times = dict.fromkeys(_MODES, 0.0)
        self.distance = self.target_distance = 0.0
        self.faults = 0
        self._discharged = self._charged = 0.0

    def add(self, rows: Mapping[str, np.ndarray]) -> None:
        self.distance += rows["speed"].sum() * self._step
        self.target_distance += rows["target_speed"].sum() * self._step
        self.faults |= int(np.bitwise_or.reduce(rows["faults"]))
        self._discharged += np.maximum(rows["battery_power"], 0).sum() * self._step
        self._charged -= np.minimum(rows["battery_power"], 0).sum() * self._step
        for mode in _MODES:
            self._mode_times[mode] += np.count_nonzero(rows["mode"] == mode) * self._step
        watched = {name: rows[name] for name in _WATCHED}
        for name, values in {**watched, "speed_error": rows["speed"] - rows["target_speed"]}.items():
            self._least[name] = np.minimum(self._least.get(name, math.inf), values.min())
            self._most[name] = np.maximum(self._most.get(name, -math.inf), values.max())

    @property
    def distance_error(self) -> float:
        return (self.distance - self.target_distance) / max(self.target_distance, LEAST_DISTANCE)

    def figures(self, final: Mapping[str, float], balance: Balance | None) -> list[Figure]:
        """Those that the parts can give: a replaced one may lack some."""
        least, most = self._least, self._most
        speed_error = max(-least["speed_error"], most["speed_error"])
        figures = [
            Figure("distance", self.distance, "m"),
            Figure("distance_error", 100 * self.distance_error, "%"),
            Figure("speed_error_max", speed_error, "m/s", "Largest speed error"),
            Figure("final_state_of_charge", final["state_of_charge"], "1"),
            Figure("bus_voltage_min", least["bus_voltage_min"], "V", "Lowest bus voltage"),
            Figure("bus_voltage_max", most["bus_voltage_max"], "V", "Highest bus voltage"),
            Figure("boost_power_max", most["battery_power"], "W", "Most boost power"),
            Figure("buck_power_max", -least["battery_power"], "W", "Most buck power"),
            Figure("heatsink_temperature_max", most["heatsink_temperature"], "degC", "Hottest heatsink"),
            *(
                Figure(f"{label.replace(' ', '_')}_time", self._mode_times[mode], "s", label.capitalize())
                for mode, label in _MODES.items()
            ),
            Figure("discharge_energy", self._discharged, "J", "From the battery"),
            Figure("charge_energy", self._charged, "J", "To the battery"),
        ]
        for name, label in _TOTALS.items():
            if name in final:
                figures.append(Figure(name, final[name], VEHICLE.variable(name).unit, label))
        if "fuel_used" in final and self.distance >= LEAST_DISTANCE:
            litres = final["fuel_used"] / PETROL_DENSITY
            figures.append(Figure("fuel_consumption", litres / self.distance * 100e3, "L", "Fuel for 100 km"))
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
