"""What a sweep runs: a scenario or a drive cycle. Each travels whole to a worker, which needs no files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple, Protocol

from bidcm.reading.tables import MOST_BYTES
from bidcm.reading.text import Source, Upload, name_of, read_text
from bidcm.results.figures import Figure, Verdict
from bidcm.scenarios.check_table import CheckTable, make_check
from bidcm.scenarios.judge import judge, needs_comparison
from bidcm.scenarios.load import find_scenario, load_scenario
from bidcm.scenarios.scenario import Scenario
from bidcm.vehicle.cycles import BUILT_IN, load_cycle
from bidcm_fmu.catalogue import load_model
from bidcm_fmu.compiler.sources import source_digest
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import Model
from bidcm_fmu.table import Value

_SPEED_HEADING = re.compile(r"(?i)speed|velocity|mps|mph|km/?h")


class Traits(NamedTuple):
    title: str
    model: Model
    values: Mapping[str, Value]
    """The subject's own, before any are set or varied."""
    ticks: int
    """The cost of a case."""
    command: list[str]
    """Runs one case."""


class Subject(Protocol):
    def traits(self) -> Traits: ...

    def check(self, values: Mapping[str, object]) -> None:
        """Refuse values that no case could run with."""

    def code_digest(self) -> str: ...

    def evaluate(self, values: Mapping[str, object]) -> tuple[list[Figure], list[Verdict]]: ...


@dataclass(frozen=True)
class ScenarioSubject:
    file: Upload
    given_as: str
    model: str | None

    def traits(self) -> Traits:
        scenario = _scenario(self.file, self.model)
        runs = 1 + needs_comparison(scenario)
        ticks = runs * scenario.model.ticks_in(scenario.duration + scenario.warm_up)
        command = ["run", self.given_as, *(["--model", self.model] if self.model else [])]
        return Traits(scenario.name, scenario.model, scenario.values, ticks, command)

    def check(self, values: Mapping[str, object]) -> None:
        _scenario(self.file, self.model).with_values(values)

    def code_digest(self) -> str:
        return source_digest(self.traits().model.module)

    def evaluate(self, values: Mapping[str, object]) -> tuple[list[Figure], list[Verdict]]:
        verdicts, headline = judge(_scenario(self.file, self.model).with_values(values))
        return headline.figures(), verdicts


@lru_cache(maxsize=1)
def _scenario(file: Upload, model: str | None) -> Scenario:
    """One with no checks of its own passes if nothing trips."""
    scenario = load_scenario(file, model)
    if scenario.checks or not scenario.model.faults:
        return scenario
    return replace(
        scenario, checks=[make_check(CheckTable.parse({"fault": "any", "occurs": False}), scenario)]
    )


@dataclass(frozen=True)
class CycleSubject:
    file: Upload | str
    given_as: str
    speed_unit: str | None

    def traits(self) -> Traits:
        from bidcm.vehicle.parts import VEHICLE

        cycle = load_cycle(self.file, self.speed_unit)
        ticks = load_model("DcmConverter").ticks_in(cycle.duration)
        command = ["drive", self.given_as, *(["--speed-unit", self.speed_unit] if self.speed_unit else [])]
        return Traits(cycle.name, VEHICLE, {}, ticks, command)

    def check(self, values: Mapping[str, object]) -> None:
        self.traits().model.check(values)

    def code_digest(self) -> str:
        from bidcm.vehicle.parts import PARTS

        return source_digest(*(model.module for model in PARTS.values()))

    def evaluate(self, values: Mapping[str, object]) -> tuple[list[Figure], list[Verdict]]:
        from bidcm.vehicle.drive import judge_drive

        return judge_drive(load_cycle(self.file, self.speed_unit), values)


def subject_of(source: Source, model: str | None, speed_unit: str | None) -> Subject:
    """A table is a drive cycle if it is no table of inputs, and speaks of speed."""
    given_as = name_of(source)
    if isinstance(source, str) and source.upper() in BUILT_IN:
        return CycleSubject(source, given_as, speed_unit)
    found = find_scenario(source)
    text = read_text(found, MOST_BYTES)
    # A shipped file's path differs between machines, and would make the same sweep seem another.
    file = Upload(given_as if found == source else PurePath(name_of(found)).name, text.encode())
    try:
        _scenario(file, model)
    except BadInput:
        is_table = ".toml" not in PurePath(file.name.lower()).suffixes
        if is_table and not model and (speed_unit or _SPEED_HEADING.search(text)):
            return CycleSubject(file, given_as, speed_unit)
        raise
    return ScenarioSubject(file, given_as, model)
