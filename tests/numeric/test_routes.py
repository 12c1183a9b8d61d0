"""Every route to an answer is taken, and is right where it is taken."""

import numpy as np
import pytest
from support import assert_log_close, each_case, ln, model_of, random_model

import lolpkit as lk
from lolpkit.numeric.asymptotics import decay
from lolpkit.numeric.asymptotics.sparse import sparse_decay_rate
from lolpkit.numeric.stationary import curve
from lolpkit.numeric.stationary.boundary import BoundarySolver


def hostile(seed):
    """Sparse or dense jumps over a fast one-way cycle, whose modes are the least damped."""
    rng = np.random.default_rng(seed)
    n, spread = rng.integers(3, 25), rng.choice([0, 1, 3])
    jumps = 10 ** rng.uniform(-spread, 0, (n, n)) * (rng.random((n, n)) < rng.choice([0, 0.1, 1]))
    jumps[range(n), np.roll(range(n), -1)] += 10.0 ** rng.integers(-2, 3)
    signs = np.where(np.arange(n) < rng.integers(1, n), 1, -1)
    model = lk.FluidModel(
        jumps - np.diag(jumps.sum(axis=1)), signs * 10 ** rng.uniform(-spread, 0, n)
    )
    return model, BoundarySolver(model).thin_height * 2 ** rng.uniform(-3, 11)


def test_single_solves_against_enclosures():
    for model, capacity in map(hostile, range(150)):
        state = lk.solve(model, capacity)
        for name, enclosure in lk.precise.solve(model, capacity, 15).items():
            assert_log_close(getattr(state, f"log_{name}"), ln(str(enclosure)))


@each_case
def test_reference_cases_as_a_curve(case):
    capacities = [float(point["capacity"]) for point in case["points"]]
    found = lk.log_lolp(model_of(case), capacities + [capacity / 3 for capacity in capacities])
    for value, point in zip(found, case["points"], strict=False):
        assert_log_close(value, ln(point["lolp"]))


def clock(n, surplus=1.2):
    """Days and nights of nearly fixed length, which put a ripple into LOLP."""
    jumps = np.roll(np.eye(n), 1, axis=1) - np.eye(n)
    return lk.FluidModel(jumps, np.where(np.arange(n) < n // 2, -1, surplus))


def assert_curve_is_right(model, capacities):
    for found, capacity in zip(lk.log_lolp(model, capacities), capacities, strict=True):
        assert_log_close(found, lk.log_lolp(model, capacity))


@pytest.mark.parametrize("seed", range(30))
def test_curves_against_single_solves(seed):
    model, top = hostile(seed)
    assert_curve_is_right(model, top * 10 ** np.random.default_rng(seed).uniform(-5, 1, 25))
    assert_curve_is_right(model, np.linspace(top / 3 * (seed % 2), top, 9))


@pytest.mark.parametrize("surplus", [0.8, 1, 1.2, 9])
def test_a_ripple_does_not_fool_the_interpolation(surplus):
    assert_curve_is_right(clock(60, surplus), np.linspace(0, 1920, 65))
    assert_curve_is_right(clock(60, surplus), np.geomspace(3, 120, 40))


@pytest.mark.parametrize("model", [random_model(0, 9, 0.3), random_model(0, 9, -0.3), clock(60)])
def test_a_curve_needs_next_to_no_single_solves(model):
    solver = BoundarySolver(model)
    heights = np.geomspace(0.1, 300, 200).tolist()
    assert len(curve.by_interpolation(solver, solver.functional("lolp"), heights)) >= 195


def test_a_curve_may_span_every_float():
    assert_curve_is_right(random_model(0, 4, 0.3), [5e-324, 1e-310, *np.geomspace(1e290, 9e299, 9)])


@pytest.mark.parametrize("demand", [600.3, 999.3, 999.99])
@pytest.mark.parametrize("method", ["eigenvalue", "cgf"])
@pytest.mark.sampled
def test_the_decay_rate_of_a_fleet_needs_no_dense_work(demand, method, monkeypatch):
    monkeypatch.setattr(decay, "BoundarySolver", None)
    found = lk.decay_rate(lk.on_off_sources(2000, 1, 1, 1, demand), method)
    assert found == pytest.approx(2000 / demand - 2000 / (2000 - demand), rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_sparse_elimination_is_right_or_stands_back(seed):
    model = hostile(seed)[0].with_battery(lk.Battery(0.9, usable_fraction=0.5))
    if model.drift > 0:
        truth = float(lk.precise.decay_rate(model, 15).value)
        assert sparse_decay_rate(model) == pytest.approx(truth, rel=1e-9)
    else:
        assert sparse_decay_rate(model) is None
