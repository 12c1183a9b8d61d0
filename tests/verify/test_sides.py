"""A difference within lolpkit's own error is no counterexample, and any larger one is."""

import math
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy
from mpmath import mpf

import lolpkit as lk
from lolpkit.verify import conjecture, run

PLANT = lk.two_state(a=1, b=1, g=3, d=1)

pytestmark = pytest.mark.usefixtures("no_shrinking")


def judged(result, model=PLANT, **options):
    """The outcome of one case, at a small capacity, in which a conjecture gives this result."""
    return run(conjecture(lambda *_: result), model=model, examples=1, **options).outcomes[0]


@pytest.mark.filterwarnings("ignore::lolpkit.UnderflowWarning")
@pytest.mark.parametrize("metric", ["lost_load_rate", "log_lost_load_rate"])
@pytest.mark.parametrize("seed", [1, 5])
@pytest.mark.sampled
def test_lost_load_is_the_same_backwards_in_time(metric, seed):
    def unchanged(model, capacity):
        law = model.stationary
        backwards = lk.FluidModel((model.generator * law[:, None] / law).T, model.rates)
        both = [getattr(lk.solve(each, capacity), metric) for each in (model, backwards)]
        return max(both), min(both)

    [outcome] = run(conjecture(unchanged), seed=seed, examples=60).outcomes
    assert outcome.counterexample is None and outcome.exercised > 45


@pytest.mark.parametrize(
    "result",
    [
        (8e-259 * (1 + 1e-7), 8e-259),  # each may be off by 594e-10
        (3e200 * (1 + 9e-8), 3e200),
        (2 * (1 + 1e-9), 2 * (1 - 0.9e-9)),  # decay rates
        (-600 + 1e-7, -600.0),  # logarithms
        (-1e-13, -1e-10),
        (1e-10, -1e-10),
        (0.01 + 1e-10, 0.01),
        (math.log(1 + 3e-13), math.log(1 + 1e-15)),
        (math.log(3 + 1e-14) - math.log(3), 0),
        -1e-10,  # a margin
    ],
)
def test_a_difference_within_the_error_is_no_counterexample(result):
    assert judged(result).status == "held"


@pytest.mark.parametrize(
    "result",
    [
        (8e-259 * (1 + 1e-6), 8e-259),
        (1.001e-12, 1e-12),
        (2e-280, 1e-280),
        (1 + 1e-8, 1),
        (-600 + 1e-5, -600.0),
        (1e-8, 0),
        (math.inf, 1.0),
        (-5.0, -math.inf),
        (math.nan, 1.0),
        -1e-8,
        np.False_,
    ],
)
def test_a_larger_difference_is_one(result):
    assert judged(result).status == "FAILED"


def proven(capacity, digits=20):
    return lk.precise.lolp(PLANT, capacity, digits)


@pytest.mark.parametrize(
    "sides",
    [
        lambda: (proven(2000).value, proven(4000).value),  # These are exp(1000) apart.
        lambda: (proven(2000), proven(4000)),
        lambda: (proven(3, 60), proven(3 + Fraction(1, 10**40), 60)),
        lambda: (mpf("1e1000"), mpf("1e500")),
        lambda: (mpf("-1e-800"), mpf("-1e-400")),
        lambda: (Fraction(1, 10**5000), Fraction(1, 10**6000)),
        lambda: (Decimal("1.001e-400"), Decimal("1e-400")),
        lambda: (sympy.exp(-1000), sympy.exp(-2000)),
        lambda: (flint.arb(-1000).exp(), flint.arb(-2000).exp()),
        lambda: (proven(2000), 0),
        lambda: [2.0, 1.0],
    ],
)
def test_sides_of_any_size_and_type_are_compared(sides):
    low, high = sides()
    assert judged((high, low)).status == "held"
    names = {"your_function": lambda *_: (low, high)}
    exec(judged(sides()).counterexample.test, names)
    with pytest.raises(AssertionError):
        names["test_conjecture"]()
    if type(low) is type(high):
        low, high = high, low
        names["test_conjecture"]()


def test_enclosures_that_overlap_decide_nothing():
    coarse, fine = proven(3, 5), proven(3, 50)
    assert judged((coarse, fine)).status == judged((fine, coarse)).status == "not exercised"


@pytest.mark.parametrize(
    "result",
    [
        (1e-310, 0.0),
        (1.2345e-19, 0.0),
        (flint.arb(3, 2), flint.arb(2.5)),
        (2e-323, 5e-324),
        (2e-310, 1e-310),
        (1e-295, 1e-305),
        (mpf("1e-400"), 0.0),
        mpf("-1e-400"),
        (mpf("1e-11"), mpf(0)),
    ],
)
def test_what_underflow_or_cancellation_might_explain_is_undecided(result):
    assert judged(result).status == "not exercised"


@pytest.mark.parametrize("margin", [-3, Decimal("-0.5"), flint.arb(-1, 0.5), -sympy.sqrt(2)])
def test_a_negative_margin_of_any_type_is_a_failure(margin):
    assert judged(margin).status == "FAILED"
    assert judged(-margin).status == "held"


@pytest.mark.parametrize(
    "result", [(3, 2, 1), [False], "no", (False, True), (np.ma.masked, 1), np.array([2.0, 1.0])]
)
def test_a_result_of_another_shape_is_refused(result):
    with pytest.raises(lk.InputError, match="holds: returned"):
        judged(result)


def test_a_ratio_has_the_error_of_its_terms():
    def ratio(model, capacity):
        return 1 + 1e-10 * abs(lk.log_lolp(model, capacity)), 1

    assert run(conjecture(ratio), model=PLANT, examples=20)


def test_a_wider_tolerance_is_relative():
    assert judged((1.0009, 1), tolerance=1e-3).status == "held"
    assert judged((1.0011, 1), tolerance=1e-3).status == "FAILED"


def test_what_rounding_a_nearly_balanced_model_could_explain_is_undecided():
    balanced = lk.FluidModel([[-1, 1], [1, -1]], [-1, 1 + 1e-9])  # one ulp is 2e-7 of the drift
    assert judged((1 + 2e-7, 1), balanced).status == "not exercised"
    assert judged((1.01, 1), balanced).status == "FAILED"


@pytest.mark.parametrize(
    ("false", "close"),
    [((2e-200, 1e-200), (1e-200 * (1 + 5e-8), 1e-200)), ((-1, -2), (1e-10, 0)), (-0.5, -1e-10)],
)
def test_the_printed_test_allows_the_same_error(false, close):
    names = {"your_function": lambda *_: false}
    exec(judged(false).counterexample.test, names)
    with pytest.raises(AssertionError):
        names["test_conjecture"]()
    names["your_function"] = lambda *_: close
    names["test_conjecture"]()


@pytest.mark.skipif(np.finfo(np.longdouble).minexp > -2000, reason="a long double is a double here")
def test_long_doubles_keep_their_range():
    small, large = np.longdouble("1e-400"), np.longdouble("2e-400")
    assert not judged((small, large)).counterexample and judged((large, small)).counterexample


def test_a_case_that_underflows_decides_nothing():
    plant = lk.two_state(1, 1, 3, 1)
    falls = lk.verify.conjecture(lambda *_: lk.lolp(plant, 3000) < lk.lolp(plant, 2000))
    assert lk.verify.run(falls, examples=3).outcomes[0].status == "not exercised"
