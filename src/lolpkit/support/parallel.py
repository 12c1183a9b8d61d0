"""Run many tasks that share one large argument, in this process or on workers.

The workers may be those of any `concurrent.futures.Executor`, or of a Dask cluster. The results are
the same either way, and come in the order of the tasks.
"""

import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

from lolpkit.support.errors import InputError, LolpkitError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


class Client(Protocol):
    """A ``distributed.Client``, known by its shape so that Dask need not be imported."""

    def scatter(self, data: Any) -> Any:
        """Send data to the workers. Only the presence of this method matters here."""


Executor: TypeAlias = futures.Executor | Client


def check_executor(executor: object) -> None:
    """Raise `InputError` unless the argument is None, an executor or a Dask client."""
    if not (executor is None or hasattr(executor, "map")):
        raise InputError("executor: must be a concurrent.futures.Executor, or a Dask Client")


def mapped(
    executor: Executor | None, function: Callable[[S, T], R], shared: S, tasks: Sequence[T]
) -> Iterator[R]:
    """Return an iterator over ``function(shared, task)`` for each task, in order.

    ``shared`` is sent once to each worker. With no executor the tasks run in this process.
    """
    check_executor(executor)
    pool: Any = executor
    # A client's executor counts too.
    if hasattr(client := getattr(pool, "_client", pool), "scatter"):
        return _on_cluster(client, function, shared, tasks)
    if isinstance(pool, futures.ProcessPoolExecutor):
        try:
            pickle.dumps((function, shared))
        except (AttributeError, TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"executor: processes cannot be sent this ({error}); define any function of "
                "yours at the top of a module, or use threads"
            ) from None
    if pool is None or shared is None or isinstance(pool, futures.ThreadPoolExecutor):
        return (pool.map if pool else map)(partial(function, shared), tasks)

    # A pool cannot keep anything on its workers, so each gets all its tasks at once.
    count = min(getattr(pool, "_max_workers", None) or os.cpu_count() or 1, len(tasks))
    batches = list(
        pool.map(partial(_run_batch, function, shared), [tasks[k::count] for k in range(count)])
    )
    return (batches[k % count][k // count] for k in range(len(tasks)))


def _run_batch(function: Callable[[S, T], R], shared: S, tasks: Sequence[T]) -> list[R]:
    """Return ``function(shared, task)`` for each of one worker's tasks."""
    return [function(shared, task) for task in tasks]


class _Parcel:
    """A wrapper that hides its content from Dask, which searches lists and tuples for keys."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _same(parcel: _Parcel) -> _Parcel:
    """Return the parcel unchanged. Running this as a task stores the parcel on the cluster."""
    return parcel


def _run(function: Callable[[Any, Any], R], shared: _Parcel, task: _Parcel) -> _Parcel:
    """Run one task on a Dask worker, and return its result in a parcel."""
    return _Parcel(function(shared.content, task.content))


def _on_cluster(
    client: Any, function: Callable[[S, T], R], shared: S, tasks: Sequence[T]
) -> Iterator[R]:
    """Yield ``function(shared, task)`` for each task, in order, as computed by a Dask cluster."""
    with watching(client):
        # Unlike scattered data, the result of a task is made again if its worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(_same, _Parcel(shared), pure=False)
        pending = [client.submit(_run, function, held, _Parcel(task), pure=False) for task in tasks]
        for future in pending:
            yield future.result().content


@contextmanager
def watching(client: Any) -> Iterator[None]:
    """Turn the various errors that Dask raises on losing its scheduler into one that says so."""
    try:
        yield
    except LolpkitError:
        raise
    except Exception as error:
        from distributed.comm import CommClosedError

        is_cut_off = isinstance(error, futures.CancelledError | CommClosedError)
        if not is_cut_off and client.status == "running":
            raise
        raise InputError(
            "the Dask scheduler went away or cancelled the work; "
            "check that it is running, and try again"
        ) from error
