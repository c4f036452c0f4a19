"""Costs other than the tick itself, each as a ratio to a peer."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from circuit import best_of, cpu_seconds

import bidcm
from fmus import Fmu, exchange_job

HERE = Path(__file__).parent
BATCH_CASES = 32
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Ratio(NamedTuple):
    name: str
    value: float
    detail: str


def call_from_c(folder: Path, rounds: int) -> Ratio:
    sys.path.append(str(HERE.parent / "tests"))
    from c_host import compile_program, unpack

    native, python = (Fmu("F2808Controller", runtime, {}, folder) for runtime in ("native", "pythonfmu"))
    command = [compile_program(HERE / "exchange.c", folder / "exchange"), *unpack(native.path, folder / "c")]
    command += map(str, native.references("bus_voltage", "phase_current_1", "duty"))
    ours, peer = best_of(rounds, lambda: float(subprocess.check_output(command)), exchange_job(python))
    name = "Controller's set, step and get: pythonfmu through FMPy / native from C"
    return Ratio(name, peer / ours, f"{peer * 1e6:.1f} µs, {ours * 1e9:.0f} ns")


def batch(rounds: int) -> Ratio:
    model, loads = bidcm.load_model("DcmConverter"), np.linspace(-5e3, 11e3, BATCH_CASES)
    ticks = model.ticks_in(1.0)

    def one_by_one() -> None:
        for load in loads:
            bidcm.Instance(model, {"load_power": load}).step(ticks)

    def together() -> None:
        bidcm.run_batch(model, {"load_power": loads}, 1.0, signals=["bus_voltage"], workers=1)

    together()  # compiles, the first time
    peer, ours = best_of(rounds, lambda: cpu_seconds(one_by_one), lambda: cpu_seconds(together))
    rates = [f"{BATCH_CASES * ticks / seconds / 1e6:.1f} M" for seconds in (ours, peer)]
    return Ratio("Ticks a second on each core: batch / single runs", peer / ours, ", ".join(rates))


def start_up(folder: Path, rounds: int) -> Ratio:
    ours, peer = _scenario_command(folder, 1), [sys.executable, "-c", "import numba, plotly"]
    _process(ours)  # compiles, the first time
    run, imports = best_of(rounds, lambda: _process(ours)[0], lambda: _process(peer)[0])
    name = "A 1 s scenario with its report / importing numba and plotly"
    return Ratio(name, run / imports, f"{run:.2f} s, {imports:.2f} s")


def scaling(folder: Path, rounds: int) -> list[Ratio]:
    model = bidcm.load_model("DcmConverter")

    def step(seconds: float) -> float:
        converter = bidcm.Instance(model, {"load_power": 6e3})
        return cpu_seconds(lambda: converter.step(model.ticks_in(seconds)))

    short, long = best_of(rounds, lambda: step(20), lambda: step(200))
    small, large = (_process(_scenario_command(folder, seconds))[1] for seconds in (100, 1000))
    return [
        Ratio("CPU time: 200 s / 20 s simulated", long / short, f"{long:.3f} s, {short:.3f} s"),
        Ratio("Peak memory of bidcm run: 1000 s / 100 s", large / small, f"{large:.0f} MB, {small:.0f} MB"),
    ]


def _scenario_command(folder: Path, seconds: float) -> list[str]:
    table = folder / f"{seconds}.csv"
    table.write_text(f"time,load_power\n0,3000\n{seconds / 2},9000\n{seconds},9000\n")
    return [sys.executable, "-m", "bidcm", "run", str(table), "--out", str(folder / "result")]


def _process(command: list[str]) -> tuple[float, float]:
    """Its CPU seconds, and its peak memory in MB."""
    # A child's peak starts from its parent's, so a small process stands between it and this one.
    measured = subprocess.check_output([sys.executable, "-S", "-c", _MEASURE, *command], text=True)
    seconds, kilobytes = map(float, measured.split())
    return seconds, kilobytes / 1024
