"""Fills the cache with a model's object code in a process of its own, since numba compiles on one core."""

import subprocess
import sys
from collections.abc import Sequence

from bidcm_fmu.catalogue import load_model
from bidcm_fmu.compiler.backend import Target, code_key, object_code
from bidcm_fmu.compiler.cache import cached
from bidcm_fmu.model import Model
from bidcm_fmu.native.platforms import Platform


def precompile(model: Model, platforms: Sequence[Platform]) -> None:
    """For a shipped model. If the process fails, the caller compiles after all, and meets the error."""
    triples = [architecture.llvm_triple for platform in platforms for architecture in platform.architectures]

    def run() -> bytes:
        command = [sys.executable, "-m", __name__, model.name, *triples]
        subprocess.run(command, capture_output=True, check=False)
        return b""

    cached(f"{model.name}.precompiled", (code_key(model), triples), run)


if __name__ == "__main__":
    for triple in sys.argv[2:]:
        object_code(load_model(sys.argv[1]), Target(triple))
