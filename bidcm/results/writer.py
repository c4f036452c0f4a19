"""A result's files."""

import csv
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from bidcm.extras import require_extra
from bidcm.report.run_report import run_report
from bidcm.results.figures import Verdict
from bidcm.results.folder import Content, summary_json, write_files
from bidcm.results.result import Result

FORMAT_VERSION = 1
_ROWS_AT_ONCE = 500


def write_result(result: Result, folder: Path, mdf: bool, extra: Mapping[str, bytes]) -> Path:
    files: dict[str, Content] = {"result.csv": partial(write_csv, result.signals)}
    if result.comparison:
        files["comparison.csv"] = partial(write_csv, result.comparison.signals)
    if result.waveforms:
        names = result.waveforms[0].signals
        joined = {name: np.concatenate([piece[name] for piece in result.waveforms]) for name in names}
        files["waveforms.csv"] = partial(write_csv, joined)
    if mdf:
        require_extra("mdf", "asammdf")
        from bidcm.results.mdf import write_mdf

        files["result.mf4"] = partial(write_mdf, result)
    files |= {**extra, "report.html": run_report(result)}
    files["summary.json"] = summary_json(FORMAT_VERSION, {**summary(result), "files": list(files)})
    write_files(folder, files)
    return folder / "report.html"


def write_csv(signals: Mapping[str, np.ndarray], path: Path) -> None:
    """Numbers keep every digit. They are formatted as JSON, which takes a fraction of Python's own time."""
    columns = [values.astype(int) if values.dtype == bool else values for values in signals.values()]
    columns[0] = columns[0].round(12)  # the time: 0.3, not 0.30000000000000004
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(signals)
        for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
            rows = zip(*(values[first : first + _ROWS_AT_ONCE].tolist() for values in columns), strict=True)
            file.write(to_json(list(rows))[2:-2].replace(b"],[", b"\n").decode() + "\n")


def summary(result: Result) -> dict[str, Any]:
    signals = {name: values for name, values in result.signals.items() if name != "time"}
    units = {name: variable.unit for name, variable in result.variables.items()}
    content = {
        "title": result.title,
        "description": result.description,
        "model": result.model,
        "duration": result.time[-1] - result.time[0],
        "passed": result.passed,
        "checks": [verdict_summary(check) for check in result.checks],
        "figures": {figure.name: figure.value for figure in result.figures},
        "figure_units": {figure.name: figure.unit for figure in result.figures},
        "events": [asdict(event) for event in result.events],
        "parameters": result.parameters,
        "signals": {
            name: {"unit": units.get(name, ""), "min": values.min(), "max": values.max(), "final": values[-1]}
            for name, values in signals.items()
        },
    }
    if result.comparison:
        content["comparison"] = summary(result.comparison)
    return content | result.details


def verdict_summary(verdict: Verdict) -> dict[str, Any]:
    return {
        "name": verdict.name,
        "passed": verdict.passed,
        "measured": verdict.measured,
        "min": verdict.limit.low,
        "max": verdict.limit.high,
        "unit": verdict.unit,
        "text": str(verdict),
    }
