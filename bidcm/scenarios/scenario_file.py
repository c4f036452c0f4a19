"""The TOML format of a scenario."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field

from bidcm.reading.numbers import value_for
from bidcm.reading.parameters import checked_values
from bidcm.reading.text import Source, identifier, located, name_of
from bidcm.reading.toml import Schema, read_toml
from bidcm.scenarios.check_table import CheckTable, amount, make_check
from bidcm.scenarios.profile import Profile
from bidcm.scenarios.scenario import Comparison, Scenario, Stretch
from bidcm_fmu.catalogue import load_model
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import Model
from bidcm_fmu.table import Variable

FORMAT_VERSION = 1
DEFAULT_MODEL = "DcmConverter"
DEFAULT_WAVEFORM_TICKS = 4
MOST_CHECKS = 500


class _WithValues(Schema):
    """Its other keys are variables' names."""

    model_config = ConfigDict(extra="allow")

    @property
    def values(self) -> dict[str, Any]:
        if not self.model_extra:
            raise BadInput("it sets nothing; add a line such as NAME = VALUE")
        return self.model_extra


class StepTable(_WithValues):
    at: Any


class RampTable(_WithValues):
    start: Any = Field(alias="from")
    to: Any


class CompareTable(_WithValues):
    label: str = ""


class WaveformTable(Schema):
    at: Any
    length: Any = None


class ScenarioFile(Schema):
    description: str = ""
    model: str = DEFAULT_MODEL
    duration: Any
    warm_up: Any = 0.0
    plot: list[Any] = Field(default_factory=list)
    parameters: dict[str, Any] = Field(default_factory=dict)
    inputs: dict[str, Any] = Field(default_factory=dict)
    compare: CompareTable | None = None
    steps: list[StepTable] = Field(default_factory=list)
    ramps: list[RampTable] = Field(default_factory=list)
    waveforms: list[WaveformTable] = Field(default_factory=list)
    checks: list[CheckTable] = Field(default_factory=list)


class _Move(NamedTuple):
    start: float
    end: float
    origin: float
    target: float


def read_scenario(source: Source) -> Scenario:
    file = read_toml(source, ScenarioFile, FORMAT_VERSION)
    with located(name_of(source)):
        model = load_model(file.model)
        for name in file.parameters.keys() & file.inputs.keys():
            raise BadInput(f"{name} is in both [parameters] and [inputs]")
        scenario = Scenario(
            name=PurePath(name_of(source)).stem,
            model=model,
            duration=amount("duration", file.duration, "s"),
            description=file.description,
            warm_up=amount("warm_up", file.warm_up, "s"),
            values=checked_values(model, file.parameters | file.inputs),
            plot=[_panel(model, names) for names in file.plot],
            waveforms=[_stretch(model, table) for table in file.waveforms],
            comparison=_comparison(model, file.compare) if file.compare else None,
        )
        if len(file.checks) > MOST_CHECKS:
            raise BadInput(f"there are {len(file.checks)} checks; the limit is {MOST_CHECKS}")
        checks = []
        for number, table in enumerate(file.checks, 1):
            with located(f"check {number}"):
                checks.append(make_check(table, scenario))
        return replace(scenario, profiles=_profiles(file, scenario), checks=checks)


def comparison_of(model: Model, values: Mapping[str, object], label: str = "") -> Comparison:
    checked = checked_values(model, values)
    return Comparison(label or ", ".join(f"{n} = {str(v).lower()}" for n, v in checked.items()), checked)


def _comparison(model: Model, table: CompareTable) -> Comparison:
    with located("compare"):
        return comparison_of(model, table.values, table.label)


def _panel(model: Model, names: object) -> list[str]:
    with located("plot"):
        variables = [
            model.variable(identifier(str(n))) for n in (names if isinstance(names, list) else [names])
        ]
        if not variables:
            raise BadInput("a panel needs a signal")
        return [variable.name for variable in variables]


def _stretch(model: Model, table: WaveformTable) -> Stretch:
    with located("waveforms"):
        length = DEFAULT_WAVEFORM_TICKS * model.tick if table.length is None else table.length
        return Stretch(amount("at", table.at, "s"), amount("length", length, "s"))


def _profiles(file: ScenarioFile, scenario: Scenario) -> dict[str, Profile]:
    moves = defaultdict(list)
    for name, move in _moves(file, scenario):
        moves[name].append(move)
    for name, listed in moves.items():
        listed.sort(key=lambda move: (move.start, move.end))
        for earlier, later in itertools.pairwise(listed):
            if later.start < earlier.end or later.end == earlier.start:
                raise BadInput(f"two steps or ramps set {name} at {later.start:g} s")
    return {name: Profile(*np.array(listed).T) for name, listed in moves.items()}


def _moves(file: ScenarioFile, scenario: Scenario) -> Iterator[tuple[str, _Move]]:
    for number, step in enumerate(file.steps, 1):
        with located(f"step {number}"):
            time = _time("at", step.at, scenario)
            for name, written in step.values.items():
                value = value_for(scenario.model.changeable(name), written)
                yield name, _Move(time, time, value, value)
    for number, ramp in enumerate(file.ramps, 1):
        with located(f"ramp {number}"):
            start, end = _time("from", ramp.start, scenario), _time("to", ramp.to, scenario)
            if end <= start:
                raise BadInput(f"to is {end:g} s, but must be after from, {start:g} s")
            for name, written in ramp.values.items():
                yield name, _Move(start, end, *_ramp_ends(scenario.model.changeable(name), written))


def _ramp_ends(variable: Variable, written: object) -> tuple[float, float]:
    if variable.type is not float:
        raise BadInput(f"{variable.name} takes whole values, so it can step but not ramp")
    if isinstance(written, list) and len(written) == 2:
        return value_for(variable, written[0]), value_for(variable, written[1])
    return math.nan, value_for(variable, written)


def _time(key: str, written: object, scenario: Scenario) -> float:
    time = amount(key, written, "s")
    if not 0 <= time <= scenario.duration:
        raise BadInput(f"{key} is {time:g} s, but the run lasts from 0 to {scenario.duration:g} s")
    return time
