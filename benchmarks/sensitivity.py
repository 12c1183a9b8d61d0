"""The cost of every derivative of ln LOLP, as a multiple of one solve."""

from timing import best, row, span, table  # isort: skip

from functools import partial

import numpy as np

import lolpkit as lk


def dense(n, drift):
    rng = np.random.default_rng(1)
    jumps, rates = rng.random((n, n)) / n, rng.normal(size=n)
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), rates)
    return model.with_rates(rates - model.drift + drift)


FLEET = lk.on_off_sources(99, a=1.0, b=1.0, g=1.0, d=45.5)
CASES = [
    ("dense, positive drift", dense(100, 0.2), 100),
    ("dense, positive drift", dense(100, 0.2), 25_000),
    ("dense, nearly zero drift", dense(100, 0.0), 1000),
    ("dense, negative drift", dense(100, -0.2), 100),
    ("on/off sources", FLEET, 30),
    ("on/off sources", FLEET, 7000),
    ("sample chain", lk.sample_chain().model("900MW"), 70_000),
]


def afresh(function, model, capacity):
    return function(lk.FluidModel(model.generator, model.rates), capacity)


if __name__ == "__main__":
    table("chain", "states", "log₁₀ LOLP", "one solve", "sensitivity")
    for name, model, capacity in CASES:
        solve, derivatives = best(
            partial(afresh, lk.log_lolp, model, capacity),
            partial(afresh, lk.sensitivity, model, capacity),
        )
        exponent = f"{lk.log_lolp(model, capacity) / np.log(10):.0f}"
        row(name, model.n_states, exponent, span(solve), f"{derivatives / solve:.1f} solves")
