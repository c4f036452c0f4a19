"""Any FMI 2.0 co-simulation FMU's variables, as a table like our own models'."""

import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import fmpy

from bidcm_fmu.catalogue import load_model, model_names
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import Model
from bidcm_fmu.table import Kind, Value, Variable

MOST_UNPACKED_BYTES = 4 * 2**30
_TYPES: dict[str, type[Value]] = {"Real": float, "Integer": int, "Enumeration": int, "Boolean": bool}
_KINDS = {"parameter": Kind.PARAMETER, "input": Kind.INPUT, "output": Kind.OUTPUT}


def read_description(path: Path) -> Any:
    """FMPy's `ModelDescription` of an FMU that can run here."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
        if sum(entry.file_size for entry in entries) > MOST_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MOST_UNPACKED_BYTES >> 30} GB")
        description = fmpy.read_model_description(path, validate=False)
    except OSError:
        raise
    except Exception as error:  # FMPy and the parsers under it raise many kinds
        raise BadInput(f"{path} cannot be read as an FMU: {error}") from error
    if description.fmiVersion != "2.0":
        raise BadInput(f"{path} is for FMI {description.fmiVersion}, but must be for FMI 2.0")
    if description.coSimulation is None:
        raise BadInput(f"{path} is for model exchange, but must be for co-simulation")
    if fmpy.platform not in (platforms := fmpy.supported_platforms(path)):
        raise BadInput(f"{path} has no binary for {fmpy.platform}; it has {', '.join(platforms) or 'none'}")
    return description


def table_of(description: Any, tick: float | None = None) -> Model:
    """A model with no kernels. Unless given, its tick is our model's, or else the FMU's suggested step."""
    rows = [_row(v) for v in description.modelVariables if v.type in _TYPES]
    suggested = float(getattr(description.defaultExperiment, "stepSize", None) or 1e-3)
    name, own_tick = description.modelName, suggested
    if (description.generationTool or "").startswith("bidcm ") and name in model_names():
        ours = load_model(name)
        own_tick = ours.tick
        # Labels and fault names are in our table, but not in the XML.
        rows = [
            replace(ours.by_name[row.name], start=row.start) if row.name in ours.by_name else row
            for row in rows
        ]
    text = description.description or ""
    return Model(name, text, "", tick or own_tick, tuple(rows), (), (), default_step=suggested)


def _row(scalar: Any) -> Variable:
    of, kind = _TYPES[scalar.type], _KINDS.get(scalar.causality, Kind.STATE)

    def attribute(name: str) -> Any:
        return getattr(scalar, name) or getattr(scalar.declaredType, name, None)

    start = scalar.start in ("true", "1") if of is bool else of(float(scalar.start or 0))
    low, high = float(attribute("min") or -math.inf), float(attribute("max") or math.inf)
    limited = (attribute("min") or attribute("max")) and low <= start <= high
    return Variable(
        kind,
        scalar.name,
        start,
        attribute("unit") or "",
        scalar.description or "",
        (low, high) if limited else None,
        tunable=scalar.variability == "tunable" and kind is Kind.PARAMETER,
    )
