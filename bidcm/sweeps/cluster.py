"""Runs a sweep's blocks of cases on a Dask cluster."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError

from distributed import Client, KilledWorker, as_completed

from bidcm.sweeps.job import Case, Job, Report, run_cases
from bidcm_fmu.errors import BadInput

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 120
MOST_IN_FLIGHT = 4000  # blocks: enough for a thousand cores, and few enough for the scheduler


def run_on_cluster(job: Job, blocks: Iterator[Sequence[Case]], address: str) -> Iterator[Report]:
    """Reports as they finish. The scheduler hands a lost worker's blocks to another."""
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise BadInput(f"no worker has joined {address} in {FIRST_WORKER_SECONDS} s") from error
        try:
            # A task, unlike scattered data, can be made again when the worker that holds it dies.
            shared = client.submit(_unchanged, job, pure=False)
            futures = (client.submit(run_cases, shared, block, pure=False) for block in blocks)
            running = as_completed(itertools.islice(futures, MOST_IN_FLIGHT), loop=client.loop)
            for future in running:
                yield future.result()
                running.update(itertools.islice(futures, 1))
        except (CancelledError, KilledWorker, OSError) as error:
            raise BadInput(f"the cluster at {address} was lost; run the sweep again to resume") from error
        except ImportError as error:
            raise BadInput(f"a worker at {address} lacks {error.name}; install bidcm on each") from error


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BadInput(f"no Dask scheduler answers at {address}: {error}") from error


def _unchanged(job: Job) -> Job:
    return job
