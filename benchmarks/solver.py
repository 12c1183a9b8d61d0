"""The floating-point solver beside line-solver's finite-buffer routine.

python benchmarks/solver.py [TRACES]
"""

from timing import best, row, span, table  # isort: skip

import json
import math
import sys
import time
import warnings
from contextlib import ExitStack
from fractions import Fraction
from functools import partial
from pathlib import Path
from unittest.mock import patch

import mpmath
import numpy as np
import scipy.linalg
from families import families, sparse_families
from line_solver.api.mam.mfq import mfq_multiregime
from scipy.linalg import blas, lapack

import lolpkit as lk

CASES = Path(__file__).parents[1] / "tests" / "data" / "cases.json"
TARGET = 1e-4


def peer(q, r, capacity):
    return mfq_multiregime([q], [r], None, None, [capacity], [], [0.0])[3].sum()


def ours(q, r, capacity):
    return lk.lolp(lk.FluidModel(q, r), capacity)


def accuracy():
    table("solver", "right", "not a probability, or an error", "of")
    for name, log_lolp in (
        ("lolpkit", lambda q, r, capacity: lk.log_lolp(lk.FluidModel(q, r), capacity)),
        ("line-solver", lambda q, r, b: math.log(peer(q.astype(float), r.astype(float), float(b)))),
    ):
        errors = []
        for case in json.loads(CASES.read_text()):
            model = lk.FluidModel(case["generator"], case["rates"])
            for point in case["points"]:
                true = float(mpmath.log(point["lolp"]))
                try:
                    with warnings.catch_warnings(action="ignore"):
                        found = log_lolp(model.generator, model.rates, Fraction(point["capacity"]))
                except Exception:
                    found = math.nan
                errors.append(abs(found - true) / max(1, abs(true)) if found <= 0 else math.nan)
        row(name, sum(e <= 1e-10 for e in errors), sum(map(math.isnan, errors)), len(errors))


def in_kernels(job):
    """The least time that a job spends in matrix products and factorisations, and their number."""
    calls = []

    def timed(kernel, *arguments, **options):
        start = time.perf_counter()
        result = kernel(*arguments, **options)
        calls.append(time.perf_counter() - start)
        return result

    runs = []
    with ExitStack() as stack:
        for module, names in ((blas, "dgemm dtrsm"), (lapack, "dgetrf dgetri dgetrs")):
            for name in names.split():
                stack.enter_context(
                    patch.object(module, name, partial(timed, getattr(module, name)))
                )
        for _ in range(5):
            calls.clear()
            job()
            runs.append(list(calls))
    return np.min(runs, axis=0).sum(), len(calls)


def limit(name, model):
    """How much faster than the peer a solve would be, if all but its kernels cost nothing."""
    q, r = model.generator.astype(float), model.rates.astype(float)
    top = lk.size(model, TARGET)
    theirs, whole = best(partial(peer, q, r, top), partial(ours, q, r, top), budget=3)
    alone, count = in_kernels(partial(ours, q, r, top))
    row(name, count, f"{alone / whole:.0%}", f"{theirs / whole:.1f}", f"{theirs / alone:.1f}")


def speed(name, model):
    """The peer takes as long at any capacity, so 200 of them count as 200 times one."""
    q, r = model.generator.astype(float), model.rates.astype(float)
    top = lk.size(model, TARGET)
    theirs, one, even, geometric, *in_solves = best(
        partial(peer, q, r, top),
        partial(ours, q, r, top),
        partial(ours, q, r, np.linspace(top / 200, top, 200)),
        partial(ours, q, r, np.geomspace(top / 200, top, 200)),
        partial(ours, q, r, np.linspace(top / 8, top, 8)),
        lambda: lk.size(lk.FluidModel(q, r), TARGET),
        lambda: lk.solve(lk.FluidModel(q, r), top).cdf(np.linspace(0, top, 200)),
        budget=4,
    )
    row(
        *(name, len(r), span(one), f"{theirs / one:.1f}"),
        *(f"{200 * theirs / time:.0f}" for time in (even, geometric)),
        *(f"{time / one:.1f}" for time in in_solves),
    )


def decay():
    table("sparse chain", "states", "eigenvalue, over one LU", "cgf, over one LU")
    for name, model in sparse_families():
        matrix = np.random.default_rng(0).random((model.n_states,) * 2)
        methods = (partial(lk.decay_rate, model, method) for method in ("eigenvalue", "cgf"))
        lu, *times = best(partial(scipy.linalg.lu_factor, matrix), *methods)
        row(name, model.n_states, *(f"{time / lu:.2f}" for time in times))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accuracy()
    table(
        *("chain", "states", "one LOLP", "times faster", "200 even, times faster"),
        *("200 geometric, times faster", "8 even, solves", "size, solves", "cdf, solves"),
    )
    chains = list(families(Path(sys.argv[1]) if sys.argv[1:] else None))
    for family in chains:
        speed(*family)
    table("chain", "kernels", "their share of a solve", "times faster", "limit")
    for name, model in chains:
        if 100 <= model.n_states <= 500:
            limit(name, model)
    decay()
