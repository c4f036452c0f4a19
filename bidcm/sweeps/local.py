"""Runs a sweep's blocks of cases on this machine's cores."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

from bidcm.sweeps.job import Case, Job, Report, run_cases
from bidcm_fmu.errors import BadInput

MOST_FRUITLESS_POOLS = 3


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(job: Job, blocks: Iterator[Sequence[Case]], processes: int) -> Iterator[Report]:
    """Reports as they finish. If a process is killed, a new pool takes over what was in hand."""
    if processes == 1:
        yield from (run_cases(job, block) for block in blocks)
        return
    in_hand: dict[int, Sequence[Case]] = {}
    fruitless = 0
    while fruitless < MOST_FRUITLESS_POOLS:
        try:
            for report in _run_pool(job, itertools.chain(list(in_hand.values()), blocks), processes, in_hand):
                fruitless = 0
                yield report
            return
        except BrokenProcessPool:
            fruitless += 1
    raise BadInput(
        'the worker processes keep dying; in a script, call sweep under `if __name__ == "__main__":`'
    )


def _run_pool(
    job: Job, blocks: Iterator[Sequence[Case]], processes: int, in_hand: dict[int, Sequence[Case]]
) -> Iterator[Report]:
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    running: dict[Future[Report], int] = {}
    # Our end closes first, so that the pool does not wait for work that nobody wants.
    with lifeline, ProcessPoolExecutor(processes, context, _hold_on, (lifeline,)) as pool, our_end:
        while True:
            for block in itertools.islice(blocks, 2 * processes - len(running)):
                in_hand[block[0][0]] = block
                running[pool.submit(run_cases, job, block)] = block[0][0]
            if not running:
                pool.shutdown()
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del in_hand[running.pop(future)]


def _hold_on(lifeline: Connection) -> None:
    """A worker ends as soon as the sweep does, even if that was killed. Ctrl-C is the sweep's to handle."""

    def wait_for_the_end() -> None:
        try:
            lifeline.recv()
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_for_the_end, daemon=True).start()
