"""The kinds of chain that users have."""

from pathlib import Path

import numpy as np
import scipy.sparse

import lolpkit as lk


def demand_chain(levels, low, high):
    """A load that wanders between two powers, moving every few hours."""
    jumps = (np.eye(levels, k=1) + np.eye(levels, k=-1)) / 4
    return lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), np.linspace(low, high, levels))


def wind_with_demand(levels):
    wind = lk.sample_chain()
    made = lk.FluidModel(wind.generator.astype(float), wind.powers.astype(float))
    return lk.combine(made, demand_chain(levels, 700, 1100))


def dense(n):
    """Uniform jump rates, normal net rates and a drift of 0.2."""
    rng = np.random.default_rng(n)
    jumps = rng.random((n, n))
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), rng.standard_normal(n))
    return model.with_rates(model.rates + 0.2 - model.drift)


def families(traces: Path | None):
    if traces:
        bpa = lk.read_trace(sorted(traces.glob("bpa/*.csv")), "79687")
        yield "the paper's fit of BPA wind", lk.fit(bpa, "paper").model(900)
        yield "default fit of PVWatts solar", lk.fit(pvwatts(traces)).model(80)
    wind = lk.sample_chain()
    yield "default fit of BPA wind", wind.model(900)
    yield "the same near zero drift", wind.model(0.999 * float(wind.mean))
    for n, demand in ((100, 45.3), (400, 192.3), (1200, 590.3)):
        yield f"{n:,} on/off sources", lk.on_off_sources(n, 1, 1, 1, demand)
    yield "wind with a five-state demand", wind_with_demand(5)
    yield "dense", dense(200)


def pvwatts(traces):
    return lk.read_trace(sorted(traces.glob("*/pvwatts.csv")), "AC System Output")


def sparse_families():
    yield "on/off sources", lk.on_off_sources(4999, 1, 1, 1, 2480.3)
    yield "on/off sources, light load", lk.on_off_sources(4999, 1, 1, 1, 1500.3)
    yield "wind with a 21-state demand", wind_with_demand(21)
    rng, n = np.random.default_rng(0), 5000
    rows = np.tile(np.arange(n), 3)
    steps = np.concatenate([np.ones(n, int), -np.ones(n, int), rng.integers(2, 30, n)])
    jumps = scipy.sparse.coo_array((rng.random(3 * n), (rows, (rows + steps) % n))).toarray()
    yield "a ring", lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), rng.normal(0.3, 1, n))
