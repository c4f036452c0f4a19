"""Optional packages."""

import importlib.util

from bidcm_fmu.errors import BadInput


def require_extra(extra: str, *modules: str) -> None:
    """Say how to install the extra, if one of its `modules` is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise BadInput(f'this needs {module}; in a checkout of bidcm, run: pip install ".[{extra}]"')
