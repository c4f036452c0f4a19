"""Steps several parts as a co-simulation master does, in one compiled loop over their own machine code."""

import ctypes
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from bidcm_fmu.compiler.loader import load_code
from bidcm_fmu.coupling.loop import LOOP
from bidcm_fmu.instance import Instance
from bidcm_fmu.model import Model
from bidcm_fmu.system import End, Wire

_StepFunction = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


class Part(Protocol):
    """An `Instance`, or anything else that keeps its inputs and outputs in a model's record."""

    model: Model
    data: np.ndarray

    def step(self, ticks: int) -> None: ...


class Master:
    """Each coupling step copies every wire, from output to input, and then steps every part."""

    def __init__(self, parts: Mapping[str, Part], wires: Iterable[Wire], step: float) -> None:
        self.parts = parts
        self._loop = Instance(LOOP)
        self._failure: BaseException | None = None
        self._functions = [self._step_function(part) for part in parts.values()]
        pairs = list(wires)
        self._fill(
            "parts",
            part_function=[ctypes.cast(function, ctypes.c_void_p).value for function in self._functions],
            part_record=[part.data.ctypes.data for part in parts.values()],
            part_ticks_per_step=[step / part.model.tick for part in parts.values()],
        )
        self._fill(
            "wires",
            wire_source=[self._address(source) for source, _ in pairs],
            wire_target=[self._address(target) for _, target in pairs],
        )

    def record(self, steps: int, inputs: Mapping[End, np.ndarray], signals: Sequence[End]) -> np.ndarray:
        """As `Instance.record`, but the inputs are not checked. Fields have the variables' own names."""
        given, taken = self._rows(steps, inputs), self._rows(steps, signals)
        for (_, name), values in inputs.items():
            given[name] = values
        self._fill("feeds", feed_target=[self._address(end) for end in inputs])
        self._fill("probes", probe_source=[self._address(end) for end in signals])
        self._loop.data["feed_cursor"] = given.ctypes.data
        self._loop.data["probe_cursor"] = taken.ctypes.data
        self._loop.step(steps)
        if self._failure:
            raise self._failure
        return taken

    def _step_function(self, part: Part) -> Any:
        if isinstance(part, Instance):
            return load_code(part.model).step

        def step(record: int, ticks: int) -> None:
            try:
                part.step(ticks)
            except BaseException as failure:  # it cannot cross the compiled loop, so `record` raises it
                self._failure = failure
                self._loop.data["parts"] = 0

        return _StepFunction(step)

    def _address(self, end: End) -> int:
        part = self.parts[end[0]]
        return part.data.ctypes.data + part.model.offset(end[1])

    def _rows(self, count: int, ends: Iterable[End]) -> np.ndarray:
        return np.empty(count, [(name, self.parts[part].model.dtype[name]) for part, name in ends])

    def _fill(self, count: str, **columns: Sequence[Any]) -> None:
        for name, values in columns.items():
            self._loop.data[name][: len(values)] = values
            self._loop.data[count] = len(values)
