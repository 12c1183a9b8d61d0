"""Where a command's work is done: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lolpkit.cli.display import progress
from lolpkit.cli.options import Resampling, Workers
from lolpkit.errors import InputError

if TYPE_CHECKING:
    from lolpkit.parallel import Executor
    from lolpkit.planning import interval

_PATIENCE = 10  # seconds, for a scheduler to answer and to have a worker


@contextmanager
def working(title: str, options: Resampling) -> Iterator[interval.Resampling]:
    """With a bar of progress, and with the workers that were asked for."""
    from lolpkit.planning import interval

    with progress(title) as report, executor_of(options.workers) as executor:
        yield interval.Resampling(options.replicates, executor, report)


@contextmanager
def executor_of(workers: Workers) -> Iterator[Executor | None]:
    if workers.scheduler is not None and workers.jobs is not None:
        raise InputError("--jobs: cannot be combined with --scheduler")
    if workers.scheduler is not None:
        yield from _cluster(workers.scheduler)
    elif (workers.jobs or 1) > 1:
        yield from _processes(workers.jobs)
    else:
        yield None


def _processes(jobs: int | None) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # or each worker would start a thread a core
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield pool
    except BrokenExecutor:
        raise InputError(
            "--jobs: a worker was killed; it may have run out of memory, so try fewer"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler: needs Dask; pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _PATIENCE)
            yield client
        except TimeoutError:
            raise InputError(f"--scheduler: {address} has no workers") from None
        except KilledWorker:
            raise InputError(
                "--scheduler: a task killed every worker that tried it; they may need more memory"
            ) from None
