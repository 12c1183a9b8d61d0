import math
import pickle

import numpy as np
import pytest
import sympy
from support import each_case, ln, model_of

import lolpkit as lk
from lolpkit.numeric.stationary.rough_sizing import rough_sizes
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


HOURLY = lk.FluidModel([[-1, 1], [1, -1]], [-1, 2], units=lk.Units(power="kW", time="h"))


@pytest.mark.parametrize("size", [lk.size, lk.precise.size])
@pytest.mark.parametrize("lole", [876, "876h", "36.5d"])
def test_a_target_in_hours_a_year(size, lole):
    capacity = float(size(HOURLY, lole=lole))
    assert capacity == pytest.approx(2 * math.log(3), rel=1e-11)
    assert lk.solve(HOURLY, capacity).lole == pytest.approx(876)


def test_the_cut_in_demand_for_hours_a_year():
    short = lk.FluidModel(HOURLY.generator, [-2, 1], units=HOURLY.units)
    assert demand_excess(short, lole=876) == demand_excess(short, "0.1") > 0


def test_a_proven_size_for_the_hours_of_a_backup():
    backed = HOURLY.with_backup(lk.Backup(1))
    assert str(lk.precise.size(backed, backup_hours=876, digits=15)) == "2.19722457733622"  # 2 ln 3


@pytest.mark.parametrize("size", [lk.size, lk.precise.size])
@pytest.mark.parametrize(
    ("model", "target", "message"),
    [
        (lk.two_state(1, 1, 3, 1), {"lole": 2.4}, "lole: .* time has a unit"),
        (HOURLY, {"lole": 9000}, "lole: must lie between 0 and a year"),
        (HOURLY, {"lole": 2.4, "lolp": 0.1}, "exactly one target: .*lole"),
        (HOURLY, {"backup_hours": 9}, "backup_hours: .* there is none"),
    ],
)
def test_a_target_without_a_meaning_is_refused(size, model, target, message):
    with pytest.raises(lk.InputError, match=message):
        size(model, **target)


def test_a_proof_does_not_round_hours_a_year():
    capacity = lk.precise.size(HOURLY, lole=sympy.sqrt(2), digits=40)
    assert sympy.sqrt(2) / 8760 in lk.precise.lolp(HOURLY, capacity, 40)
    assert str(capacity) != str(lk.precise.size(HOURLY, lole=2**0.5, digits=40))


def test_rough_sizes_for_targets_in_any_order_and_below_the_floor():
    model, targets = lk.two_state(1, 1, 3, 2), [0.26, 0.6, 0.2, 0.28, 0.26, 0.2501]
    expected = [lk.size(model, x) if x > 0.25 else math.inf for x in targets]
    assert rough_sizes(model, "lolp", np.log(targets)) == pytest.approx(expected, rel=0.3)
