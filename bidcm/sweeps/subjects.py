"""What a sweep runs: a scenario or a drive cycle. Each travels whole to a worker, which needs no files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, Protocol

from bidcm.reading.tables import MOST_BYTES
from bidcm.reading.text import Upload, name_of, read_text
from bidcm.results.figures import Figure, Verdict
from bidcm.scenarios.check_table import CheckTable, make_check
from bidcm.scenarios.judge import judge, needs_comparison
from bidcm.scenarios.load import find_scenario, is_toml, load_scenario
from bidcm.scenarios.scenario import Scenario
from bidcm_fmu.compiler.sources import source_digest
from bidcm_fmu.errors import BadInput
from bidcm_fmu.model import Model
from bidcm_fmu.table import Value

if TYPE_CHECKING:  # a sweep of a scenario has no need to import the vehicle's models
    from bidcm.vehicle.cycles import Cycle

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

    def content(self) -> bytes:
        """Differs if the subject does."""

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

    def content(self) -> bytes:
        return self.file.content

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
    cycle: "Cycle"
    command: list[str]

    def traits(self) -> Traits:
        from bidcm.vehicle.parts import PARTS, VEHICLE

        return Traits(
            self.cycle.name, VEHICLE, {}, PARTS["converter"].ticks_in(self.cycle.duration), self.command
        )

    def check(self, values: Mapping[str, object]) -> None:
        self.traits().model.check(values)

    def content(self) -> bytes:
        return b"".join(column.tobytes() for column in (self.cycle.time, self.cycle.speed, self.cycle.grade))

    def code_digest(self) -> str:
        from bidcm.vehicle.parts import PARTS

        return source_digest(*(model.module for model in PARTS.values()))

    def evaluate(self, values: Mapping[str, object]) -> tuple[list[Figure], list[Verdict]]:
        from bidcm.vehicle.drive import judge_drive

        return judge_drive(self.cycle, values)


def subject_of(source: str, model: str | None, speed_unit: str | None) -> Subject:
    """What is no scenario may be a drive cycle. If it is neither, the complaint is of what it resembles."""
    text = ""
    try:
        found = find_scenario(source)
        text = read_text(found, MOST_BYTES)
        subject = ScenarioSubject(Upload(name_of(found), text.encode()), source, model)
        subject.traits()
        return subject
    except BadInput as not_a_scenario:
        from bidcm.vehicle.cycles import load_cycle

        if model or is_toml(source):
            raise
        try:
            cycle = load_cycle(source, speed_unit)
        except BadInput:
            if speed_unit or _SPEED_HEADING.search(text):
                raise
            raise not_a_scenario from None
    return CycleSubject(cycle, ["drive", source, *(["--speed-unit", speed_unit] if speed_unit else [])])
