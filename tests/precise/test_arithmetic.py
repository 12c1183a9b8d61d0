"""Arithmetic on enclosures keeps the true value inside, and keeps the digits that it can."""

import math
import operator
import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import lolpkit as lk

PLANT = lk.two_state(1, 1, 3, 1)


def lolp(capacity, digits=20):
    return lk.precise.lolp(PLANT, capacity, digits)


def truth(capacity):
    return 1 / (4 * sympy.exp(sympy.Rational(capacity) / 2) - 2)


def spanning(low, high):
    """Return an enclosure whose bounds are these two floats."""
    return lolp(0) * 0 + mpmath.iv.mpf([low, high])


TINY = lolp(10**6)
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]


@pytest.mark.parametrize("operation", OPERATORS)
@pytest.mark.parametrize(
    "other",
    [3, Fraction(2, 7), 0.1, Decimal("0.1"), np.float64(2.5), mpmath.mpf(0.3), sympy.S(5) / 3],
)
def test_operators_hold_the_truth_and_keep_every_digit(operation, other):
    exact = sympy.Rational(
        *Fraction(other if type(other) is not mpmath.mpf else float(other)).as_integer_ratio()
    )
    with mpmath.workdps(3), flint.ctx.workprec(10):
        results = [(operation(lolp(3, 60), other), operation(truth(3), exact))]
        if not isinstance(other, sympy.Expr | mpmath.mpf):  # These have operators of their own.
            results.append((operation(other, lolp(3, 60)), operation(exact, truth(3))))
    for found, expected in results:
        assert expected in found
        assert abs(sympy.Float(str(found), 80) / expected.evalf(80) - 1) < 1e-59


def test_functions_of_a_number_far_below_floats():
    assert str(TINY.log()) == "-500001.38629436111989"
    assert str(TINY.log().exp()) == str(TINY.sqrt() ** 2) == str(abs(-TINY)) == str(TINY)
    assert sympy.exp(1) in TINY / lolp(10**6 + 2) + flint.arb(0, 1e-30)
    assert str(-TINY) == "-1.4354510349731017947e-217148"


def test_a_sum_with_one_does_not_swallow_a_tiny_term():
    assert str(1 - (1 - TINY)) == str(TINY)
    yearly = 1 - (1 - lolp(1400)) ** 8760
    assert f"{yearly / lolp(1400):.15g}" == "8760"


def test_a_long_sum_does_not_grow_its_precision():
    total = sum([lolp(3)] * 500)
    assert 500 * truth(3) in total and total.lower.man.bit_length() < 1000


ENDS = st.lists(st.integers(-40, 40).map(lambda k: k / 8), min_size=2, max_size=2).map(sorted)


@given(ENDS, ENDS, st.integers(0, 5))
def test_wide_intervals_give_their_exact_range(first, second, power):
    x, y = spanning(*first), spanning(*second)
    for operation in OPERATORS[:3]:
        values = [operation(u, v) for u in first for v in second]
        assert (operation(x, y).lower, operation(x, y).upper) == (min(values), max(values))
    points = [*first, *[0] * (first[0] < 0 < first[1])]
    for found, values in ((x**power, [u**power for u in points]), (abs(x), list(map(abs, points)))):
        assert (found.lower, found.upper) == (min(values), max(values))


def test_an_order_is_given_only_if_it_is_proven():
    assert TINY > 0 and TINY < 1e-300 and Fraction(1, 10**217147) > TINY and lolp(4) <= lolp(3)
    assert not (TINY <= 0 or sympy.exp(-1000) < TINY or np.inf <= TINY)
    assert lolp(0) <= 0.5 and not lolp(0) < 0.5
    assert sorted([lolp(1), TINY, lolp(2)]) == [TINY, lolp(2), lolp(1)]
    close = 3 + Fraction(1, 10**70)
    with pytest.raises(lk.AccuracyError, match="more digits"):
        assert lolp(close) < lolp(3)
    assert lolp(close, 80) < lolp(3, 80)


