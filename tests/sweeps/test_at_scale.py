"""One sweep, run locally and on a real Dask cluster on loopback, with processes killed on the way.

BIDCM_SWEEP_CASES=10000 runs it at full size.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pyarrow.parquet
import pytest

from support import bidcm

CASES = int(os.environ.get("BIDCM_SWEEP_CASES", 1200))
ONE_SECOND = """
duration = 1
inputs = {load_power = 3000}
steps = [{at = 0.4, load_power = 9000}]
checks = [{signal = "bus_voltage", from = 0.3, min = 683}, {fault = "any", occurs = false}]
"""
VARY = ["inductance_*=10%", "battery_open_circuit_voltage=200:300", "battery_resistance=normal(0.15,0.08)"]


@contextmanager
def started(*arguments):
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def cases_in_journal(folder):
    lines = [line for path in folder.glob("*.jsonl") for line in path.read_text().splitlines()]
    return sum(len(json.loads(line)["rows"]) for line in lines if line.endswith("}"))


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("scenario") / "step.toml"
    scenario.write_text(ONE_SECOND)
    return ["sweep", scenario, "--cases", CASES, "--seed", 7, *(f"--vary={variation}" for variation in VARY)]


def test_kills_and_clusters_change_nothing(sweep, tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    run_locally_with_kills(sweep, local)
    run_on_a_cluster_that_loses_a_worker(sweep, cluster, tmp_path / "scheduler.json")

    assert (local / "cases.csv").read_bytes() == (cluster / "cases.csv").read_bytes()
    assert (local / "cases.parquet").read_bytes() == (cluster / "cases.parquet").read_bytes()
    assert not list(local.glob("*.jsonl"))
    table = pyarrow.parquet.read_table(local / "cases.parquet").to_pydict()
    assert table["case"] == list(range(CASES))
    assert {cause.partition(" ")[0] for cause in table["cause"]} == {"", "missed", "error:"}
    errors = [cause.startswith("error: battery_resistance") for cause in table["cause"]]
    assert errors == [resistance < 0 for resistance in table["battery_resistance"]]


def run_locally_with_kills(sweep, out):
    with started("bidcm", *sweep, "--jobs", 2, "--out", out) as process:
        wait_for(lambda: cases_in_journal(out))
        psutil.Process(process.pid).children()[0].kill()
        wait_for(lambda: cases_in_journal(out) > CASES / 3)
        workers = psutil.Process(process.pid).children()
    wait_for(lambda: not any(map(is_working, workers)))
    finished = cases_in_journal(out)
    assert finished < CASES
    with next(out.glob("*.jsonl")).open("a") as journal:
        journal.write('\n{"rows": [[14')  # as if killed in mid-line

    resumed = bidcm(*sweep, "--jobs", 2, "--out", out)
    assert resumed.returncode == 0, resumed.stderr
    assert f"Resumed after {finished:,} cases" in resumed.stdout


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def run_on_a_cluster_that_loses_a_worker(sweep, out, file):
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", *quiet, "--port", 0, "--scheduler-file", file))
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = ["dask", "worker", address, *quiet, "--nthreads", 1, "--no-nanny"]
        workers = [stack.enter_context(started(*worker, "--local-directory", file.parent)) for _ in range(2)]
        process = stack.enter_context(started("bidcm", *sweep, "--scheduler", address, "--out", out))
        wait_for(lambda: cases_in_journal(out) > CASES / 3 or process.poll() is not None)
        assert process.poll() is None
        workers[0].kill()
        assert process.wait(900) == 0
