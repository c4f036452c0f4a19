"""A system's native FMUs, coupled through FMPy at every tick."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bidcm_fmu.hosting.fmu_instance import FmuInstance
from bidcm_fmu.model import Model
from bidcm_fmu.system import System


class FmuSystem:
    """Steps and records as an `Instance` of `whole`, the model that joins the same components, would."""

    def __init__(self, system: System, whole: Model, values: Mapping[str, object]) -> None:
        self.model = whole
        starts = {variable.name: variable.start for variable in whole.public if variable.settable}
        starts |= whole.check(values)
        with ExitStack() as opened:
            self._fmus = {
                part: opened.enter_context(
                    FmuInstance(model, {n: starts[n] for n in starts if n in model.by_name})
                )
                for part, model in system.components.items()
            }
            self.close = opened.pop_all().close
        cables: dict[tuple[str, str], dict[str, str]] = {}
        for (source, output), (target, input_) in system.wires:
            cables.setdefault((source, target), {})[output] = input_
        self._copies = [self._fmus[a].wire_to(self._fmus[b], wires) for (a, b), wires in cables.items()]
        self._owners = {
            variable.name: self._fmus[part]
            for part, model in system.components.items()
            for variable in model.public
            if variable.kind is whole.by_name[variable.name].kind
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Any:
        return self._owners[name][name]

    def step(self, ticks: int = 1) -> None:
        """In each tick, every input is set from the last outputs, and then every FMU steps."""
        for _ in range(ticks):
            for copy in self._copies:
                copy()
            for fmu in self._fmus.values():
                fmu.step()

    def record(
        self, steps: int, ticks_per_step: int, inputs: Mapping[str, ArrayLike], signals: Sequence[str]
    ) -> np.ndarray:
        columns = {name: np.broadcast_to(values, steps) for name, values in inputs.items()}
        taken = np.empty(steps, self.model.row_dtype(signals))
        shares = {fmu: [name for name in signals if self._owners[name] is fmu] for fmu in self._fmus.values()}
        views = [(fmu, names, taken[names]) for fmu, names in shares.items() if names]
        for row in range(steps):
            for name, column in columns.items():
                if row == 0 or column[row] != column[row - 1]:
                    self._owners[name].set(**{name: column[row]})
            self.step(ticks_per_step)
            for fmu, names, view in views:
                view[row] = fmu.read(*names)
        return taken