@pytest.mark.parametrize(
    ("operation", "error"),
    [
        (lambda: 1 / spanning(-1, 1), lk.AccuracyError),
        (lambda: TINY / 0, ZeroDivisionError),
        (lambda: spanning(-1, 1) ** -2, lk.AccuracyError),
        (lambda: spanning(-1, 1).sqrt(), lk.AccuracyError),
        (lambda: (-TINY).log(), lk.InputError),
        (lambda: (-TINY) ** 0.5, lk.InputError),
        (lambda: TINY + "1", TypeError),
        (lambda: TINY + np.nan, lk.InputError),
        (lambda: lk.precise.mean_charge(PLANT, "inf") * 0, lk.InputError),
    ],
)
def test_what_has_no_value_is_refused(operation, error):
    with pytest.raises(error):
        operation()


def test_zero_and_infinity():
    zero, infinite = lk.precise.lolp_floor(PLANT), lk.precise.mean_charge(PLANT, "inf")
    assert [
        str(x) for x in (zero.log(), zero.sqrt(), zero.exp() - 1, 1 / infinite, infinite + 1)
    ] == [*("-inf", "0", "0", "0", "inf")]
    assert infinite > 10**400 and f"{infinite:.2e} {zero:.2f}" == "inf 0.00"


@pytest.mark.parametrize(
    "spec", [".3e", ".0e", "+.10E", ".4f", ".0f", ">12.2%", ".5g", "g", ".3", "*<20.3e"]
)
@pytest.mark.parametrize("factor", [1, -1, 1e-9, 15.92, 1e7, -3e-3, 159.2])
def test_formats_are_those_of_a_float(spec, factor):
    found = lolp(3) * factor
    expected = format(float(found), spec.replace(".3", ".3g") if spec == ".3" else spec)
    assert format(found, spec) == expected


def test_formats_at_any_exponent_and_never_of_unproven_digits():
    assert (
        f"{TINY:.3e} {TINY:.2g} {TINY:.2f} {1 / TINY:.1e}"
        == "1.435e-217148 1.4e-217148 0.00 7.0e+217147"
    )
    assert f"{lolp('1e30'):.3e}".endswith("e-217147240951625913825564459459")
    assert f"{TINY}" == str(TINY) and f"{lolp(0):.0e} {lolp(0) / 4:.2f}" == "5e-01 0.12"
    assert f"{spanning(0.121, 0.122):.2f}" == "0.12"
    with pytest.raises(lk.AccuracyError, match="not proven"):
        format(spanning(0.121, 0.122), ".3e")


def test_bounds_that_share_no_digit_are_rounded_outward():
    assert str(spanning(-0.99949, 9.9912)) == "[-1.00, 10.0]"
    assert str(spanning(0.99999, 3)) == "[0.99, 3.00]"
    assert str(spanning(-3, -0.99999)) == "[-3.00, -0.99]"


def test_conversions_keep_the_bounds():
    with flint.ctx.workprec(10):
        assert TINY.to_arb().rel_accuracy_bits() > 80
    for converted in (TINY.to_arb(), mpmath.iv.mpf(TINY)):
        assert TINY in lolp(0) * 0 + converted
    assert (sympy.pi * lolp(3)).min < sympy.pi * truth(3) < (sympy.pi * lolp(3)).max


def test_equality_and_hashing_ask_only_whether_two_enclosures_are_the_same():
    assert lolp(3) == lolp(3) != lolp(3, 30) and lolp(0) != 0.5
    assert len({lolp(3), lolp(3), pickle.loads(pickle.dumps(lolp(3)))}) == 1


def test_an_exponential_keeps_the_digits_of_a_tiny_number():
    tiny = lk.precise.lolp(lk.two_state(1, 1, 3, 1), 10**4, digits=20)
    assert str(tiny.exp() - 1) == str(tiny) and "1e-2200" < tiny < "1e-2100"


def test_rounding_is_right_beside_a_tie_or_else_warns():
    plant = lk.two_state(1, 1, 2, 1)  # Its LOLP is 1/(2 + 2B).
    assert f"{lk.precise.lolp(plant, 3 - Fraction(1, 10**60), digits=70):.2f}" == "0.13"
    assert math.ceil(lk.precise.size(plant, Fraction(1, 10) - Fraction(1, 10**30), 40)) == 5
    wide = lk.precise.lolp(plant, mpmath.iv.mpf([1, 100]))
    with pytest.warns(UserWarning, match="from 4 to 20"):
        math.ceil(1 / wide)
    with pytest.warns(UserWarning, match="no digit"):
        float(wide)
    with pytest.raises(lk.AccuracyError):  # The bounds are 0.122 and 0.128.
        format(lk.precise.lolp(plant, mpmath.iv.mpf([2.9, 3.1])), ".2f")
