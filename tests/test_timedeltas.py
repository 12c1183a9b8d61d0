"""A timedelta means its length of time, and is never taken for a bare number."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import windy

import lolpkit as lk

BARE = lk.two_state(1, 1, 3, 1)
PLANT = lk.FluidModel(BARE.generator, BARE.rates, units=lk.Units("MW", "h"))
SIX_HOURS = [
    np.timedelta64(6, "h").astype("timedelta64[ns]"),
    np.timedelta64(360, "m"),
    pd.Timedelta(hours=6),
    datetime.timedelta(hours=6),
]


@pytest.mark.parametrize("span", SIX_HOURS, ids=repr)
def test_it_serves_wherever_a_time_does(span):
    trace, state = windy(300), lk.solve(PLANT, 2)
    for ask in (
        lambda t: lk.outage_risk(PLANT, 2, t).tolist(),
        lambda t: lk.size(PLANT, lolp=0.01, duration=t),
        lambda t: lk.simulate.continuous(PLANT, 2, t).lolp,
        lambda t: lk.read_trace(trace.values, step=t).hours,
        state.outage_survival,
        lambda t: state.outage_survival(np.array([t, t])).tolist(),
        lambda t: state.outage_survival(pd.Series([t, t])).tolist(),
    ):
        assert ask(span) == ask(6)


def test_a_multiple_of_a_unit_counts():
    assert lk.size(PLANT, 0.01, duration=np.timedelta64(24, "15m")) == lk.size(
        PLANT, 0.01, duration=6
    )


@pytest.mark.parametrize(
    "ask",
    [
        lambda: lk.outage_risk(BARE, 2, SIX_HOURS[0]),
        lambda: lk.outage_risk(PLANT, 2, np.timedelta64(1, "M")),
        lambda: lk.outage_risk(PLANT, 2, np.timedelta64("NaT", "h")),
        lambda: lk.outage_risk(PLANT, 2, np.datetime64(5, "ns")),
        lambda: lk.two_state(SIX_HOURS[0], 1, 3, 1),
        lambda: lk.lolp(PLANT, SIX_HOURS[0]),
        lambda: lk.lolp(PLANT, np.array(SIX_HOURS[:1])),
        lambda: lk.precise.lolp(PLANT, 1, digits=np.timedelta64(5, "ns")),
        lambda: PLANT.with_rates(np.array([-1, 2], "timedelta64[ns]")),
        lambda: lk.lolp(PLANT, np.ma.array([1.0, 2.0], mask=[0, 1])),
    ],
)
def test_it_is_refused_elsewhere_as_a_masked_number_is(ask):
    with pytest.raises(lk.InputError):
        ask()
