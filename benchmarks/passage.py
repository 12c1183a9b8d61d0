"""The cost of the time to an outage and of its risk, on the 234 states of the sample chain."""

from timing import best, row, span, table  # isort: skip

from functools import partial

import lolpkit as lk

SAMPLE = lk.sample_chain().model("900MW")
QUESTIONS = [(300_000, "30d"), (100_000, "7d"), (30_000, "7d"), (30_000, "2d"), (12_500, "1d")]


def afresh(function, *arguments):
    model = lk.FluidModel(SAMPLE.generator, SAMPLE.rates, units=SAMPLE.units)
    return function(model, *arguments)


if __name__ == "__main__":
    table("capacity, from 80%", "horizon", "one solve", "mean time", "risk")
    for capacity, horizon in QUESTIONS:
        solve, mean, risk = best(
            partial(afresh, lk.lolp, capacity),
            partial(afresh, lk.time_to_outage, capacity, "80%"),
            partial(afresh, lk.outage_risk, capacity, horizon, "80%"),
        )
        costs = f"{mean / solve:.1f} solves", f"{risk / solve:.0f} solves"
        row(f"{capacity / 1000:g} GWh", horizon, span(solve), *costs)
