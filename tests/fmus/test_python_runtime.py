"""The ways round pythonfmu's own limits."""

import gc
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from bidcm_fmu.catalogue import load_model
from bidcm_fmu.export.archive import zip_archive
from bidcm_fmu.slave.fmu import build_python

HOLD_THE_DUTY = """
@kernel
def hold(p):
    p.duty = {}

ON_TICK = (hold,)
ON_START = BEFORE_STEP = AFTER_STEP = ()
"""


def duty_after_a_step(fmu):
    fmu.start(command_state=1).step(1e-3)  # in standby, the firmware's own duty is zero
    return fmu["duty"]


def test_an_edited_copy_runs_its_own_sources_beside_the_original(built, tmp_path, open_fmu):
    original = built / "python/F2808Controller.fmu"
    with zipfile.ZipFile(original) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    (kernel,) = (name for name in files if name.endswith("f2808/firmware.py"))
    files[kernel] += HOLD_THE_DUTY.format(0.25).encode()
    (tmp_path / "edited.fmu").write_bytes(zip_archive(files))
    fmus = [open_fmu(path) for path in (original, tmp_path / "edited.fmu", original)]
    assert [duty_after_a_step(fmu) for fmu in fmus] == [0, 0.25, 0]


def test_two_builds_from_different_sources_run_side_by_side(built, tmp_path, open_fmu):
    package = shutil.copytree(
        Path(__import__("bidcm_controller").__file__).parent, tmp_path / "bidcm_controller"
    )
    with (package / "f2808/firmware.py").open("a") as file:
        file.write(HOLD_THE_DUTY.format(0.5))
    subprocess.run([sys.executable, "-m", "bidcm", "build", "F2808Controller"], cwd=tmp_path, check=True)
    fmus = [open_fmu(folder / "python/F2808Controller.fmu") for folder in (built, tmp_path / "build")]
    assert [duty_after_a_step(fmu) for fmu in fmus] == [0, 0.5]


def test_two_builds_with_different_defaults_keep_them(tmp_path, open_fmu):
    model = load_model("F2808Controller")
    paths = [build_python(model.with_defaults({"voltage_gain": n}), tmp_path / f"{n}.fmu") for n in (10, 20)]
    assert [open_fmu(path)["voltage_gain"] for path in paths] == [10, 20]


def test_it_can_be_instantiated_and_freed_many_times(built, open_fmu):
    fmu = open_fmu(built / "python/F2808Controller.fmu")
    for _ in range(30):
        fmu.fmi2FreeInstance(fmu.component)
        gc.collect(1)
        fmu.instantiate(callbacks=fmu.callbacks)
        fmu.start(bus_voltage=650.0).step(1e-3)
        assert fmu["duty"] > 0
