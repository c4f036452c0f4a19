"""A command script: a table of inputs, played one cycle at a time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bidcm.can.database import TOTAL_CURRENT
from bidcm.can.node import FROM_FRAMES
from bidcm.can.payloads import CYCLE
from bidcm.panel.controls import SETPOINTS
from bidcm.reading.tables import TIME, Column, Table, read_table
from bidcm.reading.text import MEGABYTE, Source
from bidcm_fmu.errors import BadInput
from bidcm_fmu.models.dcm_converter import MODEL as CONVERTER
from bidcm_fmu.table import Kind, Value

MOST_BYTES = 4 * MEGABYTE
LONGEST = 24 * 3600  # s
_ROUNDING = 1e-6  # cycles
_SHORT_NAMES = {"state": "command_state", "mode": "command_mode"}


@dataclass(frozen=True)
class Script:
    name: str
    cycles: int
    first_cycles: np.ndarray
    """For each row, the first cycle at or after its time."""
    columns: dict[str, np.ndarray]
    """NaN until a column's first value."""
    notes: list[str] = field(default_factory=list)

    def at(self, cycle: int) -> dict[str, Value]:
        row = int(np.searchsorted(self.first_cycles, cycle, side="right")) - 1
        given = {name: values[row] for name, values in self.columns.items() if row >= 0}
        return CONVERTER.check({name: value for name, value in given.items() if not math.isnan(value)})


def read_script(source: Source, simulated: bool = True) -> Script:
    """A table as `bidcm run` reads it, or a recording. With no `time` column, each row lasts one cycle."""
    variables = {variable.name: variable for variable in (*CONVERTER.public, TOTAL_CURRENT)}
    variables |= {name: control.variable for name, control in SETPOINTS.items()}
    table = read_table(source, [replace(TIME, required=False), *map(Column.of, variables.values())])
    given = {name: values for name, values in table.columns.items() if name != TIME.name}
    for short, name in _SHORT_NAMES.items():
        if short in given and name not in given:
            given[name] = given.pop(short)
    changeable = [name for name, v in variables.items() if v.kind is Kind.INPUT or v.tunable]
    columns = {
        name: _held(given[name]) for name in (changeable if simulated else FROM_FRAMES) if name in given
    }
    if not columns:
        raise BadInput(f"{table.name} has no column that the panel can play, such as command_state")

    times = _times_in_cycles(table)
    starts = np.ceil(times - _ROUNDING).astype(int)
    notes = []
    if len(missed := np.flatnonzero((np.diff(starts) == 0) & (np.diff(times) > 0))):
        first = table.lines[missed[0]]
        notes.append(f"Rows that fall between two frames are never sent: {len(missed)}, from line {first}.")
    if unplayed := [name for name in given if name not in columns]:
        notes.append(f"The panel cannot set these columns, and leaves them out: {', '.join(unplayed)}.")
    if "command_state" not in columns:
        notes.append("There is no command_state column, so set the state before you play it.")
    return Script(table.name, int(starts[-1]), starts[: len(table.lines)], columns, notes)


def _times_in_cycles(table: Table) -> np.ndarray:
    """When each row begins. The last time is the script's end."""
    time = table[TIME.name] if TIME.name in table else CYCLE * np.arange(len(table.lines) + 1)
    if time[0] < 0:
        raise BadInput(f"{table.place(0)}: time is {time[0]:g} s, but a script starts at 0")
    if not CYCLE <= time[-1] <= LONGEST:
        raise BadInput(
            f"{table.place(-1)}: the script ends at {time[-1]:g} s, but must last {CYCLE:g} to {LONGEST} s"
        )
    return time / CYCLE


def _held(values: np.ndarray) -> np.ndarray:
    """An empty cell keeps the value above it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
