import dataclasses

import pandas as pd
import pytest
from support import hourly

import lolpkit as lk


def test_matched_by_time_on_the_coarser_step_and_in_one_unit():
    generation = hourly([9, 9, 1, 3, 5, 7], step=0.5)
    demand = dataclasses.replace(hourly([1000, 2000, 9], start="2020-01-01T01"), unit="kW")
    net = lk.net(generation, demand, scale=2)
    assert (net.values.tolist(), net.step_hours, net.unit) == ([3, 10], 1, "MW")
    assert "66.7%" in net.notes[-1]


@pytest.mark.parametrize("zones", [("UTC", "Europe/Berlin"), (None, None)])
def test_time_zones_and_the_repeated_hour(zones):
    times = pd.date_range("2021-10-28", periods=200, freq="1h", tz="Europe/Berlin")
    values = [k * k % 17 for k in range(200)]
    first, second = (
        lk.read_trace(
            pd.Series(values, times.tz_convert(zone) if zone else times.tz_localize(None))
        )
        for zone in zones
    )
    assert lk.net(first, second).values.tolist() == [0] * 200


def test_no_common_time():
    with pytest.raises(lk.InputError, match="no time in common"):
        lk.net(hourly([1, 2]), hourly([1, 2], start="1999-01-01T00"))
