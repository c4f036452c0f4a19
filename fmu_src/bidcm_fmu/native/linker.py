"""Compiles and links C with zig, which comes from PyPI and targets every platform from any other."""

import importlib.metadata
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from bidcm_fmu.compiler.cache import cache_directory
from bidcm_fmu.native.platforms import Architecture, Platform

ZIG_VERSION = importlib.metadata.version("ziglang")
_MACH_O_PAGE_BITS = 14
# Every model's kernels have the same names. Exported, one FMU's could stand in for another's on Linux.
_HIDE_KERNELS = b"{ local: bidcm_*; };"


class CompilerFailed(OSError):
    """zig could not compile or link."""


def package_folder(name: str) -> Path:
    """Where a package is installed. An import could find the copy inside an FMU that has run here."""
    return Path(str(importlib.metadata.distribution(name).locate_file(name)))


def fmi_headers() -> Path:
    return package_folder("fmpy") / "c-code"


def zig_cc(
    architecture: Architecture, files: Mapping[str, bytes], arguments: Sequence[str | Path], output: str
) -> bytes:
    """The file `output` that `zig cc` makes in a scratch folder that holds `files`."""
    command = [sys.executable, "-m", "ziglang", "cc", "-target", architecture.zig_target, "-mcpu=baseline"]
    command += ["-O2", "-s", "-ffp-contract=off", f"-I{fmi_headers()}", *map(str, arguments), "-lm"]
    with tempfile.TemporaryDirectory(prefix="bidcm-") as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        environment = {"ZIG_GLOBAL_CACHE_DIR": str(_zig_cache(scratch)), **os.environ}
        done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, check=False)
        if done.returncode:
            raise CompilerFailed(f"zig could not build {output}: {done.stderr.decode(errors='replace')}")
        return Path(scratch, output).read_bytes()


def _zig_cache(fallback: str) -> Path:
    folder = cache_directory().absolute() / "zig"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(fallback)
    return folder if os.access(folder, os.W_OK) else Path(fallback)


def shared_library(
    platform: Platform,
    architecture: Architecture,
    files: Mapping[str, bytes],
    arguments: Sequence[str | Path],
    file_name: str,
    product: str = "",
) -> bytes:
    """A library with no path or date in it, or another `product` of the same link."""
    own = {
        "linux64": ["-Wl,-z,defs", "-Wl,--version-script=exports.map"],
        "win64": [f"-Wl,--out-implib,{Path(file_name).stem}.lib"],
        "darwin64": [f"-Wl,-install_name,@rpath/{file_name}"],
    }
    options = ["-shared", "-fvisibility=hidden", *own.get(platform.name, []), "-o", file_name]
    files = {**files, "exports.map": _HIDE_KERNELS}
    return zig_cc(architecture, files, [*arguments, *options], product or file_name)


def universal_binary(libraries: Sequence[bytes]) -> bytes:
    """The one library, or a Mach-O file that holds one for each architecture, as Apple's `lipo` makes it."""
    if len(libraries) == 1:
        return libraries[0]
    page = 1 << _MACH_O_PAGE_BITS
    header, body = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        cpu_type_and_subtype = struct.unpack_from("<2I", library, 4)
        header += struct.pack(">5I", *cpu_type_and_subtype, page + len(body), len(library), _MACH_O_PAGE_BITS)
        body += library
    return header.ljust(page, b"\0") + body
