"""The demo: the controller's FMU and the plant's, built, and coupled through FMPy at 50 µs."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from bidcm.progress import Progress, no_progress
from bidcm.results.figures import Figure
from bidcm.results.result import Result
from bidcm.scenarios.runner import run
from bidcm_fmu.catalogue import load_model
from bidcm_fmu.hosting.fmu_system import FmuSystem
from bidcm_fmu.native.fmu import native_fmu
from bidcm_fmu.native.platforms import choose_platforms
from bidcm_fmu.native.precompile import precompile
from bidcm_fmu.systems.converter_loop import SYSTEM


def demo_fmus(progress: Progress = no_progress) -> dict[str, bytes]:
    """The two native FMUs by file name, compiled side by side if this machine has not done so before."""

    def archive(name: str) -> tuple[str, bytes]:
        precompile(load_model(name), choose_platforms(()))
        return f"{name}.fmu", native_fmu(load_model(name))

    files: dict[str, bytes] = {}
    with ThreadPoolExecutor() as pool:
        for built in as_completed(pool.submit(archive, model.name) for model in SYSTEM.components.values()):
            files.update([built.result()])
            progress(len(files) / len(SYSTEM.components))
    return dict(sorted(files.items()))


def demo(values: Mapping[str, object] | None = None, progress: Progress = no_progress) -> Result:
    """Load steps and regeneration on the 700 V bus. `values` override parameters and initial inputs."""
    result = run("demo", values, engine=partial(FmuSystem, SYSTEM), progress=progress)
    result.model = " and ".join(model.name for model in SYSTEM.components.values())
    result.figures += [
        Figure("peak_current", float(result["peak_current"].max()), "A", "Inductor current, peak"),
        Figure("loss_energy", float(result["loss_energy"][-1]), "J", "Energy lost in the converter"),
    ]
    return result
