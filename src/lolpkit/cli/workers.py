"""Run a command's work in this process, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lolpkit.cli.display import progress
from lolpkit.cli.options import Resampling, Workers
from lolpkit.support.errors import InputError

if TYPE_CHECKING:
    from lolpkit.sites.planning import interval
    from lolpkit.support.parallel import Executor

_TIMEOUT = 10  # A scheduler has this many seconds to answer, and six times as long to get a worker.
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more workers there


@contextmanager
def working(title: str, options: Resampling) -> Iterator[interval.Resampling]:
    """Start a progress bar and any workers, and yield them with the number of replicates."""
    from lolpkit.sites.planning import interval

    with progress(title) as report, executor_of(options.workers) as executor:
        yield interval.Resampling(options.replicates, executor, report)


@contextmanager
def executor_of(workers: Workers) -> Iterator[Executor | None]:
    """Yield the executor that --jobs or --scheduler asks for, or None to work in this process."""
    if workers.scheduler is not None and workers.jobs is not None:
        raise InputError("--jobs: cannot be combined with --scheduler")
    if workers.scheduler is not None:
        yield from _cluster(workers.scheduler)
    elif workers.jobs is not None and workers.jobs > 1:
        yield from _processes(workers.jobs)
    else:
        yield None


def _processes(jobs: int) -> Iterator[Executor]:
    """Yield a pool of ``jobs`` local processes once, and shut it down afterwards."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    # Otherwise each worker would start a thread for every core.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # After Ctrl-C, multiprocessing's tracker removes the pool's semaphores. It need not say so.
    quiet, filters = "ignore:resource_tracker", os.environ.get("PYTHONWARNINGS", "")
    if quiet not in filters:
        os.environ["PYTHONWARNINGS"] = f"{filters},{quiet}".lstrip(",")
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BrokenExecutor:
        raise InputError(
            "--jobs: a worker was killed; it may have run out of memory, so try fewer"
        ) from None
    except KeyboardInterrupt:  # Shutting down would wait for the running tasks.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C to the command, and exit if the command dies without stopping this worker."""
    import multiprocessing

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _cluster(address: str) -> Iterator[Executor]:
    """Yield a Dask client once the scheduler at this address has a worker, and then close it."""
    from lolpkit.support.parallel import watching

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler: needs Dask; pip install "dask[distributed]"') from None
    # Dask logs a traceback for a lost connection, which is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    with client:
        try:
            with watching(client):
                try:
                    client.wait_for_workers(1, timeout=6 * _TIMEOUT)
                except TimeoutError:
                    raise InputError(f"--scheduler: {address} has no workers") from None
            yield client
        except KilledWorker:
            raise InputError(
                "--scheduler: a task killed every worker that tried it; they may need more memory"
            ) from None
