import math
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from support import METRICS, assert_log_close, each_case, ln, model_of, random_model, shoot

import lolpkit as lk


@each_case
@pytest.mark.parametrize(("time", "power"), [(1, 1), (10**12, 1), (1, 10**12), ("1e-12", "1e-12")])
def test_reference_cases_in_any_units(case, time, power):
    time, power = Fraction(time), Fraction(power)
    original = model_of(case)
    model = lk.FluidModel(original.generator / time, original.rates * power)
    for point in case["points"]:
        state = lk.solve(model, Fraction(point["capacity"]) * time * power)
        for name, unit in zip(METRICS, (1, power, power, 1 / time), strict=True):
            assert_log_close(getattr(state, f"log_{name}") - math.log(unit), ln(point[name]))


def test_butools_fluid_queue():
    """Published in the documentation of BuTools (Horváth and Telek)."""
    generator = [
        [-9, 2, 4, 0, 1, 2],
        [6, -25, 5, 3, 7, 4],
        [1, 3, -4, 0, 0, 0],
        [0, 0, 0, -8, 3, 5],
        [7, 3, 0, 2, -13, 1],
        [7, 8, 0, 3, 8, -26],
    ]
    for capacity in (200, math.inf):
        state = lk.solve(lk.FluidModel(generator, [-2, 0, 1, 0, -3, 1]), capacity)
        assert state.mean_charge == pytest.approx(0.406361527249128, rel=1e-12)
        below = state.cdf([0, 0.1, 0.5, 1]).sum(axis=1)
        assert below == pytest.approx([0.23662, 0.39265, 0.70447, 0.87861], abs=5e-6)


def test_butools_general_fluid_solve():
    generator = [
        [-6, 1, 3, 2, 0, 0],
        [6, -10, 2, 0, 2, 0],
        [3, 7, -12, 0, 0, 2],
        [5, 0, 0, -9, 1, 3],
        [0, 5, 0, 6, -13, 2],
        [0, 0, 5, 3, 7, -15],
    ]
    state = lk.solve(lk.FluidModel(generator, [2, -4, -12, 6, 0, -8]), 200)
    assert state.empty == pytest.approx([0, 0.08225, 0.06949, 0, 0.02381, 0.02072], abs=5e-6)


# Shooting can lose as many digits as its modes grow apart, which is 48, 286 and 81 here.
@pytest.mark.parametrize(("lift", "digits"), [(0.3, 100), (0, 350), (-0.3, 130)])
@pytest.mark.sampled
def test_distribution_and_mean_follow_the_ode(lift, digits):
    model = random_model(1, 4, lift)
    state = lk.solve(model, 2)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    with mpmath.workdps(digits):
        distribution = shoot(model, 2)
        expected = np.array([list(map(float, distribution(1 + x))) for x in nodes])
        top = np.array(list(map(float, distribution(2))))
    np.testing.assert_allclose(state.cdf(1 + nodes), expected, rtol=1e-11)
    assert state.mean_charge == pytest.approx(2 - weights @ expected.sum(axis=1), rel=1e-10)
    assert state.full == pytest.approx(model.rounded.stationary - top, abs=1e-14)
    assert state.cdf([-1, 2]).sum(axis=1) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("rates", "capacity", "expected"),  # lolp, lost load, curtailment, duration, charge
    [
        ([-1, 2], 0, (0.5, 0.5, 1, 1, 0)),
        ([-1, 2], math.inf, (0, 0, 0.5, 1, math.inf)),
        ([-1, 1], math.inf, (0, 0, 0, 1, math.inf)),
        ([-2, 1], math.inf, (0.25, 0.5, 0, 1, 1.5)),
        ([0, 2], 5, (0, 0, 1, 0, 5)),
        ([-1, 0], 5, (0.5, 0.5, 0, 1, 0)),
        ([-1, -3], 5, (1, 2, 0, math.inf, 0)),
        ([0, 0], 5, (0, 0, 0, 0, 0)),
    ],
)
def test_limits_and_one_sided_models(rates, capacity, expected):
    s = lk.solve(lk.FluidModel([[-1, 1], [1, -1]], rates), capacity)
    actual = s.lolp, s.lost_load_rate, s.curtailment_rate, s.mean_outage_duration, s.mean_charge
    assert actual == pytest.approx(expected, rel=1e-12, abs=0)


def test_zero_drift_at_an_enormous_capacity():
    assert lk.lolp(lk.two_state(1, 2, 3, 1), 1e200) == pytest.approx(2 / 3e200, rel=1e-11, abs=0)


def test_drift_of_1e_minus_20_is_not_rounded_away():
    model = lk.two_state(1, 1, 2 + Fraction(1, 10**20), 1)
    assert_log_close(lk.log_lolp(model, 1e23), math.log(0.5e-20) - 1000)


def test_deficit_rarer_than_any_float():
    model = lk.on_off_sources(200, 99, 1, 1, "1/2")
    assert_log_close(lk.log_lolp(model, 0), 200 * math.log(0.01))
    assert lk.log_lolp(model, 1e-4) == pytest.approx(200 * math.log(0.01) - 3.96, abs=0.01)


def test_underflow_warns_and_the_log_survives():
    model = lk.two_state(1, 1, 3, 1)
    with pytest.warns(lk.UnderflowWarning, match="e-21716.*log_lolp"):
        assert lk.lolp(model, 1e5) == 0
    state = lk.solve(model, 1e5)
    with pytest.warns(lk.UnderflowWarning, match="log_lolp"):
        assert state.lolp == 0
    assert_log_close(state.log_lolp, math.log(0.25) - 5e4)
    assert state.mean_outage_duration == pytest.approx(1)


def test_shapes_are_kept():
    model = lk.two_state(1, 1, 2, 1)
    assert isinstance(lk.lolp(model, "1/2"), float)
    np.testing.assert_allclose(lk.lolp(model, [[0, 1], [4, 9]]), [[0.5, 0.25], [0.1, 0.05]])
    assert lk.lolp(model, []).shape == (0,)
    assert lk.lolp(model, pd.Series({"small": 1.0}))["small"] == pytest.approx(0.25)


@pytest.mark.parametrize("capacity", [-1, math.nan, -math.inf, "big", None, [1, -1e-9]])
def test_bad_capacity(capacity):
    with pytest.raises(lk.InputError, match="capacity"):
        lk.lolp(lk.two_state(1, 1, 3, 1), capacity)
