"""Runs every shipped scenario and suite of checks."""

import fnmatch
import importlib
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from bidcm import acceptance
from bidcm.results.figures import Verdict
from bidcm.results.result import Result
from bidcm.scenarios.load import load_scenario, shipped_scenarios
from bidcm.scenarios.runner import run
from bidcm.scenarios.scenario import Scenario
from bidcm_fmu.errors import BadInput, suggestion

FIDELITIES = {"averaged": False, "switched": True}


@dataclass
class Outcome:
    """Of one suite, or of one scenario at one fidelity."""

    name: str
    description: str
    verdicts: list[Verdict] = field(default_factory=list)
    fidelity: str = ""
    result: Result | None = None
    seconds: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.name} ({self.fidelity})" if self.fidelity else self.name

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.verdicts)


def suites() -> dict[str, Callable[[], Iterable[Verdict]]]:
    found: dict[str, Callable[[], Iterable[Verdict]]] = {}
    for module in pkgutil.iter_modules(acceptance.__path__):
        if not module.name.startswith("_"):
            found |= importlib.import_module(f"{acceptance.__name__}.{module.name}").SUITES
    return found


def verify(names: Sequence[str] = (), values: Mapping[str, object] | None = None) -> Iterator[Outcome]:
    """Outcomes as they come. `names` are scenarios, suites, patterns such as "led-*", or files.

    `values` are set in every scenario whose model has them. Suites take none, so they are left out then.
    """
    values, known = values or {}, suites()
    chosen = _select(names, [*shipped_scenarios(), *([] if values else known)])
    scenarios = {name: load_scenario(name) for name in chosen if name not in known}
    for name, scenario in scenarios.items():
        if not scenario.checks:
            raise BadInput(f"{name} has no checks to verify")
    names_known = {name for scenario in scenarios.values() for name in scenario.model.by_name}
    for name in values:
        if scenarios and name not in names_known:
            raise BadInput(
                f"no model of these scenarios has a variable {name!r}{suggestion(name, names_known)}"
            )
    jobs: list[Callable[[], Outcome]] = []
    for name in chosen:
        if name in scenarios:
            jobs += _scenario_jobs(scenarios[name], values)
        elif values:
            raise BadInput(f"{name} checks the defaults, so no values can be set for it")
        else:
            jobs.append(partial(_run_suite, name, known[name]))
    for job in jobs:
        started = time.perf_counter()
        outcome = job()
        outcome.seconds = time.perf_counter() - started
        yield outcome


def _select(names: Sequence[str], shipped: list[str]) -> list[str]:
    matches = (fnmatch.filter(shipped, name.lower()) or [name] for name in names or ["*"])
    return list(dict.fromkeys(name for found in matches for name in found))


def _scenario_jobs(scenario: Scenario, values: Mapping[str, object]) -> list[Callable[[], Outcome]]:
    model = scenario.model
    scenario = scenario.with_values({name: value for name, value in values.items() if name in model.by_name})
    if "switched" not in model.by_name:
        return [partial(_run_scenario, scenario, "")]
    return [
        partial(_run_scenario, scenario.with_values({"switched": switched}), fidelity)
        for fidelity, switched in FIDELITIES.items()
        if scenario.values.get("switched", switched) == switched
    ]


def _run_scenario(scenario: Scenario, fidelity: str) -> Outcome:
    result = run(scenario)
    return Outcome(scenario.name, scenario.description, result.checks, fidelity, result)


def _run_suite(name: str, suite: Callable[[], Iterable[Verdict]]) -> Outcome:
    documented = getattr(suite, "func", suite)  # a partial's own docstring says nothing
    return Outcome(name, (documented.__doc__ or "").strip().partition("\n")[0], list(suite()))
