"""The cache of compiled code, tried on a small model in fresh processes."""

import os
import subprocess
import sys

import pytest

from support import bidcm

MODEL = """
from bidcm_fmu.model import Model
from bidcm_fmu.table import output
from bidcm_plant.kernel import kernel
from bidcm_toy.callee import increment

@kernel
def count(r):
    r.total += increment()

MODEL = Model("Toy", "", __name__, 1.0, (output("total", float, "", ""),), on_start=(), on_tick=(count,))
"""
CALLEE = """
import numpy as np
from bidcm_plant.kernel import kernel

@kernel
def increment():
    return {}
"""
RUN = """
from numba.core import event
from bidcm import Instance
from bidcm_toy.toy import MODEL
with event.install_recorder("numba:compile") as compiles:
    toy = Instance(MODEL)
toy.step(10)
print(toy["total"], "compiled" if compiles.buffer else "cached")
"""


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "bidcm_toy"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "toy.py").write_text(MODEL)
    (package / "callee.py").write_text(CALLEE.format("1.0"))
    return tmp_path


def start(folder, cache="cache"):
    environment = os.environ | {"BIDCM_CACHE": str(folder / cache), "PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, "-c", RUN], cwd=folder, env=environment, **pipes)


def run(folder, **options):
    return start(folder, **options).communicate(timeout=300)[0].strip()


def test_nothing_compiles_twice_until_a_callee_in_another_file_changes(toy):
    assert run(toy) == "10.0 compiled"
    assert run(toy) == "10.0 cached"
    callee = toy / "bidcm_toy" / "callee.py"
    before = callee.stat()
    callee.write_text(CALLEE.format("2.0"))
    os.utime(callee, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(toy) == "20.0 compiled"
    assert sorted(path.name for path in callee.parent.iterdir()) == ["__init__.py", "callee.py", "toy.py"]


def test_concurrent_first_runs_leave_a_sound_cache_and_damage_is_mended(toy):
    processes = [start(toy) for _ in range(3)]
    assert [process.communicate(timeout=300)[0].split()[0] for process in processes] == 3 * ["10.0"]
    assert run(toy) == "10.0 cached"
    for entry in (toy / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert run(toy) == "10.0 compiled"


def test_it_runs_with_nowhere_to_write(toy):
    (toy / "file").touch()
    assert run(toy, cache="file/cache") == "10.0 compiled"


def test_a_kernel_that_allocates_fails_the_build(toy):
    (toy / "bidcm_toy" / "callee.py").write_text(CALLEE.format("np.ones(3).sum()"))
    assert "a kernel may not allocate or raise, but the code needs" in run(toy)


def test_help_imports_nothing_heavy():
    shown = bidcm("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in shown.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "plotly", "fmpy", "scipy"}
