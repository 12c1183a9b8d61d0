import math

import numpy as np
import pytest
from support import METRICS, random_model

import lolpkit as lk


@pytest.mark.parametrize("lift", [0.3, -0.3])
def test_every_metric_against_the_solver(lift):
    model = random_model(4, 5, lift)
    model = model.with_rates([*model.rates[:4], 0])
    found, exact = lk.simulate.continuous(model, 0.2), lk.solve(model, 0.2)
    for name in (*METRICS, "mean_charge"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=0.02)


@pytest.mark.parametrize(
    ("g", "capacity", "duration"),
    [
        (3, 4, 2e4),
        pytest.param(2, 10, 1e5, marks=pytest.mark.long),
        pytest.param(3, 10, 5e4, marks=pytest.mark.long),
    ],
)
def test_intervals_cover(g, capacity, duration):
    model = lk.two_state(1, 1, g, 1)
    exact = lk.lolp(model, capacity)
    intervals = (
        lk.simulate.continuous(model, capacity, duration, seed=s).interval for s in range(300)
    )
    assert 0.91 < np.mean([low < exact < high for low, high in intervals]) < 0.985


def test_discrete_chain_against_its_exact_law():
    # A fair coin each step moves the charge by ±1 in {0, ..., 3}: uniform, so LOLP is 1/4 · 1/2.
    model = lk.two_state(1, 1, 3 + 1, 2)
    low, high = lk.simulate.discrete(model, 3, step="1/2", duration=1e6).interval
    assert low < 1 / 8 < high < low * 1.02
    with pytest.raises(lk.InputError, match="step: must be at most 1"):
        lk.simulate.discrete(model, 3, step=2)


def test_no_outage_is_not_zero():
    found = lk.simulate.continuous(lk.two_state(1, 1, 3, 1), 200, 1000)
    assert found.lolp is found.interval is None
    assert "no outage" in repr(found)


def test_a_run_shorter_than_the_batterys_memory_warns():
    assert lk.simulate.continuous(lk.two_state(1, 1, 2, 1), 300, 3e4).warnings


def test_seeds():
    first, again, other = (
        lk.simulate.continuous(lk.two_state(1, 1, 3, 1), 1, 100, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_path_hits_the_ends_exactly():
    model = lk.two_state(1, 1, 3, 1)
    path = lk.simulate.path(model, 1.5, 200)
    slopes, rates = (
        np.diff(path.charge) / np.diff(path.times),
        model.rates[path.states].astype(float),
    )
    stuck = slopes == 0
    np.testing.assert_allclose(slopes[~stuck], rates[~stuck], rtol=1e-8)
    assert (path.charge[1:][stuck] == np.where(rates[stuck] < 0, 0, 1.5)).all()
    assert path.outage.any() and (path.outage == stuck & (rates < 0)).all()
    assert path.times[-1] == pytest.approx(200)


def test_one_state():
    assert lk.simulate.continuous(lk.FluidModel([[0]], [-1]), 5).lolp == 1


@pytest.mark.parametrize("bad", [{"capacity": math.inf}, {"duration": 1e30}, {"seed": -1}])
def test_bad_arguments(bad):
    with pytest.raises(lk.InputError, match=next(iter(bad))):
        lk.simulate.continuous(lk.two_state(1, 1, 3, 1), **{"capacity": 1} | bad)


def test_a_path_keeps_to_the_discharge_limit():
    battery = lk.Battery(discharge_limit=1)
    model = lk.FluidModel([[-1, 1], [1, -1]], [-3, 2], battery=battery)
    path = lk.simulate.path(model, 2, 200)
    slopes, in_deficit = np.diff(path.charge) / np.diff(path.times), path.states == 0
    draining = in_deficit & (path.charge[:-1] > 0)
    assert draining.sum() > 20
    np.testing.assert_allclose(slopes[draining], -1, rtol=1e-8)
    assert (path.outage == in_deficit).all()  # 2 of the 3 are lost, whatever the charge
