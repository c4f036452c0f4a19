"""Runs a sweep's blocks of cases on this machine's cores.

The workers are plain child processes, not multiprocessing's, which would run the user's script again in
each. A worker reads its blocks from a pipe, and so ends with the sweep even if that is killed.
"""

import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from bidcm.sweeps.job import Case, Job, Report, run_cases
from bidcm_fmu.errors import BadInput

MOST_ATTEMPTS = 3

_START = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the sweep's to handle
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve()
"""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(job: Job, blocks: Iterator[Sequence[Case]], processes: int) -> Iterator[Report]:
    """Reports as they finish."""
    if processes == 1:
        yield from (run_cases(job, block) for block in blocks)
        return
    idle = [_Worker(job) for _ in range(processes)]
    busy: dict[Future[Report], _Worker] = {}
    with ThreadPoolExecutor(processes) as threads:
        try:
            while True:
                for block in itertools.islice(blocks, len(idle)):
                    busy[threads.submit(idle[-1].run, block)] = idle[-1]
                    idle.pop()
                if not busy:
                    return
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    idle.append(busy.pop(future))
                    yield future.result()
        finally:
            for worker in (*idle, *busy.values()):
                worker.dismiss()


class _Worker:
    """A child process, which is replaced if it dies."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def run(self, block: Sequence[Case]) -> Report:
        for _ in range(MOST_ATTEMPTS):
            try:
                answer = self._ask(block)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self._stop()
            else:
                if isinstance(answer, BadInput):
                    raise answer
                return answer
        raise BadInput(f"{MOST_ATTEMPTS} processes in turn died on cases {block[0][0]} to {block[-1][0]}")

    def dismiss(self) -> None:
        self._dismissed = True
        self._stop()

    def _ask(self, block: Sequence[Case]) -> Report | BadInput:
        messages: list[object] = [block]
        with self._lock:
            if self._dismissed:
                raise EOFError
            if self._process is None:
                command = [sys.executable, "-c", _START, *sys.path]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                messages.insert(0, self._job)
            inward, outward = self._process.stdin, self._process.stdout
        assert inward and outward
        inward.write(b"".join(map(pickle.dumps, messages)))
        inward.flush()
        return pickle.load(outward)

    def _stop(self) -> None:
        with self._lock, suppress(OSError):
            process, self._process = self._process, None
            if process:
                with process:
                    process.kill()


def serve() -> None:
    """A worker's life: a job, then blocks of cases, each answered by a report."""
    messages: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)  # the sweep has gone, so the block in hand is of no use

    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            answer: Report | BadInput = run_cases(job, messages.get())
        except BadInput as error:
            answer = error
        answers.write(pickle.dumps(answer))
        answers.flush()
