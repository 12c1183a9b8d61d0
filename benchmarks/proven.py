"""The cost of proven digits, beside mpmath's eigenvalue routine."""

from timing import best, row, span, table  # isort: skip

import math

import mpmath
import numpy as np

import lolpkit as lk


def chain(n: int) -> lk.FluidModel:
    rng = np.random.default_rng(n)
    jumps = rng.integers(1, 10, (n, n))
    rates = rng.integers(1, 10, n) * (-1) ** np.arange(n)
    return lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), np.where(rates > 0, 2 * rates, rates))


def prove(n: int, decades: int, digits: int) -> object:
    model = chain(n)  # built afresh, so that its exact stationary law is timed too
    return lk.precise.lolp(model, f"{decades * math.log(10) / RATES[n]:.6g}", digits)


def eig() -> None:
    model = chain(20)
    with mpmath.workdps(60):
        inverse_rates = mpmath.diag([1 / mpmath.mpf(int(rate)) for rate in model.rates])
        mpmath.eig(inverse_rates * mpmath.matrix(model.generator.astype(int).T))


RATES = {n: lk.decay_rate(chain(n)) for n in (20, 100)}
peer, ours, deeper = best(eig, lambda: prove(20, 500, 50), lambda: prove(20, 50000, 50), budget=8)
table("work", "time", "ratio")
row("`mpmath.eig`, 20 states, 60 digits", span(peer), "")
row("50 digits, 20 states, LOLP near 1e-500", span(ours), f"{peer / ours:.0f} times faster")
row("the same near 1e-50000", span(deeper), f"{deeper / ours:.2f} times the cost")
for n, digits in ((100, 50), (20, 1000)):
    [cost] = best(lambda n=n, digits=digits: prove(n, 500, digits))
    row(f"{digits:,} digits, {n} states", span(cost), f"{cost / ours:.0f} times the cost")

SAMPLE = lk.sample_chain()
rounded, proven, size = best(
    lambda: lk.lolp(SAMPLE.model("900MW"), 300_000),
    lambda: lk.precise.lolp(SAMPLE.model("900MW"), 300_000, 20),
    lambda: lk.precise.size(SAMPLE.model("900MW"), "1e-2", 20),
    budget=20,
)
row("20 digits of LOLP for `sample`", span(proven), f"{proven / rounded:.0f} solves in floats")
row("20 digits of its size", span(size), f"{size / proven:.1f} such proofs")
