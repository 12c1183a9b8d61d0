import subprocess
import sys
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from support import CASES

import lolpkit as lk
from lolpkit.symbolic import evaluator, two_state

PLANT = {"a": 1, "b": 1, "g": 3, "d": 1}


def assert_digits(value, expected, digits):
    with mpmath.workdps(digits + 60):
        expected = expected() if callable(expected) else mpmath.mpf(expected)
        assert abs(value / expected - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize(
    "case", [c for c in CASES if len(c["rates"]) == 2], ids=lambda c: c["name"]
)
def test_reference_cases_to_all_50_digits(case):
    (_, a), (b, _) = case["generator"]
    low, high = map(Fraction, case["rates"])
    for name in ("lolp", "lost_load_rate"):
        f = evaluator(two_state()[name])
        for point in case["points"]:
            value = f(a=a, b=b, g=high - low, d=-low, B=point["capacity"], digits=50)
            assert mpmath.nstr(value, 50) == mpmath.nstr(
                mpmath.mp.make_mpf(mpmath.libmp.from_str(point[name], 300)), 50
            )


def test_extremes():
    lolp, size = evaluator(two_state().lolp), evaluator(two_state().size)
    assert_digits(lolp(**PLANT, B=7, digits=1000), lambda: 1 / (4 * mpmath.exp(3.5) - 2), 1000)
    capacity = size(**PLANT, delta="1e-1000000", digits=70)
    assert_digits(lolp(**PLANT, B=capacity, digits=50), "1e-1000000", 50)
    assert lolp(**PLANT, B=0) == 0.5
    assert_digits(lolp(**PLANT | {"g": 2}, B=4, digits=50), "0.1", 50)
    assert_digits(size(**PLANT | {"g": 2}, delta="0.1", digits=50), 4, 50)

    def near_zero_drift():
        with mpmath.extradps(60):
            e = mpmath.mpf("2e-40")
            return e / 2 / ((1 + e) * mpmath.exp(4 * e / (1 + e)) - 1)

    tilted = PLANT | {"g": 2 + Fraction(2, 10**40)}
    assert_digits(lolp(**tilted, B=4, digits=80), near_zero_drift, 80)


def test_the_callers_precision_is_untouched_and_irrelevant():
    with mpmath.workdps(5):
        value = evaluator(two_state().drift)(**PLANT | {"b": 6}, digits=40)
        assert (mpmath.mp.dps, mpmath.iv.dps) == (5, 15)
    assert_digits(value, lambda: mpmath.mpf(-4) / 7, 40)


def test_the_source_stands_alone():
    script = evaluator(two_state().lolp).source + (
        "\nimport sys\n"
        "print(evaluate(a=1, b=1, g=2, d=1, B=4), {'sympy', 'lolpkit'} & {*sys.modules})"
    )
    output = subprocess.run([sys.executable, "-"], input=script.encode(), capture_output=True)
    assert output.stdout.split() == [b"0.1", b"set()"]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("lolp", {"d": 3}, "g - d must be positive"),
        ("lolp", {"a": 0}, "a must be positive"),
        ("lolp", {"B": -1}, "B must not be negative"),
        ("lolp", {"B": "1e999999999"}, "B: must be a finite"),
        ("lolp", {"B": float("nan")}, "B: must be a finite"),
        ("lolp", {"digits": 10**9}, "digits"),
        ("lolp", {"c": 1}, "c: is not a parameter"),
        ("F_0", {}, "x: is missing"),
        ("F_0", {"x": 2}, "x must not exceed B"),
        ("prefactor", {"d": 2}, "drift .* must be positive"),
        ("floor", {}, "drift .* must be negative"),
        ("size", {"delta": "0.9"}, "delta must not exceed"),
        ("size", {"d": 2, "delta": "0.1"}, "delta must exceed the floor"),
    ],
)
def test_parameters_are_refused_by_name(name, change, message):
    with pytest.raises(lk.InputError, match=message):
        evaluator(two_state()[name])(**PLANT | {"B": 1} | change)


def test_any_expression():
    x, y = sp.symbols("lambda y")
    assert_digits(evaluator(sp.exp(x) - 1)(**{"lambda": "1e-50"}, digits=30), "1e-50", 30)
    assert evaluator((sp.exp(y) - 1 - y) / y**2)(y=0) == 0.5
    with pytest.raises(lk.InputError, match="no value or limit"):
        evaluator(x / (x + y))(lambda_=0, y=0)
    with pytest.raises(lk.InputError, match="infinite"):
        evaluator(1 / y)(y=0)
    with pytest.raises(lk.AccuracyError, match="cap"):
        evaluator(sp.sqrt(x) * sp.sqrt(y) - 4)(lambda_=2, y=8)
