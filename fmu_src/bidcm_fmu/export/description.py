"""`modelDescription.xml`, from a model's table. Both runtimes use it."""

import uuid
from xml.etree.ElementTree import Element

from bidcm_fmu import __version__
from bidcm_fmu.export.markup import FMI_TYPES, add, document
from bidcm_fmu.export.reference import explanation
from bidcm_fmu.export.units import base_unit
from bidcm_fmu.model import Model
from bidcm_fmu.table import Kind, Variable

DEFAULT_STOP_TIME = 1.0  # s
LOG_CATEGORIES = {
    "logEvents": "Each fault that is raised or cleared, by name and time",
    "logStatusWarning": "Each fault that is raised",
    "logStatusError": "The cause of each refused call",
    "logAll": "All of these",
}


def content_guid(model: Model, *code: object) -> str:
    """A GUID that changes if, and only if, the description or the `code` behind it does."""
    content = model_description(model, guid="").decode() + repr(code)
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, content)}}}"


def model_description(model: Model, guid: str, needs_python: bool = False) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=model.name,
        guid=guid,
        description=model.description,
        version=__version__,
        generationTool=f"bidcm {__version__}" + (" with pythonfmu" if needs_python else ""),
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    add(
        root,
        "CoSimulation",
        modelIdentifier=model.name,
        needsExecutionTool=needs_python,
        canHandleVariableCommunicationStepSize=True,
        canNotUseMemoryManagementFunctions=True,
        canGetAndSetFMUstate=True,
        canSerializeFMUstate=True,
    )
    if units := sorted({variable.unit for variable in model.public if fmi_unit(variable)}):
        definitions = add(root, "UnitDefinitions")
        for unit in units:
            add(add(definitions, "Unit", name=unit), "BaseUnit", **base_unit(unit))
    categories = add(root, "LogCategories")
    for name, description in LOG_CATEGORIES.items():
        add(categories, "Category", name=name, description=description)
    add(root, "DefaultExperiment", startTime=0.0, stopTime=DEFAULT_STOP_TIME, stepSize=model.default_step)
    variables = add(root, "ModelVariables")
    for variable in model.public:
        _add_variable(variables, variable)
    _add_structure(root, model)
    return document(root)


def fmi_unit(variable: Variable) -> str | None:
    """FMI gives units to reals alone."""
    return variable.unit if variable.unit and variable.type is float else None


def _add_variable(parent: Element, variable: Variable) -> None:
    if variable.kind is Kind.PARAMETER:
        variability = "tunable" if variable.tunable else "fixed"
    else:
        variability = "continuous" if variable.type is float else "discrete"
    scalar = add(
        parent,
        "ScalarVariable",
        name=variable.name,
        valueReference=variable.reference,
        description=explanation(variable),
        causality=variable.kind,
        variability=variability,
        initial={Kind.PARAMETER: "exact", Kind.OUTPUT: "calculated"}.get(variable.kind),
    )
    low, high = map(variable.type, variable.bounds) if variable.limits or variable.labels else (None, None)
    start = variable.start if variable.settable else None
    add(scalar, FMI_TYPES[variable.type], unit=fmi_unit(variable), min=low, max=high, start=start)


def _add_structure(root: Element, model: Model) -> None:
    structure = add(root, "ModelStructure")
    for tag in ("Outputs", "InitialUnknowns"):
        unknowns = add(structure, tag)
        for index, variable in enumerate(model.public, 1):
            if variable.kind is Kind.OUTPUT:
                # Left unsaid, it would mean "every input", and masters would see an algebraic loop.
                add(unknowns, "Unknown", index=index, dependencies="")
