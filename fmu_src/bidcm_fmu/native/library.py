"""A model's shared library: its object code, its table and the shim."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from bidcm_fmu.compiler.backend import Target, code_key, object_code
from bidcm_fmu.compiler.cache import cached
from bidcm_fmu.compiler.sources import source_digest
from bidcm_fmu.export.description import content_guid
from bidcm_fmu.model import Model
from bidcm_fmu.native.linker import ZIG_VERSION, shared_library, universal_binary
from bidcm_fmu.native.platforms import Architecture, Platform
from bidcm_fmu.native.table_source import table_source

SHIM = Path(__file__).parent / "shim"


def native_guid(model: Model) -> str:
    return content_guid(model, code_key(model), _shim_digest())


def link_library(
    model: Model,
    platform: Platform,
    file_name: str,
    extra_sources: Mapping[str, str] | None = None,
    options: Sequence[str] = (),
    product: str = "",
) -> bytes:
    """The library `file_name`, or another `product` of the same link. Cached by content."""
    sources = {"table.c": table_source(model, native_guid(model)), **(extra_sources or {})}

    def link(architecture: Architecture) -> bytes:
        files = {name: text.encode() for name, text in sources.items()}
        files["kernels.o"] = object_code(model, Target(architecture.llvm_triple))
        arguments = [
            *(name for name in files if not name.endswith(".h")),
            *map(str, sorted(SHIM.glob("*.c"))),
            f"-I{SHIM}",
            *options,
        ]
        return shared_library(platform, architecture, files, arguments, file_name, product)

    def link_all() -> bytes:
        return universal_binary([link(architecture) for architecture in platform.architectures])

    key = (sources, platform, tuple(options), source_digest(__name__), ZIG_VERSION)
    return cached(product or file_name, key, link_all)


@cache
def _shim_digest() -> str:
    texts = (path.read_text(encoding="utf-8") for path in sorted(SHIM.glob("*.[ch]")))
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
