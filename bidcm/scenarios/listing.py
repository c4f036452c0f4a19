"""What is shipped, a line each."""

import tomllib
from collections.abc import Iterator, Sequence

from bidcm.results.events import label_of
from bidcm.scenarios.load import shipped_scenarios
from bidcm_fmu.catalogue import load_model, model_names
from bidcm_fmu.errors import BadInput, suggestion
from bidcm_fmu.table import Variable


def overview() -> Iterator[str]:
    files = {name: tomllib.loads(path.read_text("utf-8")) for name, path in shipped_scenarios().items()}
    yield "Scenarios"
    yield from _aligned([(name, file["model"], file["description"]) for name, file in files.items()])
    yield ""
    yield "Models"
    yield from _aligned([(name, load_model(name).description) for name in model_names()])


def describe(name: str) -> Iterator[str]:
    """A scenario's file, to copy and change, or a model's variables."""
    scenarios, models = shipped_scenarios(), model_names()
    if name.lower() in scenarios:
        yield from scenarios[name.lower()].read_text("utf-8").splitlines()
        return
    if name.lower() not in map(str.lower, models):
        raise BadInput(f"there is no model or scenario {name!r}{suggestion(name, [*models, *scenarios])}")
    model = load_model(name)
    yield f"{model.name}: {model.description}"
    for title, variables in (
        ("Parameters", model.parameters),
        ("Inputs", model.inputs),
        ("Outputs", model.outputs),
    ):
        yield ""
        yield title
        yield from _aligned([(v.name, _default(v), v.unit, _meaning(v)) for v in variables])


def _default(variable: Variable) -> str:
    if not variable.settable:
        return ""
    return f"{variable.start:g}" if variable.type is float else label_of(variable, variable.start)


def _meaning(variable: Variable) -> str:
    names = ", ".join(f"{number} {label}" for number, label in variable.labels.items())
    return variable.description + f" ({names})" * bool(names) + " (assumed)" * variable.assumed


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
