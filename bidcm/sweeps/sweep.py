"""Runs a sweep."""

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bidcm.extras import require_extra
from bidcm.progress import Progress, no_progress
from bidcm.reading.parameters import checked_values
from bidcm.results.folder import check_folder
from bidcm.sweeps.cases import Variation, make_cases
from bidcm.sweeps.job import Case, Job, Report, code_of
from bidcm.sweeps.journal import Journal
from bidcm.sweeps.local import available_cores, run_locally
from bidcm.sweeps.subjects import subject_of
from bidcm.sweeps.table import SweepTable
from bidcm_fmu.errors import BadInput

BLOCK_TICKS = 2_000_000  # about half a second: far more than sending a block costs, and little to lose
MOST_BLOCK_CASES = 200
LEAST_BLOCKS = 32
MOST_PROCESSES = 1024


def sweep(
    source: str | os.PathLike[str],
    vary: Mapping[str, Variation],
    values: Mapping[str, object] | None = None,
    *,
    cases: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    jobs: int | None = None,
    model: str | None = None,
    speed_unit: str | None = None,
    progress: Progress = no_progress,
) -> SweepTable:
    """Run a scenario or drive cycle for every combination in `vary` or, given `cases`, that many at random.

    It uses `jobs` local processes, by default one for each core, or the Dask cluster at `scheduler`.
    With `out`, it writes its files there, and resumes from there if it was cut short before.
    """
    require_extra("sweep", *["pyarrow"] * (out is not None), *["distributed"] * bool(scheduler))
    if jobs is not None and not 1 <= jobs <= MOST_PROCESSES:
        raise BadInput(f"--jobs is {jobs}, but must be from 1 to {MOST_PROCESSES}")
    subject = subject_of(os.fspath(source), model, speed_unit)
    traits = subject.traits()
    fixed = checked_values(traits.model, values or {})
    varied = make_cases(traits.model, {**traits.values, **fixed}, vary, cases, seed)
    subject.check({name: traits.model.variable(name).start for name in varied} | fixed)
    table = SweepTable(traits, fixed, varied, None if cases is None else seed)
    job = Job(subject, fixed, code_of(subject))

    journal = None
    if out is not None:
        check_folder(Path(out))
        journal = Journal(Path(out), _fingerprint(job, varied))
        for report in journal.reports():
            table.add(report)
        table.resumed = int(table.done.sum())
    for report in _run(job, table, scheduler, jobs):
        if journal:
            journal.add(report)
        table.add(report)
        progress(float(table.done.mean()))
    if journal:
        from bidcm.sweeps.files import write_sweep

        write_sweep(table, journal.path.parent)
        journal.discard()
    return table


def _fingerprint(job: Job, varied: Mapping[str, np.ndarray]) -> str:
    """Everything that decides the table, and nothing about where it is computed."""
    digest = hashlib.sha256(job.subject.content() + repr((sorted(job.values.items()), job.code)).encode())
    for name, column in sorted(varied.items()):
        digest.update(name.encode() + column.tobytes())
    return digest.hexdigest()[:16]


def _run(job: Job, table: SweepTable, scheduler: str | None, jobs: int | None) -> Iterator[Report]:
    waiting = np.flatnonzero(~table.done)
    size = max(1, min(BLOCK_TICKS // table.traits.ticks, MOST_BLOCK_CASES, len(waiting) // LEAST_BLOCKS))

    def blocks() -> Iterator[list[Case]]:
        for first in range(0, len(waiting), size):
            yield [(case, table.values_of(case)) for case in waiting[first : first + size].tolist()]

    if scheduler:
        from bidcm.sweeps.cluster import run_on_cluster

        return run_on_cluster(job, blocks(), scheduler)
    worth_starting = math.ceil(len(waiting) * table.traits.ticks / BLOCK_TICKS)
    processes = min(jobs or min(available_cores(), worth_starting), len(waiting))
    return run_locally(job, blocks(), max(1, processes))
