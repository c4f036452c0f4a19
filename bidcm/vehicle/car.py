"""The parts, assembled under one master and fed with a cycle."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from bidcm.reading.parameters import checked_values
from bidcm.vehicle.cycles import Cycle
from bidcm.vehicle.parts import FROM_CYCLE, OUTPUTS, PARTS, POWERS, VEHICLE, WIRES
from bidcm.vehicle.replacement import Replacement
from bidcm_controller.vehicle.supervisor import Topology
from bidcm_fmu.coupling.master import Master, Part
from bidcm_fmu.errors import BadInput
from bidcm_fmu.instance import Instance
from bidcm_fmu.model import TICK_TOLERANCE, Model
from bidcm_fmu.system import End
from bidcm_fmu.table import Kind, Value

CHUNK_STEPS = 5000
LONGEST_STEP = 2e-3  # s: with a longer one, the motor drive's derating comes too late for the bus

_CHARGE_WINDOW = ("min_state_of_charge", "target_state_of_charge", "max_state_of_charge")


class _Chunk(NamedTuple):
    time: np.ndarray
    wanted: dict[str, np.ndarray]
    rows: np.ndarray


class Car:
    """Close it to free any FMUs."""

    def __init__(
        self, cycle: Cycle, values: Mapping[str, object], step: float, replacements: Mapping[str, Replacement]
    ) -> None:
        _check_step(step)
        self._cycle, self._step = cycle, step
        self.steps = max(math.ceil(cycle.duration / step - TICK_TOLERANCE), 1)
        self.parameters: dict[str, Value] = {}
        """Those that some part has taken."""
        self.warnings: list[str] = []
        self._parts: dict[str, Part] = {}
        self._outputs: dict[str, End] = {}
        self._fmus = ExitStack()
        self.close = self._fmus.close

        given = checked_values(VEHICLE, values)
        self._defaults = {
            variable.name: variable.start for variable in VEHICLE.variables if variable.settable
        }
        _check_charge_window(self._defaults | given)
        starts = {"initial_speed": float(cycle.speed[0]), **given}
        starts |= {name: float(getattr(cycle, field)[0]) for name, field in FROM_CYCLE.items()}
        for part in PARTS:  # each starts from the outputs of those before it
            if part in replacements:
                self._add_fmu(part, replacements[part], starts | self._now(self._outputs))
            else:
                self._add_built_in(part, starts | self._now(self._outputs))
        for name in given.keys() - self.parameters.keys():
            raise BadInput(f"{name} would have no effect: its part is replaced, by an FMU without it")
        self._master = Master(self._parts, WIRES, step)

    def readings(self) -> dict[str, Value]:
        """Every parameter and output, now."""
        return self._defaults | self.parameters | self._now(self._outputs)

    def first_row(self, signals: Sequence[str]) -> dict[str, np.ndarray]:
        """Those of `signals` that the parts give, at time zero."""
        time = np.zeros(1)
        measured = {name: np.array([value]) for name, value in self._now(self._probes(signals)).items()}
        return _completed(time, self._cycle_at(time) | measured, signals)

    def run(self, signals: Sequence[str]) -> Iterator[dict[str, np.ndarray]]:
        """The same after every coupling step, in chunks."""
        probes = self._probes(signals)
        chunks = self._chunks(list(probes.values()))
        # Another tool's FMU may be tied to the thread that made it.
        built_in = all(isinstance(part, Instance) for part in self._parts.values())
        for time, wanted, rows in _one_ahead(chunks) if built_in else chunks:
            yield _completed(time, wanted | {name: rows[name].copy() for name in probes}, signals)

    def _chunks(self, probes: Sequence[End]) -> Iterator[_Chunk]:
        for done in range(0, self.steps, CHUNK_STEPS):
            time = np.arange(done + 1, min(done + CHUNK_STEPS, self.steps) + 1) * self._step
            wanted = self._cycle_at(time)
            feeds = {("motor_drive", name): values for name, values in wanted.items()}
            yield _Chunk(time, wanted, self._master.record(len(time), feeds, probes))

    def _add_built_in(self, part: str, starts: Mapping[str, Value]) -> None:
        model = PARTS[part]
        values = _for_model(model, {**self._defaults, **starts})
        self._add(part, Instance(model, values), [variable.name for variable in model.outputs], values)

    def _add_fmu(self, part: str, replacement: Replacement, starts: Mapping[str, Value]) -> None:
        from bidcm.vehicle.stand_in import StandIn  # only now is FMPy worth its import time

        combined = starts.get("topology") == Topology.COMBINED
        fmu = StandIn(part, replacement, self._step, _for_model(PARTS[part], starts), combined)
        self._fmus.callback(fmu.close)
        self._add(part, fmu, fmu.outputs, fmu.parameters)
        self.warnings += fmu.warnings

    def _add(self, name: str, part: Part, outputs: Sequence[str], starts: Mapping[str, Value]) -> None:
        self._parts[name] = part
        self._outputs |= {output: (name, output) for output in outputs}
        self.parameters |= {n: v for n, v in starts.items() if n not in OUTPUTS and n not in FROM_CYCLE}

    def _probes(self, signals: Sequence[str]) -> dict[str, End]:
        """Besides the outputs, the built-in converter's states can be watched."""
        converter = self._parts["converter"]
        states = converter.model.of_kind(Kind.STATE) if isinstance(converter, Instance) else ()
        ends = {state.name: ("converter", state.name) for state in states} | self._outputs
        factors = (factor for pair in POWERS.values() for factor in pair)
        return {name: ends[name] for name in (*signals, *factors) if name in ends}

    def _now(self, ends: Mapping[str, End]) -> dict[str, Value]:
        return {name: self._parts[part].data[name].item() for part, name in ends.values()}

    def _cycle_at(self, time: np.ndarray) -> dict[str, np.ndarray]:
        cycle = self._cycle
        return {
            name: np.interp(time, cycle.time, getattr(cycle, field)) for name, field in FROM_CYCLE.items()
        }


def _for_model(model: Model, values: Mapping[str, Value]) -> dict[str, Value]:
    return {row.name: values[row.name] for row in model.variables if row.settable and row.name in values}


def _completed(time: np.ndarray, rows: dict[str, np.ndarray], order: Sequence[str]) -> dict[str, np.ndarray]:
    for extreme in ("bus_voltage_min", "bus_voltage_max"):  # a replaced converter may not give them
        rows.setdefault(extreme, rows["bus_voltage"])
    for name, (voltage, current) in POWERS.items():
        rows[name] = rows[voltage] * rows[current]
    return {"time": time} | {name: rows[name] for name in order if name in rows}


def _one_ahead(chunks: Iterator[_Chunk]) -> Iterator[_Chunk]:
    """The compiled loop frees the GIL, so it can run the next chunk while the caller looks at this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, chunks, None)
        while chunk := coming.result():
            coming = pool.submit(next, chunks, None)
            yield chunk


def _check_step(step: float) -> None:
    tick = PARTS["converter"].tick
    if not tick <= step <= LONGEST_STEP or abs(step / tick - round(step / tick)) > 1e-9:
        allowed = f"a multiple of {tick:g} s, up to {LONGEST_STEP:g} s"
        raise BadInput(f"the coupling step is {step:g} s, but must be {allowed}")


def _check_charge_window(values: Mapping[str, Value]) -> None:
    low, target, high = (values[name] for name in _CHARGE_WINDOW)
    if not low < target < high:
        raise BadInput(f"{', '.join(_CHARGE_WINDOW)} are {low:g}, {target:g}, {high:g}, but must rise")
