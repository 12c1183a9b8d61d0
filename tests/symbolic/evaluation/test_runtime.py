"""The arithmetic that evaluators carry, held against Arb."""

import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from lolpkit.symbolic import evaluator, two_state
from lolpkit.symbolic.evaluation.balls import Ball, Undecided

tiny = st.builds(lambda m, k: m * Fraction(2) ** -k, st.integers(1, 2**60), st.integers(60, 700))
powers = st.integers(-400, 12).map(lambda k: Fraction(2) ** k)
signs = st.sampled_from([1, -1])
positives = st.one_of(
    tiny,
    powers,
    st.builds(lambda x, sign: 1 + sign * x / 2, tiny, signs),
    st.builds(lambda power, x, sign: power * (1 + sign * x / 2), powers, tiny, signs),
    st.fractions(Fraction(1, 1000), 1000),
)
X = sp.Symbol("x")


def exactly(number):
    return arb(fmpq(number.numerator, number.denominator))


@settings(max_examples=400)
@given(positives, positives, signs, st.integers(20, 400), st.sampled_from([0, 0, 1, 1000]))
def test_balls_hold_the_true_value(x, y, sign, bits, widening):
    ball, other = Ball.around(x, bits), Ball.around(sign * y, bits)
    ball.radius += widening
    with ctx.workprec(4000):
        unit = arb(2) ** ball.exponent
        ends = [(ball.middle + side * ball.radius) * unit for side in (-1, 1)]
        for point in (exactly(x), *ends):
            cases = [
                (ball + other, point + exactly(sign * y)),
                (ball * other, point * exactly(sign * y)),
                ((-ball).inverse(), -1 / point),
                (ball.sqrt(), point.sqrt()),
                (ball.log(), point.log()),
                (other.exp(), exactly(sign * y).exp()),
            ]
            if ball.radius * unit < 0.5:
                cases.append((ball.exp(), point.exp()))
            for found, true in cases:
                assert abs(true / arb(2) ** found.exponent - found.middle) <= found.radius + 1e-300


def test_a_ball_about_zero_has_no_sign_or_inverse():
    with pytest.raises(Undecided):
        Ball(1, 1, 0, 53).inverse()


FORMULAS = [
    lambda x, f: (f.exp(x) - 1 - x) / x**2,
    lambda x, f: (f.exp(-x) - 1 + x) / x**2,
    lambda x, f: (f.log(1 + x) - x) / x**2,
    lambda x, f: f.log(x) - (x - 1) + x**3,
    lambda x, f: (f.sqrt(1 + x) - 1 - x / 2) / x**2,
]
EVALUATORS = [evaluator(formula(X, sp)) for formula in FORMULAS]


@settings(max_examples=150)
@given(positives, st.integers(1, 60))
def test_every_digit_of_a_formula_that_cancels(x, digits):
    for formula, evaluate in zip(FORMULAS, EVALUATORS, strict=True):
        found = evaluate(x=x, digits=digits)
        with ctx.workprec(6000):
            assert abs(arb(found) / formula(exactly(x), arb) - 1) < arb(10) ** -digits


def test_where_mpmaths_interval_misses():
    assert float(EVALUATORS[0](x=2.0**-70)) == 0.5


def test_long_floats_keep_their_digits():
    gap = evaluator(X - sp.Rational(1, 10))
    assert abs(gap(x=sp.Float("0.1", 60))) < 1e-59
    assert abs(gap(x=np.longdouble("0.1"))) <= float(np.finfo(np.longdouble).eps) / 16
    assert gap(x=mpmath.mpf(-1)) < -1


def test_the_source_is_ascii_and_uses_only_public_names():
    source = evaluator(two_state().size).source
    assert source.isascii()
    assert set(re.findall(r"mpmath\.(\w+)", source)) == {"ln", "ldexp", "mpmathify", "isfinite"}
