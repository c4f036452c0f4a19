"""The work that a worker does: some cases of a sweep, each to a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from bidcm.results.figures import Figure, Verdict
from bidcm.sweeps.subjects import Subject
from bidcm_fmu import __version__
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Value

Case: TypeAlias = tuple[int, dict[str, Value]]
"""Its number, and the values that are varied."""

Report: TypeAlias = dict[str, Any]
"""Plain data on some cases: `rows` of [number, cause, numbers], and what the numbers are if any ran."""


@dataclass(frozen=True)
class Job:
    subject: Subject
    values: Mapping[str, Value]
    code: str
    """What `code_of` gave where the sweep was started."""


def code_of(subject: Subject) -> str:
    return f"bidcm {__version__} with models {subject.code_digest()[:12]}"


def run_cases(job: Job, cases: Sequence[Case]) -> Report:
    if (code := code_of(job.subject)) != job.code:
        raise BadInput(f"a worker has {code}, but the sweep has {job.code}; install the same on both")
    report: Report = {"rows": []}
    for number, varied in cases:
        try:
            figures, verdicts = job.subject.evaluate({**job.values, **varied})
        except (ValueError, ArithmeticError) as error:  # the case's own fault, and so the same on any worker
            report["rows"].append([number, f"error: {error}", []])
            continue
        missed = "; ".join(str(verdict) for verdict in verdicts if not verdict.passed)
        numbers = [figure.value for figure in figures]
        numbers += [number for verdict in verdicts for number in (verdict.measured, verdict.margin)]
        report["rows"].append([number, missed and f"missed {missed}", [float(n) for n in numbers]])
        report |= _legend(figures, verdicts)
    return report


def _legend(figures: Sequence[Figure], verdicts: Sequence[Verdict]) -> Report:
    return {
        "figures": [[figure.name, figure.title, figure.unit] for figure in figures],
        "checks": [[v.name, v.unit, v.limit.low, v.limit.high, v.shown_limit] for v in verdicts],
    }
