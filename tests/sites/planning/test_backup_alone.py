"""A generator that covers the whole load needs no plant and no battery."""

import pytest
from support import windy

import lolpkit as lk

WIND = windy(2000)
ASKED = {"lolp": 0.05, "backup": lk.Backup(30), "replicates": 0}


@pytest.mark.parametrize("least", [0, 0.5])
@pytest.mark.usefixtures("few_years")
def test_the_cheapest_plan_is_the_least_plant_allowed(least):
    prices, bounds = {"wind": 90, "battery": 1}, {"wind": (least, 9)}
    found = lk.plan({"wind": WIND}, 20, prices=prices, bounds=bounds, **ASKED)
    assert (found.scales, found.capacity, found.cost) == ({"wind": least}, 0, 90 * least)
    assert found.nearby["wind"] and all(mix.cost > found.cost for mix in found.nearby["wind"])


def test_cheap_fuel_is_the_whole_cost():
    prices = {"wind": 1e6, "battery": 1e3, "fuel": 0.01}
    found = lk.plan({"wind": WIND}, 20, prices=prices, years=1, **ASKED)
    assert (found.scales, found.capacity) == ({"wind": 0}, 0)
    assert found.cost == pytest.approx(20 * 8760 * 0.01)
