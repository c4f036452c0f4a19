"""A hybrid car's battery-to-bus converter and its DSP firmware, as FMI 2.0 co-simulation FMUs."""

import importlib
from typing import Any

from bidcm_fmu import __version__ as __version__

# Imported on first use, so that `bidcm --help` loads neither numba nor plotly.
_HOMES = {
    "BadInput": "bidcm_fmu.errors",
    "Instance": "bidcm_fmu.instance",
    "load_model": "bidcm_fmu.catalogue",
    "model_names": "bidcm_fmu.catalogue",
    "run_batch": "bidcm_fmu.batch",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
