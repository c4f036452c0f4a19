"""The pythonfmu FMU's archive. It holds all the sources that it runs, so it needs no bidcm."""

import hashlib
import importlib
import importlib.metadata
import re
from pathlib import Path
from string import Template

from bidcm_fmu.compiler.sources import source_digest, source_files
from bidcm_fmu.export.archive import fmu_archive
from bidcm_fmu.export.description import content_guid
from bidcm_fmu.files import write_atomically
from bidcm_fmu.model import Model
from bidcm_fmu.native.linker import package_folder

_SLAVE = f"{__package__}.slave"
_SCRIPT = Path(__file__).with_name("script.py.in")
_NEEDS = (
    "This FMU needs Python 3.11 or later with the packages in resources/requirements.txt, but not bidcm. "
    "It compiles the sources in its resources at the first run. "
    "On Linux, a host that is not itself Python needs libpython in LD_PRELOAD."
)


def python_fmu(model: Model) -> bytes:
    """The archive, with pythonfmu's binaries for every platform that it has."""
    resources = _resources(model)
    files = {f"resources/{name}": text.encode() for name, text in resources.items()}
    for binary in package_folder("pythonfmu").glob("resources/binaries/*/*pythonfmu-export.*"):
        files[f"binaries/{binary.parent.name}/{model.name}{binary.suffix}"] = binary.read_bytes()
    guid = content_guid(model, sorted(resources.items()))
    return fmu_archive(model, guid, files, _NEEDS, needs_python=True)


def build_python(model: Model, path: Path | str) -> Path:
    """Write the model's pythonfmu FMU to `path`."""
    write_atomically(Path(path), python_fmu(model))
    return Path(path)


def _resources(model: Model) -> dict[str, str]:
    # Python loads a module once in a process, so names carry a hash of what they stand for.
    prefix = f"bidcm_{source_digest(model.module, _SLAVE)[:12]}_"

    def renamed(text: str) -> str:
        return re.sub(r"\bbidcm_(?=(?:fmu|controller|plant|models)\b)", prefix, text)

    resources = {}
    for module, path in source_files(model.module, _SLAVE).items():
        stem = renamed(module).replace(".", "/") + ("/__init__" if path.name == "__init__.py" else "")
        resources[f"{stem}.py"] = renamed(_read(path))
    as_declared = importlib.import_module(model.module).MODEL
    script = Template(_read(_SCRIPT)).substitute(
        model=model.name,
        prefix=prefix,
        slave_module=renamed(_SLAVE),
        model_module=renamed(model.module),
        defaults={v.name: v.start for v in model.variables if v.start != as_declared.variable(v.name).start},
    )
    script_name = f"{model.name}_{hashlib.sha256(script.encode()).hexdigest()[:12]}"
    resources |= {f"{script_name}.py": script, "slavemodule.txt": script_name}
    return resources | _pythonfmu() | {"requirements.txt": _requirements()}


def _pythonfmu() -> dict[str, str]:
    """pythonfmu's own sources and licence: its builder bundles it too."""
    files = {path.name: path for path in package_folder("pythonfmu").glob("*.py")}
    installed = importlib.metadata.files("pythonfmu") or ()
    files |= {entry.name: Path(entry.locate()) for entry in installed if entry.name.startswith("LICENSE")}
    return {f"pythonfmu/{name}": _read(path) for name, path in files.items()}


def _requirements() -> str:
    """numba brings numpy and llvmlite. The compiler uses its internals, so its release must match."""
    major, minor, *_ = importlib.metadata.version("numba").split(".")
    return f"numba=={major}.{minor}.*\nplatformdirs\n"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
