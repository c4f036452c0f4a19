"""A Modelica package round the converter's native library, for tools that import no co-simulation FMU."""

import json
import textwrap
from collections.abc import Iterable
from pathlib import Path
from string import Template

from bidcm_fmu import __version__
from bidcm_fmu.export.description import fmi_unit
from bidcm_fmu.export.markup import FMI_TYPES, literal
from bidcm_fmu.export.reference import explanation
from bidcm_fmu.model import Model
from bidcm_fmu.native.library import link_library
from bidcm_fmu.native.platforms import Platform, choose_platforms
from bidcm_fmu.table import Kind, Variable

WRAPPED_MODEL = "DcmConverter"
_LIBRARY = "BidcmConverter"
_SOURCES = Path(__file__).with_name("modelica_package")
_FROM_PINS = {
    "battery_open_circuit_voltage": "battery_p.v - battery_n.v",
    "load_current": "load_current + (charge - pre(sampled_charge)) / sample_period",
}
_SET_BY_PINS_ALONE = "battery_open_circuit_voltage"
_ANNOTATION = f'annotation(Library = "{_LIBRARY}", Include = "#include \\"{_LIBRARY}.h\\"")'


def package(model: Model, platforms: Iterable[str] = ()) -> dict[str, bytes]:
    """The package's files by path, with a library for each platform."""
    files = {
        "package.mo": package_source(model).encode(),
        "package.order": b"Converter\nExamples\nInterfaces\nLibrary\n",
        f"Resources/Include/{_LIBRARY}.h": _source(f"{_LIBRARY}.h").encode(),
    }
    for platform in choose_platforms(platforms):
        files |= {f"Resources/Library/{platform.name}/{n}": b for n, b in _binaries(model, platform).items()}
    return {f"Bidcm/{path}": content for path, content in files.items()}


def package_source(model: Model) -> str:
    inputs, outputs = model.inputs, model.outputs
    return Template(_source("package.mo.in")).substitute(
        version=__version__,
        description=model.description,
        tick=model.tick,
        step=model.default_step,
        library=_ANNOTATION,
        parameters=_lines(map(_declaration, model.parameters)),
        inputs=_lines(_declaration(v) for v in inputs if v.name != _SET_BY_PINS_ALONE),
        outputs=_lines(map(_declaration, outputs)),
        parameter_references=_array(v.reference for v in model.parameters),
        parameter_values=_array(map(_as_real, model.parameters)),
        input_count=len(inputs),
        input_references=_array(v.reference for v in inputs),
        input_values=_array(_FROM_PINS.get(v.name, _as_real(v)) for v in inputs),
        output_count=len(outputs),
        output_references=_array(v.reference for v in outputs),
        output_starts=_array("initial_bus_voltage" if v.name == "bus_voltage" else 0 for v in outputs),
        output_equations=_lines(_output_equation(v, place) for place, v in enumerate(outputs, 1)),
    )


def _binaries(model: Model, platform: Platform) -> dict[str, bytes]:
    windows = platform.name == "win64"
    name = ("" if windows else "lib") + _LIBRARY + platform.suffix
    export = "__declspec(dllexport)" if windows else '__attribute__((visibility("default")))'
    # The FMI functions stay hidden, so that they cannot clash with those of the tool's own runtime.
    options = ["-DFMI2_Export=", f"-DBIDCM_EXPORT={export}"]
    sources = {file: _source(file) for file in ("bridge.c", f"{_LIBRARY}.h")}
    products = [name, f"{_LIBRARY}.lib"] if windows else [name]
    return {product: link_library(model, platform, name, sources, options, product) for product in products}


def _source(name: str) -> str:
    return (_SOURCES / name).read_text(encoding="utf-8")


def _declaration(variable: Variable) -> str:
    """An input has its default as a binding, which a modifier replaces."""
    attributes = [f'unit = "{variable.unit}"'] if fmi_unit(variable) else []
    if variable.settable and (variable.limits or variable.labels):
        low, high = map(variable.type, variable.bounds)
        attributes += [f"min = {low}", f"max = {high}"]
    text = f"{variable.kind} {FMI_TYPES[variable.type]} {variable.name}"
    text += f"({', '.join(attributes)})" if attributes else ""
    text += f" = {literal(variable.start)}" if variable.settable else ""
    text += f" {json.dumps(explanation(variable), ensure_ascii=False)}"
    return text + (' annotation(Dialog(tab = "Inputs"));' if variable.kind is Kind.INPUT else ";")


def _as_real(variable: Variable) -> str:
    return f"if {variable.name} then 1 else 0" if variable.type is bool else variable.name


def _output_equation(variable: Variable, place: int) -> str:
    form = {float: "{}", int: "integer({})", bool: "{} > 0.5"}[variable.type]
    return f"{variable.name} = {form.format(f'pre(values[{place}])')};"


def _lines(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), " " * 4)


def _array(items: Iterable[object]) -> str:
    return textwrap.fill(", ".join(map(str, items)), 100, subsequent_indent=" " * 9, break_on_hyphens=False)
