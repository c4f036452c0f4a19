"""Finds the shipped models by name, and imports only the one asked for."""

import importlib
import pkgutil
import re

from bidcm_fmu import models
from bidcm_fmu.errors import BadInput, suggestion
from bidcm_fmu.model import Model

HEADLINE = ("F2808Controller", "DcmPlant", "DcmConverter")


def model_names() -> list[str]:
    """The module `models/dcm_plant.py` holds the model DcmPlant as `MODEL`. `_` marks shared modules."""
    modules = (found.name for found in pkgutil.iter_modules(models.__path__))
    names = {module.title().replace("_", "") for module in modules if not module.startswith("_")}
    return [*HEADLINE, *sorted(names.difference(HEADLINE))]


def load_model(name: str) -> Model:
    """The shipped model of that name, in any letter case."""
    names = model_names()
    for known in names:
        if known.lower() == name.strip().lower():
            module = re.sub(r"(?<!^)(?=[A-Z])", "_", known).lower()
            return importlib.import_module(f"{models.__name__}.{module}").MODEL
    hint = suggestion(name, names) or f"; the models are {', '.join(names)}"
    raise BadInput(f"there is no model {name!r}{hint}")
