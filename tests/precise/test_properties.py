"""Enclosures against independent methods, and the float path against enclosures."""

import math

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_log_close, shoot

import lolpkit as lk
from lolpkit.verify.strategies import capacities, models


def with_capacity(strategy):
    return strategy.flatmap(lambda model: st.tuples(st.just(model), capacities(model)))


def log_of(enclosure):
    with mpmath.workdps(30):
        # Round first: mpmath 1.3 gets the log of a longer number just above 1/4 wrong.
        return float(mpmath.log(+enclosure.value))


@given(with_capacity(models()))
def test_enclosures_at_different_digits_overlap(case):
    coarse, fine = (lk.precise.lolp(*case, digits) for digits in (3, 60))
    assert coarse.lower <= fine.upper and fine.lower <= coarse.upper


@given(with_capacity(models(2, exact=True)))
def test_enclosures_contain_the_two_state_closed_form(case):
    model, capacity = case
    low, high = model.rates.argsort()
    a, b, d = model.generator[low, high], model.generator[high, low], -model.rates[low]
    closed_form = lk.symbolic.evaluator(lk.symbolic.two_state().lolp)
    value = closed_form(a=a, b=b, g=model.rates[high] + d, d=d, B=capacity, digits=400)
    assert value in lk.precise.lolp(model, capacity, 20)


@given(models((2, 4), stiff=False, zero_rates=False), st.integers(1, 3))
def test_enclosures_contain_the_matrix_exponential(model, capacity):
    exact = lk.FluidModel(model.rational.generator, model.rational.flows.stored)
    growth = capacity * max(abs(exact.generator.diagonal() / exact.rates))
    with mpmath.workdps(150 + 3 * int(growth)):
        assert sum(shoot(exact, capacity)(0)) in lk.precise.lolp(model, capacity, 20)


@given(with_capacity(models((2, 9))))
def test_floats_are_within_tolerance(case):
    state = lk.solve(*case)
    for name, enclosure in lk.precise.solve(*case, digits=15).items():
        assert_log_close(getattr(state, f"log_{name}"), log_of(enclosure))
    assert_log_close(lk.log_lolp(*case), state.log_lolp)


@given(with_capacity(models((2, 9))))
def test_curves_are_within_tolerance(case):
    model, top = case
    spread = [top * k / 27 for k in (0, 1, 2, 4, 7, 10, 15, 20, 27)]
    for capacity, found in zip(spread, lk.log_lolp(model, spread), strict=True):
        assert_log_close(found, log_of(lk.precise.lolp(model, capacity, 15)))


@given(models((2, 9), drift="positive"))
def test_float_decay_is_within_tolerance(model):
    rate, prefactor = (f(model, 15) for f in (lk.precise.decay_rate, lk.precise.prefactor))
    for method in ("eigenvalue", "cgf"):
        assert lk.decay_rate(model, method) == pytest.approx(float(rate), rel=1e-9, abs=0)
    assert lk.prefactor(model) == pytest.approx(float(prefactor), rel=1e-9, abs=0)


@given(models((2, 9), drift="negative"))
def test_float_floor_is_within_tolerance(model):
    floor = float(lk.precise.lolp_floor(model, 15))
    assert lk.lolp_floor(model) == pytest.approx(floor, rel=1e-9, abs=0)


@given(with_capacity(models((2, 9))))
def test_float_mean_charge_is_within_tolerance(case):
    """The floats stack mean times, and the balls stop a martingale."""
    expected = log_of(lk.precise.mean_charge(*case, digits=15))
    assert_log_close(math.log(lk.solve(*case).mean_charge), expected)


@given(models((2, 9), drift="negative"))
def test_float_mean_charge_without_a_ceiling(model):
    expected = log_of(lk.precise.mean_charge(model, "inf", digits=15))
    assert_log_close(math.log(lk.solve(model, "inf").mean_charge), expected)
