"""One running copy of a model, called directly: the same code as its FMUs, with no FMI in between."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bidcm_fmu.compiler.loader import load_code
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import WORD, Model
from bidcm_fmu.table import Kind, Value, Variable


class Instance:
    """A model at time zero, started from its defaults and any `values` for parameters and inputs."""

    def __init__(self, model: Model, values: Mapping[str, object] | None = None) -> None:
        self.model = model
        self.ticks = 0
        self.data = model.new_record()
        """The whole state. Writing to it directly bypasses all checks."""
        for name, value in model.check(values or {}).items():
            self.data[name] = value
        self._code = load_code(model)
        self._code.start(self.data.ctypes.data)

    @property
    def time(self) -> float:
        """Seconds simulated."""
        return self.ticks * self.model.tick

    def __getitem__(self, name: str) -> Any:
        variable = self.model.variable(name)
        return self.data[name].copy() if variable.shape else variable.type(self.data[name])

    def set(self, **values: object) -> None:
        """Change inputs or tunable parameters. If one value is refused, none is changed."""
        checked = {name: self._changeable(name).check(value) for name, value in values.items()}
        for name, value in checked.items():
            self.data[name] = value

    def outputs(self) -> dict[str, Value]:
        return {variable.name: self[variable.name] for variable in self.model.outputs}

    def copy(self) -> "Instance":
        twin = copy.copy(self)
        twin.data = self.data.copy()
        return twin

    def step(self, ticks: int = 1) -> None:
        """One host step of `ticks` ticks, with the inputs held."""
        if ticks > 0:
            self._code.step(self.data.ctypes.data, ticks)
            self.ticks += ticks

    def record(
        self,
        steps: int,
        ticks_per_step: int = 1,
        inputs: Mapping[str, ArrayLike] | None = None,
        signals: Sequence[str] | None = None,
    ) -> np.ndarray:
        """Many steps in one compiled loop.

        `inputs` are set before each step: one value for each step, or one for all. Returns a structured
        array with a row after each step and a field for each of `signals`, by default the outputs.
        """
        if steps < 0 or ticks_per_step < 1:
            raise BadInput(f"cannot record {steps} steps of {ticks_per_step} ticks")
        inputs = inputs or {}
        given, given_offsets = self._rows(steps, list(inputs))
        for name, values in inputs.items():
            given[name] = _check_all(self._changeable(name), values)
        names = [variable.name for variable in self.model.outputs] if signals is None else signals
        taken, taken_offsets = self._rows(steps, names)
        self._code.record(
            *(self.data.ctypes.data, steps, ticks_per_step),
            *(len(given_offsets), given_offsets.ctypes.data, given.ctypes.data),
            *(len(taken_offsets), taken_offsets.ctypes.data, taken.ctypes.data),
        )
        self.ticks += steps * ticks_per_step
        return taken

    def waveforms(self, ticks: int) -> dict[str, np.ndarray]:
        """What happens inside the next `ticks` ticks, at each switching event. This instance stays put."""
        waveform = self.model.waveform
        if waveform is None:
            raise BadInput(f"{self.model.name} has no switching waveforms")
        names = ["time", *(signal.name for signal in waveform.signals)]
        rows = np.empty((waveform.most_rows, len(names)))
        pieces, ahead = [rows[:0]], self.copy()
        for _ in range(ticks):
            scratch = ahead.data.copy()
            if waveform.switch:
                scratch[waveform.switch] = True
                self._code.step(scratch.ctypes.data, 1)
            else:
                self._code.begin_step(scratch.ctypes.data)
            pieces.append(rows[: self._code.trace(scratch.ctypes.data, rows.ctypes.data)].copy())
            pieces[-1][:, 0] += ahead.time
            ahead.step()
        return dict(zip(names, np.concatenate(pieces).T, strict=True))

    def _changeable(self, name: str) -> Variable:
        variable = self.model.variable(name)
        if variable.kind is not Kind.INPUT and not variable.tunable:
            raise BadInput(f"{name} cannot change during a run; only inputs and tunable parameters can")
        return variable

    def _rows(self, count: int, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Empty rows with a word for each name, and where those words are in the record."""
        for name in names:
            if self.model.variable(name).shape:
                raise BadInput(f"{name} is an array, and cannot be recorded")
        rows = np.empty(count, [(name, self.model.dtype[name]) for name in names])
        return rows, np.array([self.model.offset(name) // WORD for name in names], np.int64)


def _check_all(variable: Variable, values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float)
    if numbers.size:
        fractional = numbers[numbers % 1 != 0][:1] if variable.type is not float else ()
        for suspect in (numbers.min(), numbers.max(), *fractional):
            variable.check(suspect)
    return numbers
