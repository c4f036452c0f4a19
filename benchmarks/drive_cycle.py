"""How fast a drive cycle runs, against real time and against FMPy's SSP master, and in how much memory.

python benchmarks/drive_cycle.py [CYCLE]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import dataclass
from pathlib import Path

from fmpy.ssp.simulation import simulate_ssp

from bidcm.vehicle.cycles import Cycle, load_cycle
from bidcm.vehicle.drive import drive
from bidcm_fmu.export.ssp import ssp_archive
from bidcm_fmu.systems.vehicle import SYSTEM

LEAST_SPEED = 200.0  # times real time
MOST_MEMORY = 500.0  # MB
ROUNDS = 5
PEER_SECONDS = (0.5, 5.5)  # two runs, whose difference leaves out loading


@dataclass(frozen=True)
class Measurement:
    """Speeds are in times real time."""

    cycle: str
    speed: float
    """Of `drive`, with its recording."""
    command_speed: float
    """Of the whole command, from Python's start to the written report."""
    peak_memory: float
    """Of the whole command, in MB."""
    peer_speed: float
    """Of FMPy on Vehicle.ssp."""


def measure(source: str = "NEDC") -> Measurement:
    cycle = load_cycle(source)
    drive(Cycle.of([0, 1], [0, 1]))  # compiles, if that is still to do
    seconds = min(timeit.repeat(lambda: drive(cycle), number=1, repeat=ROUNDS))
    with tempfile.TemporaryDirectory() as folder:
        command_seconds, memory = _run_command(source, Path(folder))
        peer = _peer_speed(Path(folder))
    return Measurement(cycle.name, cycle.duration / seconds, cycle.duration / command_seconds, memory, peer)


def _run_command(source: str, folder: Path) -> tuple[float, float]:
    """Its seconds and its peak MB. A small go-between starts it: a child inherits its parent's peak."""
    report_peak = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-m", "bidcm", "drive", source, "--out", os.fspath(folder)]
    began = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", report_peak, *command]))
    return time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _peer_speed(folder: Path) -> float:
    path = folder / "Vehicle.ssp"
    path.write_bytes(ssp_archive(SYSTEM))
    taken = []
    for stop_time in PEER_SECONDS:
        began = time.perf_counter()
        simulate_ssp(os.fspath(path), stop_time=stop_time, step_size=SYSTEM.step)
        taken.append(time.perf_counter() - began)
    return (PEER_SECONDS[1] - PEER_SECONDS[0]) / (taken[1] - taken[0])


def report(found: Measurement) -> None:
    print(f"{found.cycle}, with every 50 µs tick of the firmware")
    print(f"  compiled loop  {found.speed:6.0f} × real time (target {LEAST_SPEED:g})")
    print(f"  whole command  {found.command_speed:6.0f} × real time")
    print(f"  FMPy's master  {found.peer_speed:6.1f} × real time")
    print(f"  loop / FMPy    {found.speed / found.peer_speed:6.0f} ×")
    print(f"  peak memory    {found.peak_memory:6.0f} MB (limit {MOST_MEMORY:g})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cycle", nargs="?", default="NEDC", help="a built-in cycle or a table")
    report(measure(parser.parse_args().cycle))
