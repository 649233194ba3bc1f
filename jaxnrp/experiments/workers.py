"""Where jobs run: under threads of this process, or on a Dask cluster.

Both kinds of worker only supervise. Outcomes come back here, so only this process writes files.
"""

import os
import pickle
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from typing import Any

import jaxnrp
from jaxnrp.experiments.jobs import Job, Work
from jaxnrp.experiments.process import Outcome, supervise
from jaxnrp.model.errors import InputError
from jaxnrp.model.extras import require
from jaxnrp.model.validation import check_range
from jaxnrp.runtime.cores import usable_cores

Finished = Generator[tuple[Job, Outcome], None, None]
# Yields jobs as they end. Closing the generator stops the rest.
Workers = Callable[[Work, Sequence[Job]], Finished]


@contextmanager
def open_workers(count: int | None, scheduler: Any, threads: int) -> Iterator[Workers]:
    """`count` local workers, or those of `scheduler`: an address or a Dask client.

    Each run will use `threads` cores.
    """
    if scheduler is None:
        count = max(usable_cores() // threads, 1) if count is None else count
        count = check_range("the number of workers", count, 1, 4096)
        yield partial(_run_locally, count)
        return
    if count is not None:
        raise InputError("give a number of local workers or a scheduler, not both")
    distributed = require("distributed", "dask")
    if isinstance(scheduler, distributed.Client):
        yield partial(_run_on_dask, scheduler)
        return
    # Given no address, Dask would quietly start a cluster of its own.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"the scheduler must be an address or a Dask Client, not {scheduler!r}")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield partial(_run_on_dask, client)


def _run_locally(count: int, work: Work, jobs: Sequence[Job]) -> Finished:
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(count)
    try:
        futures = {pool.submit(supervise, work, job, cancelled.is_set): job for job in jobs}
        for future in as_completed(futures):
            yield futures.pop(future), _outcome(future)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def _run_on_dask(client: Any, work: Work, jobs: Sequence[Job]) -> Finished:
    import distributed

    futures = {}
    try:
        for job in jobs:
            task = _for_our_version(partial(_dask_task, work, job))
            futures[client.submit(task, key=f"jaxnrp-{os.urandom(16).hex()}")] = job
        for future in distributed.as_completed(futures, loop=client.loop):
            answer = _outcome(future)
            if isinstance(answer, str):
                raise InputError(answer)
            yield futures.pop(future), answer
    finally:
        if futures and client.status == "running":
            client.cancel(list(futures))


def _for_our_version(call: Callable[[], Outcome]) -> Callable[[], Any]:
    """A task that makes `call`, or on a worker with another jaxnrp returns a refusal as text.

    Workers may join at any time, so each task checks. Dask sends a nested function by value, so
    the check is our code even there, and nothing else is unpickled before it.
    """
    ours = jaxnrp.__version__
    pickled = pickle.dumps(call)

    def task() -> object:
        import distributed

        try:
            from jaxnrp import __version__ as theirs
        except ImportError:
            theirs = "not installed"
        if theirs == ours:
            return pickle.loads(pickled)()
        return (
            f"jaxnrp is {ours} here, but {theirs} on the Dask worker "
            f"{distributed.get_worker().address}; install the same version on every worker"
        )

    return task


def _dask_task(work: Work, job: Job) -> Outcome:
    """Supervise a job on a Dask worker, until it ends or is cancelled.

    Dask cannot stop a running task, only mark it; unheeded, it could run on for hours.
    """
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return supervise(work, job, lambda: task.state == "cancelled")


def _outcome(future: Any) -> Any:
    """What a task returned. An error is the worker's or the cluster's, so the job is "lost"."""
    try:
        return future.result()
    except Exception as error:
        return Outcome(failure="lost", reason=f"{type(error).__name__}: {error}")
