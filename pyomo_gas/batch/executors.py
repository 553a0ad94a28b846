"""Runs a job's chunks here, in worker processes, or on Dask. Each yields them as they finish."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from itertools import islice
from typing import Any

from pyomo_gas.batch.jobs import Job
from pyomo_gas.batch.rows import Chunk
from pyomo_gas.errors import InputError, SolverError
from pyomo_gas.processes import process_context

Finished = Iterator[tuple[int, Chunk]]

_AHEAD_PER_WORKER = 3
_POOL_RESTARTS = 2
_CONNECT_SECONDS = 15
_worker_job: Job


def in_process(job: Job, tasks: Mapping[int, Any]) -> Finished:
    """Run the chunks one after another."""
    return ((number, job.run(scenarios)) for number, scenarios in tasks.items())


def _windowed(
    tasks: Mapping[int, Any],
    submit: Callable[[Any], Any],
    await_any: Callable[[list], Any],
    size: int,
) -> Finished:
    """Keep only a few chunks under way, so that finished ones cannot pile up in memory."""
    waiting = iter(list(tasks))
    running: dict[Any, int] = {}
    while True:
        for number in islice(waiting, size - len(running)):
            running[submit(tasks[number])] = number
        if not running:
            return
        for future in await_any(list(running)):
            yield running.pop(future), future.result()


def _start_worker(job: Job) -> None:
    global _worker_job
    _worker_job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _run_in_worker(scenarios: Any) -> Chunk:
    return _worker_job.run(scenarios)


def on_workers(job: Job, tasks: Mapping[int, Any], workers: int) -> Finished:
    """Run the chunks in worker processes. If one dies, the rest goes to new ones."""
    left = dict(tasks)
    for _ in range(1 + _POOL_RESTARTS):
        pool = ProcessPoolExecutor(workers, process_context(), _start_worker, (job,))
        try:
            for number, chunk in _windowed(
                left,
                lambda scenarios: pool.submit(_run_in_worker, scenarios),  # noqa: B023
                lambda futures: wait(futures, return_when=FIRST_COMPLETED).done,
                _AHEAD_PER_WORKER * workers,
            ):
                del left[number]
                yield number, chunk
            return
        except BrokenProcessPool:
            continue
        finally:
            pool.shutdown(cancel_futures=True)
    raise SolverError(
        "The worker processes keep dying. Use fewer workers, and on Windows or macOS call this "
        'under `if __name__ == "__main__":`.'
    )


def _run_job(job: Job, scenarios: Any) -> Chunk:
    return job.run(scenarios)


def _identity(job: Job) -> Job:
    return job


def on_dask(job: Job, tasks: Mapping[int, Any], scheduler: Any) -> Finished:
    """Run the chunks on a Dask client, or at a scheduler's address. Dask reruns what is lost."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install pyomo-gas with its [dask] extra."
        ) from None
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler at {scheduler} ({error}). Check it.") from None
            stack.enter_context(client)
        # A task's result, unlike scattered data, is computed again if its worker is lost.
        shared = client.submit(_identity, job, pure=False)
        yield from _windowed(
            tasks,
            lambda scenarios: client.submit(_run_job, shared, scenarios, pure=False),
            lambda futures: next(distributed.as_completed(futures, loop=client.loop).batches()),
            _AHEAD_PER_WORKER * max(sum(client.nthreads().values()), 2),
        )
