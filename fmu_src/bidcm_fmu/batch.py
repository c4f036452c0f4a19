"""Many parameter sets of one model at once: in vector lanes where they help, and on all cores."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from bidcm_fmu.compiler.backend import Target
from bidcm_fmu.compiler.lanes import AVX2_LANES, CACHE_LINE
from bidcm_fmu.compiler.loader import load_code
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import WORD, Model

MOST_VALUES = 250_000_000  # recorded, or 2 GB


def run_batch(
    model: Model,
    values: Mapping[str, ArrayLike],
    duration: float,
    *,
    interval: float | None = None,
    inputs: Mapping[str, ArrayLike] | None = None,
    signals: Sequence[str] | None = None,
    workers: int | None = None,
    in_lanes: bool | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, np.ndarray]:
    """Run a case for each element of `values`, with the results that `Instance` gives, to the bit.

    `values` holds parameters and inputs, each one number or one for each case. The run is `duration` seconds
    in host steps of `interval`, by default one step. `inputs` are set before each step, and broadcast to
    (cases, steps). Returns `time`, the end of each step, and each of `signals` as an array (cases, steps).
    `in_lanes` overrides the choice of vector code, which is made with AVX2 or AVX-512 if it fills every core.
    """
    columns = _columns(model, values)
    cases = len(next(iter(columns.values()), [0]))
    steps, ticks = _steps(model, duration, duration if interval is None else interval)
    names = [variable.name for variable in model.outputs] if signals is None else list(signals)
    if cases * steps * len(names) > MOST_VALUES:
        raise BadInput(
            f"{cases} cases of {steps} steps and {len(names)} signals are more than {MOST_VALUES} values; "
            "record fewer signals, or use a longer interval"
        )
    schedule = {name: _schedule(model, name, given, cases, steps) for name, given in (inputs or {}).items()}
    row, fresh = model.row_dtype(names), model.new_record()
    results = {name: np.empty((cases, steps), row[name]) for name in names}
    workers = workers or os.cpu_count() or 1
    lanes = _lanes(in_lanes, cases // workers) if model.vector_kernels else 1
    code = load_code(model, lanes)

    def run_block(first: int) -> None:
        chosen = np.minimum(first + np.arange(lanes), cases - 1)  # spare lanes repeat the last case
        block = _interleave(fresh, {name: column[chosen] for name, column in columns.items()}, lanes)
        code.start(block.ctypes.data)
        given = {
            name: rows[chosen].T.squeeze(1) if lanes == 1 else rows[chosen].T
            for name, rows in schedule.items()
        }
        taken = code.record(block.ctypes.data, steps, ticks, given, names)
        for name in names:
            results[name][chosen] = taken[name].T

    pool = ThreadPoolExecutor(workers)
    try:
        firsts = range(0, cases, lanes)
        for done, _ in enumerate(pool.map(run_block, firsts), start=1):
            progress(done / len(firsts))
    finally:
        pool.shutdown(cancel_futures=True)
    return {"time": np.arange(1, steps + 1) * ticks * model.tick, **results}


def _lanes(wanted: bool | None, cases_per_worker: int) -> int:
    best = Target.host().lanes
    if wanted is None:
        return best if cases_per_worker >= best else 1
    return max(best, AVX2_LANES) if wanted else 1


def _columns(model: Model, values: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    columns = {name: model.settable(name).check_all(column) for name, column in values.items()}
    shapes = {name: column.shape for name, column in columns.items() if column.shape}
    if len(set(shapes.values())) > 1 or any(len(shape) > 1 or 0 in shape for shape in shapes.values()):
        found = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise BadInput(f"each value must be one number, or one for each case, but {found}")
    return {name: np.broadcast_to(column, next(iter(shapes.values()), 1)) for name, column in columns.items()}


def _steps(model: Model, duration: float, interval: float) -> tuple[int, int]:
    """How many steps, and how many ticks in each."""
    if not model.tick <= interval <= duration <= 1e6:
        raise BadInput(
            f"the interval ({interval:g} s) must be from one tick ({model.tick:g} s) to the duration "
            f"({duration:g} s), which may be at most 1e6 s"
        )
    steps, spare = divmod(model.ticks_in(duration), ticks := model.ticks_in(interval))
    if spare:
        raise BadInput(f"the duration ({duration:g} s) must be a whole number of steps of {ticks} ticks")
    return steps, ticks


def _schedule(model: Model, name: str, given: ArrayLike, cases: int, steps: int) -> np.ndarray:
    numbers = model.changeable(name).check_all(given)
    try:
        return np.broadcast_to(numbers, (cases, steps))
    except ValueError:
        raise BadInput(
            f"{name} has shape {numbers.shape}, but must fit {(cases, steps)}: cases, steps"
        ) from None


def _interleave(fresh: np.ndarray, values: Mapping[str, np.ndarray], lanes: int) -> np.ndarray:
    """A block of fresh records, which starts on a cache line."""
    records = np.frombuffer(bytearray(fresh.tobytes() * lanes), fresh.dtype)
    for name, column in values.items():
        records[name] = column
    words = np.frombuffer(records, np.int64).reshape(lanes, -1).T
    room = np.empty(words.size + CACHE_LINE // WORD, np.int64)
    block = room[-room.ctypes.data % CACHE_LINE // WORD :][: words.size]
    block[:] = words.ravel()
    return block
