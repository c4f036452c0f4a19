"""One running copy of an FMU, with the same shape as `Instance`."""

import ctypes
import os
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

import fmpy
import numpy as np
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from numpy.typing import ArrayLike

from bidcm_fmu.errors import BadInput
from bidcm_fmu.hosting.foreign import read_description, table_of
from bidcm_fmu.hosting.ports import WARNING, Call, Port
from bidcm_fmu.model import Model
from bidcm_fmu.native.fmu import build_native
from bidcm_fmu.table import Kind, Value, Variable

_KEPT_MESSAGES = 1000


class FmuInstance:
    """An FMI 2.0 co-simulation FMU, initialised at time zero. Given a model, it runs that one's native FMU.

    `tick` is the unit of `step`, in seconds. `model` is the FMU's table, and `messages` the end of its log.
    """

    def __init__(
        self,
        source: Model | Path | str,
        values: Mapping[str, object] | None = None,
        tick: float | None = None,
    ) -> None:
        self.ticks = 0
        self.messages: deque[str] = deque(maxlen=_KEPT_MESSAGES)
        folder = Path(tempfile.mkdtemp(prefix="bidcm-"))
        self._loaded: list[Any] = []
        self.close = weakref.finalize(self, _release, self._loaded, folder)
        """Frees the FMU and removes its unpacked files."""
        path = build_native(source, folder / "model.fmu") if isinstance(source, Model) else Path(source)
        description = read_description(path)
        self.model = table_of(description, tick)
        self._label = source.name if isinstance(source, Model) else str(path)
        self._references = {scalar.name: scalar.valueReference for scalar in description.modelVariables}
        self._ports: dict[tuple[str, ...], tuple[Port, list[Call]]] = {}
        checked = self.model.check(values or {})
        self._load(path, description, folder / "unpacked")
        self._initialise(checked)
        self._now, self._length = ctypes.c_double(), ctypes.c_double()
        component = ctypes.c_void_p(self.fmu.component)
        self._do_step = partial(self.fmu.dll["fmi2DoStep"], component, self._now, self._length, True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def time(self) -> float:
        """Seconds simulated."""
        return self.ticks * self.model.tick

    def __getitem__(self, name: str) -> Any:
        return self.model.variable(name).type(self.read(name)[0])

    def outputs(self) -> dict[str, Value]:
        return {variable.name: self[variable.name] for variable in self.model.outputs}

    def set(self, **values: object) -> None:
        """Change inputs or tunable parameters. If one value is refused, none is changed."""
        self.write(list(values), [self.model.changeable(name).check(value) for name, value in values.items()])

    def read(self, *names: str) -> tuple[Any, ...]:
        """Several values in few calls. A Boolean is 0 or 1."""
        port, calls = self._port("Get", names)
        self.perform(calls)
        return port.values()

    def write(self, names: Sequence[str], values: Iterable[Value]) -> None:
        """As `set`, but quicker: only the FMU checks the values, which must be of the right types."""
        port, calls = self._port("Set", names)
        port.fill(values)
        self.perform(calls)

    def step(self, ticks: int = 1) -> None:
        """One `fmi2DoStep` of `ticks` ticks."""
        if ticks > 0:
            self._now.value = self.ticks * self.model.tick
            self._length.value = ticks * self.model.tick
            if not self._loaded or self._do_step() > WARNING:
                raise self._failure()
            self.ticks += ticks

    def record(
        self,
        steps: int,
        ticks_per_step: int = 1,
        inputs: Mapping[str, ArrayLike] | None = None,
        signals: Sequence[str] | None = None,
    ) -> np.ndarray:
        """As `Instance.record`: sets `inputs` before each step, and takes a row of `signals` after it."""
        if steps < 0 or ticks_per_step < 1:
            raise BadInput(f"cannot record {steps} steps of {ticks_per_step} ticks")
        inputs = inputs or {}
        columns = [_column(self.model.changeable(name), values, steps) for name, values in inputs.items()]
        names = [variable.name for variable in self.model.outputs] if signals is None else signals
        taken = np.empty(steps, [(name, self.model.dtype[self.model.variable(name).name]) for name in names])
        held = None
        for row in range(steps):
            if held != (given := [column[row] for column in columns]):
                self.write(list(inputs), held := given)
            self.step(ticks_per_step)
            taken[row] = self.read(*names)
        return taken

    def wire_to(self, other: "FmuInstance", wires: Mapping[str, str]) -> Callable[[], None]:
        """A quick function that copies this FMU's outputs, the keys of `wires`, to the other's inputs."""
        for output, input_ in wires.items():
            if self.model.variable(output).type is not other.model.changeable(input_).type:
                raise BadInput(f"{output} of {self._label} and {input_} of {other._label} differ in type")
        port = Port([self.model.variable(name) for name in wires])
        getters = port.calls(self.fmu, "Get", [self._references[name] for name in wires])
        setters = port.calls(other.fmu, "Set", [other._references[name] for name in wires.values()])

        def copy() -> None:
            self.perform(getters)
            other.perform(setters)

        return copy

    def perform(self, calls: Iterable[Call]) -> None:
        for call in calls:
            if not self._loaded or call() > WARNING:
                raise self._failure()

    def _port(self, verb: str, names: Sequence[str]) -> tuple[Port, list[Call]]:
        key = (verb, *names)
        if key not in self._ports:
            if not self._loaded:
                raise self._failure()
            port = Port([self.model.variable(name) for name in names])
            self._ports[key] = port, port.calls(self.fmu, verb, [self._references[name] for name in names])
        return self._ports[key]

    def _load(self, path: Path, description: Any, folder: Path) -> None:
        working_folder = Path.cwd()
        try:
            self.fmu = fmi2.FMU2Slave(
                guid=description.guid,
                modelIdentifier=description.coSimulation.modelIdentifier,
                unzipDirectory=fmpy.extract(path, folder),
            )
            self.fmu.instantiate(callbacks=_callbacks(self.messages), loggingOn=True)
        except Exception as error:  # FMPy raises no finer kind
            raise BadInput(" ".join([f"{self._label} did not load: {error}.", *self.messages])) from error
        finally:
            os.chdir(working_folder)  # FMPy stays in the library's if that fails to load
        self._loaded.append(self.fmu)

    def _initialise(self, values: Mapping[str, Value]) -> None:
        def write(kind: Kind) -> None:
            names = [name for name in values if self.model.variable(name).kind is kind]
            self.write(names, (values[name] for name in names))

        try:
            self.fmu.setupExperiment(startTime=0.0)
            write(Kind.PARAMETER)
            self.fmu.enterInitializationMode()
            write(Kind.INPUT)
            self.fmu.exitInitializationMode()
        except FMICallException as error:
            raise self._failure() from error

    def _failure(self) -> BadInput:
        if not self._loaded:
            return BadInput(f"{self._label} has been closed")
        cause = self.messages[-1] if self.messages else "it gave no reason"
        return BadInput(f"{self._label} failed at {self.time:.9g} s: {cause}")


def _column(variable: Variable, values: ArrayLike, steps: int) -> list[Value]:
    numbers = variable.check_all(values).astype(float if variable.type is float else int)
    return np.broadcast_to(numbers, steps).tolist()


def _callbacks(messages: deque[str]) -> Any:
    """FMPy's proxy for printf arguments is left out: it serves one logger in a process, the latest."""

    def log(environment: object, name: bytes, status: int, category: bytes, message: bytes) -> None:
        messages.append((message or b"").decode(errors="replace").replace("%%", "%"))

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
    callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
    callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
    return callbacks


def _release(loaded: list[Any], folder: Path) -> None:
    while loaded:
        loaded.pop().freeInstance()
    shutil.rmtree(folder, ignore_errors=True)
