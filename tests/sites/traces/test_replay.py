import math

import numpy as np
import pytest
from support import hourly

import lolpkit as lk


@pytest.mark.parametrize(
    ("demand", "capacity", "lolp"),
    [(900, 1e4, 0.34280), (900, 1e5, 0.08108), (1200, 1e5, 0.17216), (1800, 1e5, 0.41556)],
)
def test_bpa(bpa, demand, capacity, lolp):
    # The reference values come from a replay with the blanks interpolated.
    steps = np.where(bpa.follows[1:], 1, np.diff(bpa.times) // np.timedelta64(5, "m"))
    places = np.append(0, steps.cumsum())
    filled = hourly(np.interp(np.arange(places[-1] + 1), places, bpa.values), step=1 / 12)
    assert lk.replay(filled, capacity, demand).lolp == pytest.approx(lolp, abs=5e-6)


def test_bpa_size(bpa):
    assert lk.replay_size(bpa, 900, lolp=0.01) == pytest.approx(280_800, rel=1e-3)


def test_by_hand():
    # Net −2, +4, −2 for an hour each. From 3 the battery falls to 1, then empties in half an hour.
    trace = hourly([0, 6, 0])
    result = lk.replay(trace, 3, demand=2)
    assert (result.initial_charge, result.final_charge, result.outages) == (1, 1, 1)
    assert result.lolp == pytest.approx(0.5 / 3)
    assert result.lost_load_rate == result.curtailment_rate == pytest.approx(1 / 3)
    assert result.mean_charge == pytest.approx((0.25 + 1.125 + 0.75 + 2) / 3)
    assert lk.replay(trace, 3, 2, start="empty").lolp == pytest.approx(1 / 3)
    assert lk.replay(trace, 3, 2, start="full").lolp == 0
    assert lk.replay(trace, 0, 2).outages == 1  # the last outage runs on into the first
    assert lk.replay_size(trace, 2, lolp=1 / 6) == pytest.approx(3)


def test_a_large_battery_gives_no_free_energy():
    trace = hourly([0, 3, 0, 3])
    assert lk.replay(trace, math.inf, 2).lolp == lk.replay(trace, 1e30, 2).lolp == 0.25
    with pytest.raises(lk.UnreachableTargetError, match=r"0\.25"):
        lk.replay_size(trace, 2, lolp=0.1)
