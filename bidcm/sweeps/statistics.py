"""What a sweep's table says: yield, worst cases and sensitivities."""

import math
from typing import NamedTuple

import numpy as np

from bidcm.sweeps.table import Measure, SweepTable

_Z_95 = 1.959964


class Sensitivity(NamedTuple):
    """A linear fit of one column to the varied values."""

    slopes: dict[str, float]
    """In the column's unit for each unit of the variable."""
    standardised: dict[str, float]
    """In standard deviations of the column for each of the variable."""
    explained: float
    """R². Far below 1, the response is not linear and the slopes say little."""


def yield_interval(passed: int, count: int) -> tuple[float, float]:
    """Wilson's 95% interval, which stays honest when every case passes."""
    middle = passed + _Z_95**2 / 2
    half = _Z_95 * math.sqrt(passed * (count - passed) / count + _Z_95**2 / 4)
    return max(0.0, (middle - half) / (count + _Z_95**2)), min(1.0, (middle + half) / (count + _Z_95**2))


def worst_case(table: SweepTable, check: Measure) -> int:
    return int(np.nanargmin(table[check.margin_column]))


def worst_cases(table: SweepTable, count: int) -> list[int]:
    """Those that miss come first. Margins in different units are compared by each check's own spread."""
    scores = np.full(len(table), np.inf)
    for check in table.checks:
        margins = table[check.margin_column]
        finite = margins[np.isfinite(margins)]
        spread = finite.std() if len(finite) and np.ptp(finite) else math.nan
        scores = np.fmin(scores, np.where(margins == -np.inf, margins, margins / spread))
    return np.lexsort((scores, table["passed"]))[:count].tolist()


def sensitivity(table: SweepTable, column: str) -> Sensitivity | None:
    """None if the column is constant, or the cases cannot tell the variables apart."""
    usable = np.isfinite(table[column])
    response = table[column][usable]
    if len(response) < 2 or not np.ptp(response):
        return None
    names = [name for name, values in table.varied.items() if np.ptp(values[usable].astype(float))]
    if not names:
        return None
    causes = np.column_stack([table[name][usable].astype(float) for name in names])
    scaled, target = (causes - causes.mean(0)) / causes.std(0), (response - response.mean()) / response.std()
    weights, _, rank, _ = np.linalg.lstsq(scaled, target)
    if rank < len(names):
        return None
    slopes = weights * response.std() / causes.std(0)
    return Sensitivity(
        dict(zip(names, slopes.tolist(), strict=True)),
        dict(zip(names, weights.tolist(), strict=True)),
        float(1 - np.mean((target - scaled @ weights) ** 2)),
    )


def sensitivities(table: SweepTable) -> dict[Measure, Sensitivity]:
    """Of each check's margin and of each figure."""
    columns = {check: check.margin_column for check in table.checks} | {f: f.column for f in table.figures}
    return {measure: fit for measure, column in columns.items() if (fit := sensitivity(table, column))}
