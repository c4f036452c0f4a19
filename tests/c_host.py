"""Compiles C programs that host an FMU. `fmus/host/fmu.h` loads one."""

import zipfile
from pathlib import Path

import fmpy

from bidcm_fmu.native.linker import zig_cc
from bidcm_fmu.native.platforms import PLATFORMS

SOURCES = Path(__file__).parent / "fmus" / "host"


def compile_program(source, program, platform="linux64", options=()):
    arguments = [source, f"-I{SOURCES}", *options, "-o", program.name]
    program.write_bytes(zig_cc(PLATFORMS[platform].architectures[0], {}, arguments, program.name))
    program.chmod(0o755)
    return program


def unpack(fmu, folder, platform="linux64"):
    """What `fmu_load` takes: the library's path, the GUID and the resources' URI."""
    with zipfile.ZipFile(fmu) as archive:
        archive.extractall(folder)
    (library,) = (folder / "binaries" / platform).iterdir()
    return [
        str(library),
        fmpy.read_model_description(fmu, validate=False).guid,
        (folder / "resources").as_uri(),
    ]
