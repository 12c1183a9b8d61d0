import math
import pickle

import numpy as np
import pytest
from support import each_case, ln, model_of

import lolpkit as lk
from lolpkit.numeric.stationary.sizing import demand_excess


@each_case
@pytest.mark.parametrize("name", ["lolp", "lost_load_rate"])
def test_size_inverts_the_reference_points(case, name):
    model = model_of(case)
    floor = getattr(lk.solve(model, math.inf), f"log_{name}")
    for point in case["points"]:
        target = ln(point[name])
        if target - floor < 1e-11:  # on the floor to every digit of a float
            continue
        capacity = lk.size(model, **{name: point[name]})
        reached = getattr(lk.solve(model, capacity), f"log_{name}")
        assert 0 <= target - reached <= 1e-12 * max(1, abs(target))
        if target - floor > 1e-3:
            assert capacity == pytest.approx(float(point["capacity"]), rel=1e-6)


@pytest.mark.parametrize("target", [0.4999, 0.1, 1e-6, 1e-300])
def test_two_state_closed_form(target):
    expected = 2 * math.log((1 + 0.5 / target) / 2)
    assert lk.size(lk.two_state(1, 1, 3, 1), target) == pytest.approx(expected, rel=1e-9)
    assert lk.size(lk.two_state(1, 1, 2, 1), target) == pytest.approx(0.5 / target - 1, rel=1e-9)


def test_no_battery_needed():
    assert lk.size(lk.two_state(1, 1, 3, 1), 0.5) == 0
    assert lk.size(lk.FluidModel([[0]], [1]), 1e-9) == 0


@pytest.mark.parametrize("target", [0.25, 0.1])
def test_unreachable_target_gives_the_floor(target):
    with pytest.raises(lk.UnreachableTargetError, match=r"floor is 0\.25") as caught:
        lk.size(lk.two_state(1, 1, 3, 2), target)
    assert pickle.loads(pickle.dumps(caught.value)).floor == pytest.approx(0.25)


@pytest.mark.parametrize("target", [0.1, "1e-500"])
def test_demand_excess(target):
    # The floor is 1 − 1.5/demand.
    expected = 2 - 1.5 / (1 - float(target))
    assert 0 < demand_excess(lk.two_state(1, 1, 3, 2), target) - expected < 1e-6


@pytest.mark.parametrize("target", [0, 1, -0.1, math.nan, "1e999999999", None])
def test_bad_targets(target):
    with pytest.raises(lk.InputError, match="lolp"):
        lk.size(lk.two_state(1, 1, 3, 1), target)


@pytest.mark.parametrize(("summer", "surplus", "capacity"), [(40, 10**5, 9), (50, 10**4, 20)])
def test_a_state_that_can_hardly_reach_empty_does_not_stop_the_answer(summer, surplus, capacity):
    """As in a fitted year: a slight deficit in spring, from which winter is a long summer away."""
    jumps = np.pad(np.roll(np.eye(summer + 2, dtype=int), 1, axis=1), (0, 1))
    jumps[2, -1] = jumps[-1, 3] = 1
    rates = [-1, -2, *[surplus] * summer, "-1/100"]
    model = lk.FluidModel(jumps - np.diag(jumps.sum(axis=1)), rates)
    target = str(lk.precise.lolp(model, capacity, digits=20))
    assert lk.size(model, target) == pytest.approx(capacity, rel=1e-10)
