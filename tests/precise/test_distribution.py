"""The proven distribution of the charge, against shooting and published values."""

from fractions import Fraction

import mpmath
import pytest
import sympy
from support import random_model, shoot

import lolpkit as lk

# This is the second example in BuTools' documentation of GeneralFluidSolve.
BUTOOLS = lk.FluidModel(
    [
        [-6, 1, 3, 2, 0, 0],
        [6, -10, 2, 0, 2, 0],
        [3, 7, -12, 0, 0, 2],
        [5, 0, 0, -9, 1, 3],
        [0, 5, 0, 6, -13, 2],
        [0, 0, 5, 3, 7, -15],
    ],
    [2, -4, -12, 6, 0, -8],
)


def floats(enclosures):
    return list(map(float, enclosures))


@pytest.mark.parametrize("drift", [0.5, -0.5])
@pytest.mark.long
def test_against_the_matrix_exponential(drift):
    model = random_model(1, 4, drift)
    with mpmath.workdps(1000):
        below = shoot(model, 5)
        law = [mpmath.mpf(x.numerator) / x.denominator for x in model.rational.stationary]
        for i in range(4):
            assert below(2)[i] in lk.precise.cdf(model, 5, 2, 40)[i]
            assert law[i] - below(2)[i] in lk.precise.sf(model, 5, 2, 40)[i]
            empty, full = (f(model, 5, 40)[i] for f in (lk.precise.empty, lk.precise.full))
            if model.rates[i] < 0:
                assert below(0)[i] in empty and str(full) == "0"
            else:
                assert law[i] - below(5)[i] in full and str(empty) == "0"


def test_published_masses_at_empty():
    expected = [0, 0.08225, 0.06949, 0, 0.02381, 0.02072]
    assert floats(lk.precise.empty(BUTOOLS, "inf", 10)) == pytest.approx(expected, abs=5e-6)


def test_a_tail_far_below_floats():
    off, on = lk.precise.sf(lk.two_state(1, 1, 3, 2), "inf", 10**6)
    assert sympy.exp(-500_000) / 4 in off and sympy.exp(-500_000) / 2 in on


PAUSES = [[-1, 1, 0, 0], [0, -2, 2, 0], [0, 0, -3, 3], [4, 0, 0, -4]]


@pytest.mark.parametrize("capacity", [0, 2, "inf"])
@pytest.mark.parametrize(
    "model",
    [
        BUTOOLS,
        BUTOOLS.with_battery(lk.Battery("0.9", "0.8", 3, 5, "1/2")),
        *(
            lk.FluidModel(PAUSES, rates)
            for rates in (
                [-1, 0, 9, 0],
                [-1, 0, 1, 0],
                [-1, 0, 3, 0],
                [1, 0, 1, 0],
                [0, 0, -1, 0],
                [0] * 4,
            )
        ),
    ],
)
def test_every_corner_agrees_with_floats(model, capacity):
    state = lk.solve(model, capacity)
    for x in (-1, 0, Fraction(1, 3), 2, 7):
        for name in ("cdf", "sf"):
            proven = getattr(lk.precise, name)(model, capacity, x, 12)
            assert floats(proven) == pytest.approx(getattr(state, name)(x), rel=1e-9, abs=0)
    for name in ("empty", "full"):
        proven = getattr(lk.precise, name)(model, capacity, 12)
        assert floats(proven) == pytest.approx(getattr(state, name), rel=1e-9, abs=0)


def test_a_size_at_zero_drift_far_beyond_floats():
    found = lk.precise.size(lk.two_state(1, 1, 2, 1), "1e-400", digits=30)
    assert 10**400 // 2 - 1 in found
