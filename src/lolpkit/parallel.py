"""Run many tasks that share something large: here, on an executor, or on a Dask cluster."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

from lolpkit.errors import InputError, LolpkitError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


class Client(Protocol):
    """Dask's."""

    def scatter(self, data: Any) -> Any: ...


Executor: TypeAlias = futures.Executor | Client


def check_executor(executor: object) -> None:
    if not (executor is None or hasattr(executor, "map")):
        raise InputError("executor: must be a concurrent.futures.Executor, or a Dask Client")


def mapped(
    executor: Executor | None, function: Callable[[S, T], R], shared: S, tasks: Sequence[T]
) -> Iterator[R]:
    """function(shared, task) for each task, in order. ``shared`` goes once to each worker."""
    check_executor(executor)
    pool: Any = executor
    if hasattr(client := getattr(pool, "_client", pool), "scatter"):  # or its get_executor()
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
    hands = list(pool.map(partial(_all, function, shared), [tasks[k::count] for k in range(count)]))
    return (hands[k % count][k // count] for k in range(len(tasks)))


def _all(function: Callable[[S, T], R], shared: S, tasks: Sequence[T]) -> list[R]:
    return [function(shared, task) for task in tasks]


class _Parcel:
    """Dask looks inside lists and tuples for tasks and keys of its own, but not inside this."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _same(parcel: _Parcel) -> _Parcel:
    return parcel


def _run(function: Callable[[Any, Any], R], shared: _Parcel, task: _Parcel) -> _Parcel:
    return _Parcel(function(shared.content, task.content))


def _on_cluster(
    client: Any, function: Callable[[S, T], R], shared: S, tasks: Sequence[T]
) -> Iterator[R]:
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
