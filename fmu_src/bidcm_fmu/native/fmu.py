"""The native FMU's archive."""

from collections.abc import Iterable
from pathlib import Path

from bidcm_fmu.export.archive import fmu_archive
from bidcm_fmu.files import write_atomically
from bidcm_fmu.model import Model
from bidcm_fmu.native.library import link_library, native_guid
from bidcm_fmu.native.platforms import choose_platforms

_NEEDS = "This FMU needs nothing but the system's C library."


def native_fmu(model: Model, platforms: Iterable[str] = ()) -> bytes:
    """The archive, by default for this machine alone. Once its libraries are cached it takes milliseconds."""
    binaries = {}
    for platform in choose_platforms(platforms):
        file_name = model.name + platform.suffix
        binaries[f"binaries/{platform.name}/{file_name}"] = link_library(model, platform, file_name)
    return fmu_archive(model, native_guid(model), binaries, _NEEDS)


def build_native(model: Model, path: Path | str, platforms: Iterable[str] = ()) -> Path:
    """Write the model's native FMU to `path`."""
    write_atomically(Path(path), native_fmu(model, platforms))
    return Path(path)
