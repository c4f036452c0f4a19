"""A user's FMU, stepped through FMPy, behind the record of the part that it replaces."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bidcm.reading.parameters import checked_values
from bidcm.reading.text import located
from bidcm.vehicle.matching import match, receiver
from bidcm.vehicle.parts import PARTS
from bidcm.vehicle.replacement import Replacement
from bidcm_fmu.errors import BadInput
from bidcm_fmu.hosting.fmu_instance import FmuInstance
from bidcm_fmu.hosting.foreign import read_description, table_of
from bidcm_fmu.table import Kind, Value


class StandIn:
    """A part for the master, whose tick is the coupling step. The FMU keeps its own defaults."""

    def __init__(
        self, part: str, replacement: Replacement, step: float, starts: Mapping[str, Value], combined: bool
    ) -> None:
        """`starts` are for those of our parameters and inputs that the FMU has."""
        self._path = Path(replacement.path)
        table = table_of(read_description(self._path))
        with located(str(self._path)):
            fit = match(part, table, replacement.names, combined)
            given = {ours: value for ours, value in starts.items() if ours in fit.found}
            own = checked_values(table, replacement.values)
            values = table.check({fit.found[ours].name: value for ours, value in given.items()}) | own
        self._fmu = FmuInstance(self._path, values, tick=step)
        self.close = self._fmu.close

        self.model = replace(PARTS[part], tick=step)
        self.data = self.model.new_record()
        self._record = self.data[()]  # a view whose fields are quicker to reach
        for name, value in {**given, **fit.constants}.items():
            self._record[name] = value
        self._inputs = {ours: row for ours, row in fit.found.items() if row.kind is Kind.INPUT}
        self._input_names = tuple(row.name for row in self._inputs.values())
        read = [row for row in self.model.outputs if row.name in fit.found]
        self._outputs = [(row.name, *(receiver(row.name) or row).bounds) for row in read]
        self._output_names = tuple(fit.found[row.name].name for row in read)

        self.outputs = [*(row.name for row in read), *fit.constants]
        self.parameters = given | {f"{part}.{name}": value for name, value in own.items()}
        self.warnings = fit.warnings
        self._read()

    def step(self, ticks: int) -> None:
        record = self._record
        self._fmu.write(self._input_names, [row.type(record[ours]) for ours, row in self._inputs.items()])
        self._fmu.step(ticks)
        self._read()

    def _read(self) -> None:
        """The other parts trust what they are given, so it is checked here."""
        for (name, low, high), value in zip(self._outputs, self._fmu.read(*self._output_names), strict=True):
            if not (low <= value <= high and math.isfinite(value)):
                allowed = (receiver(name) or self.model.variable(name)).allowed
                when = f"at {self._fmu.time:.9g} s"
                raise BadInput(f"{self._path}: {when}, {name} is {value:g}, but must be {allowed}")
            self._record[name] = value
