"""Drive cycles: the built-in ones, and tables of time, speed and grade."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bidcm.reading.tables import Column, Table, read_table
from bidcm.reading.text import located
from bidcm.reading.units import conversion
from bidcm.vehicle.schedules import SCHEDULES
from bidcm_fmu.errors import BadInput, suggestion
from bidcm_fmu.models.motor_drive import MODEL as MOTOR_DRIVE

BUILT_IN = tuple(SCHEDULES)
LONGEST = 86_400.0  # s
FASTEST = MOTOR_DRIVE.variable("target_speed").bounds[1]
STEEPEST = MOTOR_DRIVE.variable("road_grade").bounds[1]
STEEPEST_ROAD = 0.45  # a steeper grade with no unit was surely meant in per cent

_SPEEDS = ("v", "velocity", "target_speed", "vehicle_speed", "reference_speed", "target_velocity")
_SPEED_UNITS = {"cycMps": "m/s", "mps": "m/s", "m/s": "m/s", "mph": "mph", "km/h": "km/h", "kph": "km/h"}
_GRADES = ("grade", "road_grade", "gradient", "slope", "road_slope", "incline")
_COLUMNS = (
    Column("time", "s", dict.fromkeys(("t", "test_time", "cycSecs", "seconds", "secs"), ""), required=True),
    Column("speed", "m/s", dict.fromkeys(_SPEEDS, "") | _SPEED_UNITS),
    Column("grade", "1", dict.fromkeys(_GRADES, "") | {"cycGrade": "1"}),
    Column("angle", "rad", {f"{name}_{unit}": "deg" for name in _GRADES for unit in ("deg", "degrees")}),
)
_HOW_TO_GIVE_UNIT = (
    "head the column speed_m_s, speed_km_h or speed_mph,"
    " or head it speed and pass --speed-unit m/s, km/h or mph"
)


@dataclass(frozen=True, eq=False)
class Cycle:
    """Straight lines join the points. Make one with `load_cycle` or `Cycle.of`, which check it."""

    name: str
    time: np.ndarray
    """Seconds, from zero."""
    speed: np.ndarray
    """Metres per second."""
    grade: np.ndarray
    """Rise over run."""

    @classmethod
    def of(cls, time: ArrayLike, speed: ArrayLike, grade: ArrayLike = 0.0, name: str = "cycle") -> "Cycle":
        try:
            columns = np.broadcast_arrays(*(np.asarray(values, float) for values in (time, speed, grade)))
        except ValueError as error:
            raise BadInput(f"{name}: time, speed and grade must be numbers, as many of each") from error
        if columns[0].ndim != 1 or not columns[0].size:
            raise BadInput(f"{name}: time and speed must be lists of numbers")
        named = dict(zip(("time", "speed", "grade"), columns, strict=True))
        return _checked(name, Table(name, named, {}, list(range(1, columns[0].size + 1))))

    @property
    def duration(self) -> float:
        return float(self.time[-1])

    @property
    def distance(self) -> float:
        return float(np.trapezoid(self.speed, self.time))


def load_cycle(source: str | os.PathLike[str], speed_unit: str | None = None) -> Cycle:
    """A built-in cycle by name, or a table. `speed_unit` is for a table whose header gives none."""
    path = Path(source)
    if not path.is_file():
        for name, operations in SCHEDULES.items():
            if _letters(name) == _letters(str(source)):
                durations, speeds = np.array([(0, 0), *operations]).T
                return Cycle.of(np.cumsum(durations), speeds / 3.6, name=name)
        if not path.exists():
            hint = suggestion(str(source), BUILT_IN) or f"; those are {' and '.join(BUILT_IN)}"
            raise BadInput(f"{source}: no such file, and no such built-in cycle{hint}")
    table = read_table(path, _COLUMNS, ignore_unknown=True)
    columns = {"time": table["time"], "speed": _speed(table, speed_unit), "grade": _grade(table)}
    return _checked(path.stem, Table(table.name, columns, table.units, table.lines))


def _letters(name: str) -> str:
    return "".join(letter for letter in name.lower() if letter not in " -_")


def _speed(table: Table, speed_unit: str | None) -> np.ndarray:
    if "speed" not in table:
        raise BadInput(f"{table.name}: no column is a speed in a known unit; {_HOW_TO_GIVE_UNIT}")
    written = table.units["speed"]
    if speed_unit is None:
        if not written:
            raise BadInput(f"{table.name}: the speed's unit is unknown; {_HOW_TO_GIVE_UNIT}")
        return table["speed"]
    with located("--speed-unit"):
        given = conversion(speed_unit, "m/s")
    if written and conversion(written, "m/s") != given:
        raise BadInput(
            f"{table.name}: the header gives the speed in {written}, but --speed-unit {speed_unit}"
        )
    return table["speed"] * (1.0 if written else given.scale)


def _grade(table: Table) -> np.ndarray:
    if "grade" in table:
        if not table.units["grade"]:
            advice = f"rise over run up to {STEEPEST_ROAD}; for per cent, head the column grade (%)"
            _require(table, "grade", abs(table["grade"]) <= STEEPEST_ROAD, "", advice)
        return table["grade"]
    if "angle" in table and table.units["angle"]:
        return np.tan(table["angle"])
    return np.zeros_like(table["time"])


def _checked(name: str, table: Table) -> Cycle:
    time, speed, grade = table["time"], table["speed"], table["grade"]
    _require(table, "time", np.isfinite(time), " s", "a finite number")
    _require(table, "time", np.diff(time, prepend=time[0]) >= 0, " s", "no earlier than the one before")
    _require(table, "time", time - time[0] <= LONGEST, " s", f"within {LONGEST:g} s of the first")
    _require(table, "speed", (speed >= 0) & (speed <= FASTEST), " m/s", f"from 0 to {FASTEST:g} m/s")
    _require(table, "grade", abs(grade) <= STEEPEST, "", f"from {-STEEPEST:g} to {STEEPEST:g}")
    if time[-1] == time[0]:
        raise BadInput(f"{table.name}: a cycle needs two rows or more, at different times")
    return Cycle(name, time - time[0], speed + 0.0, grade + 0.0)


def _require(table: Table, column: str, holds: np.ndarray, unit: str, allowed: str) -> None:
    for row in np.flatnonzero(~holds)[:1]:
        raise BadInput(f"{table.place(row)}: {column} is {table[column][row]:g}{unit}, but must be {allowed}")
