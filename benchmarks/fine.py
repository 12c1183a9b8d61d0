"""A year of data by the minute, over the same year by the hour."""

from timing import best, row, span, table  # isort: skip

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import lolpkit as lk

PRICES = {"pv": 1000, "wind": 1800, "battery": 400}


def years():
    """The sample house's first year, and that with gusts of some ten minutes within each hour."""
    hourly = pd.read_csv(lk.sample_house(), index_col=0, parse_dates=True).iloc[:8760]
    fine = hourly.reindex(pd.date_range(hourly.index[0], periods=8760 * 60, freq="min")).ffill()
    shocks = np.random.default_rng(0).normal(size=(3, len(fine)))
    gusts = np.exp(lfilter([0.1], [1, -0.9], shocks)).reshape(3, -1, 60)
    fine *= (gusts / gusts.mean(axis=2, keepdims=True)).reshape(3, -1).T
    return ([lk.read_trace(frame[name]) for name in frame] for frame in (hourly, fine))


def plan(pv, wind, load):
    return lk.plan({"pv": pv, "wind": wind}, load, 0.01, prices=PRICES).cost


def size(pv, wind, load):
    return lk.assess(lk.net(pv, load, scale=10), 0, 0.01, duration="4h").capacity


if __name__ == "__main__":
    warnings.simplefilter("ignore", lk.TraceWarning)
    both = list(years())
    table("work, at LOLP 1%", "by the hour", "by the minute", "ratio")
    for name, job in (("a plan with two sources", plan), ("a size with `duration`", size)):
        coarse, fine = best(*(partial(job, *traces) for traces in both), budget=20)
        row(name, span(coarse), span(fine), f"{fine / coarse:.1f}")
