"""The floating-point solver beside line-solver's finite-buffer routine."""

from timing import best, row, span, table  # isort: skip

import json
import math
import tracemalloc
import warnings
from fractions import Fraction
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
import scipy.linalg
from line_solver.api.mam.mfq import mfq_multiregime

import lolpkit as lk

CASES = Path(__file__).parents[1] / "tests" / "data" / "cases.json"


def peer(q, r, capacity):
    return mfq_multiregime([q], [r], None, None, [capacity], [], [0.0])[3].sum()


def ours(q, r, capacity):
    return lk.lolp(lk.FluidModel(q, r), capacity)


def problem(n):
    """A dense chain with a drift of 0.2, and the capacity for LOLP 1e-6."""
    rng = np.random.default_rng(n)
    jumps = rng.random((n, n))
    q, r = jumps - np.diag(jumps.sum(axis=1)), rng.standard_normal(n)
    if n == 2:
        r = rng.uniform(0.5, 1.5, n) * (-1) ** np.arange(n)
    r += 0.2 - lk.FluidModel(q, r).drift
    return q, r, lk.size(lk.FluidModel(q, r), 1e-6)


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


def speed():
    table("work", "states", "lolpkit", "line-solver", "times faster", "bar")
    for n in (2, 20, 100, 200):
        mine, theirs = best(*(partial(f, *problem(n)) for f in (ours, peer)))
        row("one LOLP", n, span(mine), span(theirs), f"{theirs / mine:.1f}", 2)
    for n in (20, 100, 200):
        q, r, capacity = problem(n)
        mine, theirs = best(*(partial(f, q, r - 0.199, capacity) for f in (ours, peer)))
        row("one LOLP, drift 0.001", n, span(mine), span(theirs), f"{theirs / mine:.1f}", 2)
    for n, bar in ((20, 20), (200, 10)):
        q, r, top = problem(n)
        for name, spaced in (("even", np.linspace), ("geometric", np.geomspace)):
            curve = spaced(top / 200, top, 200)
            each = lambda q=q, r=r, curve=curve: [peer(q, r, b) for b in curve]  # noqa: E731
            mine, theirs = best(partial(ours, q, r, curve), each)
            row(f"200 capacities, {name}", n, span(mine), span(theirs), f"{theirs / mine:.0f}", bar)


def sizing():
    table("states", *(f"LOLP {target}" for target in TARGETS), "bar")
    for n in (2, 20, 200, 2000):
        q, r, _ = problem(n)
        ratios = []
        for target in TARGETS:
            size = lambda q=q, r=r, target=target: lk.size(lk.FluidModel(q, r), target)  # noqa: E731
            sized, solved = best(size, partial(ours, q, r, size()), budget=0.5)
            ratios.append(f"{sized / solved:.1f} solves")
        row(n, *ratios, 5)


def large():
    q, r, capacity = problem(2000)
    jobs = {
        "LOLP": partial(ours, q, r, capacity),
        "any other metric": lambda: lk.solve(lk.FluidModel(q, r), capacity).lost_load_rate,
    }
    eig, *times = best(partial(scipy.linalg.eig, q.T / r[:, None]), *jobs.values())
    table("2,000 states", "time", "over `scipy.linalg.eig`", "peak memory")
    for (name, job), time in zip(jobs.items(), times, strict=True):
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(name, span(time), f"{time / eig:.2f}", f"{peak / 1e6:.0f} MB")


TARGETS = (0.1, 1e-6, 1e-300)
if __name__ == "__main__":
    accuracy()
    speed()
    sizing()
    large()
