"""Finds a scenario: a shipped one by name, a TOML file, or a table."""

import os
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from bidcm.reading.tables import TIME, Column, read_table
from bidcm.reading.text import Source, Upload, identifier, located, name_of
from bidcm.scenarios.profile import Profile
from bidcm.scenarios.scenario import Scenario, check_duration
from bidcm.scenarios.scenario_file import DEFAULT_MODEL, read_scenario
from bidcm_fmu.catalogue import load_model
from bidcm_fmu.errors import BadInput, suggestion
from bidcm_fmu.table import Kind
from bidcm_models import DATA

_HEADLINE_FOLDER = "f2808"


def shipped_scenarios() -> dict[str, Path]:
    """Their files by name, with those of the F2808 converter first."""
    paths = (DATA / "scenarios").rglob("*.toml")
    ordered = sorted(paths, key=lambda path: (path.parent.name != _HEADLINE_FOLDER, path.parent, path.stem))
    return {path.stem: path for path in ordered}


def find_scenario(source: Source) -> Source:
    """The file that `source` means. A file of the user's goes before a shipped scenario of that name."""
    if isinstance(source, Upload) or (Path(source).exists() and not Path(source).is_dir()):
        return source
    shipped, name = shipped_scenarios(), os.fspath(source)
    for known, path in shipped.items():
        if identifier(known) == identifier(name):
            return path
    hint = suggestion(name, shipped) or "; `bidcm list` shows those that are shipped"
    raise BadInput(f"there is no scenario or file {name!r}{hint}")


def is_toml(source: Source) -> bool:
    """Notepad saves x.toml as x.toml.txt."""
    return name_of(source).lower().endswith((".toml", ".toml.txt"))


def load_scenario(source: Source, model: str | None = None) -> Scenario:
    """`model` is for a table, which does not name its own."""
    file = find_scenario(source)
    if not is_toml(file):
        return table_scenario(file, model or DEFAULT_MODEL)
    scenario = read_scenario(file)
    if model and load_model(model).name != scenario.model.name:
        raise BadInput(f"{scenario.name} is a scenario for {scenario.model.name}, not for {model}")
    return scenario


def table_scenario(source: Source, model_name: str = DEFAULT_MODEL, row_interval: float = 0.0) -> Scenario:
    """A row holds until the next, an empty cell keeps the value above, and the last row ends the run.

    Given a `row_interval`, the table needs no time column: each row then lasts that many seconds.
    """
    model = load_model(model_name)
    columns = [replace(TIME, required=not row_interval), *map(Column.of, model.public)]
    table = read_table(source, columns)
    time = table.columns.get("time", row_interval * np.arange(len(table.lines)))
    duration = float(time[-1]) + row_interval * ("time" not in table)
    if time[0] < 0:
        raise BadInput(f"{table.place(0)}: time is {time[0]:g} s, but a run starts at 0")
    with located(table.place(-1)):
        check_duration(model, duration)
    profiles = {}
    for name in (name for name in table.columns if name != "time"):
        variable, filled = model.variable(name), ~np.isnan(table[name])
        if variable.kind is not Kind.INPUT and not variable.tunable:
            advice = f"use --set {name}=VALUE" if variable.settable else "remove its column"
            raise BadInput(f"{table.name}: {name} is not an input of {model.name}; {advice}")
        if filled.any():
            profiles[name] = Profile.of_steps(time[filled], table[name][filled])
    return Scenario(PurePath(table.name).stem, model, duration, profiles=profiles)
