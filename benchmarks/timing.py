"""Timing on one thread. Import this before NumPy."""

import os
import time
from collections.abc import Callable

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def best(*jobs: Callable[[], object], budget: float = 1.5) -> list[float]:
    """Each job's least time in seconds. They take turns, so that a busy moment hits them all."""
    times = [float("inf")] * len(jobs)
    deadline = time.perf_counter() + budget
    while True:
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            times[index] = min(times[index], time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return times


def table(*header: str) -> None:
    print()
    row(*header)
    row(*["---"] * len(header))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def span(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
