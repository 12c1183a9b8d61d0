import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from support import METRICS, each_case, model_of, random_model

import lolpkit as lk
from lolpkit.balls import precision

PLANT = lk.two_state(1, 1, 3, 1)


@each_case
@pytest.mark.sampled
def test_reference_cases_to_50_digits(case):
    model = model_of(case)
    for point in case["points"]:
        found = lk.precise.solve(model, point["capacity"], digits=50)
        for name in METRICS:
            assert Decimal(str(found[name])) == Decimal(point[name])
    for name in {"decay_rate", "prefactor", "lolp_floor"} & case.keys():
        assert Decimal(str(getattr(lk.precise, name)(model, digits=30))) == Decimal(case[name])


@each_case
def test_size_inverts_a_reference_point(case):
    # The reference LOLP is rounded, so its capacity lies between the sizes for either side of it.
    point, model = case["points"][0], model_of(case)
    targets = (Fraction(point["lolp"]) * (1 + Fraction(sign, 10**49)) for sign in (1, -1))
    low, high = (lk.precise.size(model, target, digits=50) for target in targets)
    with mpmath.workdps(80):
        assert low.lower <= mpmath.mpf(point["capacity"]) <= high.upper


def test_size_for_a_tiny_target_brackets_it():
    model = random_model(3, 5)
    found = lk.precise.size(model, lost_load_rate="1e-1000", digits=30)
    low, high = (lk.precise.lost_load_rate(model, x, 60) for x in (found.lower, found.upper))
    with mpmath.workdps(100):
        assert high.upper < mpmath.mpf("1e-1000") < low.lower


@pytest.mark.parametrize(
    ("model", "target"), [(lk.two_state(1, 1, 3, 2), "0.25"), (random_model(0, 4, -0.5), "0.01")]
)
def test_unreachable_targets(model, target):
    with pytest.raises(lk.UnreachableTargetError) as caught:
        lk.precise.size(model, target)
    assert caught.value.floor == pytest.approx(lk.lolp_floor(model))


def test_the_sign_of_the_drift_is_exact():
    tiny = Fraction(1, 10**400)
    assert lk.precise.lolp_floor(lk.two_state(1, 1, 2 + tiny, 1)).upper == 0
    assert tiny / 2 in lk.precise.lolp_floor(lk.two_state(1, 1, 2 - tiny, 1))
    assert tiny / (1 + tiny) in lk.precise.decay_rate(lk.two_state(1, 1, 2 + tiny, 1), 10)


def test_a_float_means_its_binary_value():
    balanced = lk.two_state(1, 1, 2, 1)
    assert "5/11" in lk.precise.lolp(balanced, "0.1")
    assert "5/11" not in lk.precise.lolp(balanced, 0.1)
    assert 1 / (2 * Fraction(0.1) + 2) in lk.precise.lolp(balanced, 0.1)


@pytest.mark.parametrize(
    ("capacity", "digits", "text"),
    [(3, 2, "0.125"), (4, 3, "0.100"), (2, 4, "0.1667"), (0, 1, "0.5"), ("1e30", 2, "5.0e-31")],
)
def test_only_certain_digits_print(capacity, digits, text):
    assert str(lk.precise.lolp(lk.two_state(1, 1, 2, 1), capacity, digits)) == text


def test_plain_cases():
    assert str(lk.precise.lolp(PLANT, math.inf)) == str(lk.precise.size(PLANT, "0.5")) == "0"
    assert "1/2" in lk.precise.curtailment_rate(PLANT, math.inf)
    assert 1 in lk.precise.lolp(PLANT.with_rates([-1, -2]), 5)
    assert lk.precise.decay_rate(PLANT.with_rates([0, 2])).value == mpmath.inf


def test_a_thousand_digits_whatever_the_callers_precision():
    with mpmath.workdps(3):
        found = lk.precise.lolp(PLANT, 7, digits=1000)
    with mpmath.workdps(1200):
        assert 1 / (4 * mpmath.exp(3.5) - 2) in found
        assert found.upper - found.lower < mpmath.mpf("1e-1002")


def test_no_precision_setting_is_left_changed(monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    before = flint.ctx.prec, mpmath.mp.prec
    with pytest.raises(KeyboardInterrupt):
        lk.precise.lolp(PLANT, 1, progress=interrupt)
    monkeypatch.setattr(precision, "MAX_GUARD_BITS", 200)
    with pytest.raises(lk.AccuracyError, match="cap"):
        lk.precise.decay_rate(lk.two_state(1, 1, 2 + Fraction(1, 10**200), 1))
    assert (flint.ctx.prec, mpmath.mp.prec) == before


def test_threads():
    model, wanted = random_model(0, 6), [5, 300, 20, 150] * 6
    ask = lambda digits: lk.precise.lolp(model, 50, digits)  # noqa: E731
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(ask, wanted)) == list(map(ask, wanted))


@pytest.mark.parametrize(
    ("model", "capacity", "digits", "named"),
    [
        (PLANT, 1, 10**6, "digits"),
        (PLANT, 1, 0, "digits"),
        (PLANT, "-1", 5, "capacity"),
        (PLANT, "1e99999", 5, "capacity"),
        (lk.on_off_sources(400, 1.0, 1, 1, 1), 1, 5, "300 states"),
        (lk.on_off_sources(199, 1.0, 1, 1, 1), 1, 5000, "at most 250"),
    ],
)
def test_limits_are_refused_by_name(model, capacity, digits, named):
    with pytest.raises(lk.InputError, match=named):
        lk.precise.lolp(model, capacity, digits)


def test_membership_never_rounds_the_number():
    balanced = lk.two_state(1, 1, 2, 1)
    five_elevenths, tenth = (lk.precise.lolp(balanced, b, 25) for b in ("0.1", 4))
    for number in (sympy.Rational(5, 11), flint.fmpq(5, 11), sympy.Float("5", 90) / 11):
        assert number in five_elevenths and number not in tenth
    assert Decimal("0.1") in tenth and Decimal("0.1" + "0" * 25 + "1") not in tenth
    assert 0.1 not in tenth and np.float32(0.1) not in tenth and math.inf not in tenth
    assert 1 / (4 * sympy.E - 2) in lk.precise.lolp(PLANT, 2)
    assert 1 / (4 * sympy.E - 2) + sympy.Rational(1, 10**45) not in lk.precise.lolp(PLANT, 2)
    assert tenth in tenth and tenth not in five_elevenths
    with pytest.raises(lk.InputError, match="not a real number"):
        assert None in tenth


def test_a_long_sympy_float_is_not_cut_to_a_double():
    assert "5/11" in lk.precise.lolp(lk.two_state(1, 1, 2, 1), sympy.Float("0.1", 200), 25)


@pytest.mark.parametrize(
    ("rates", "capacity", "expected"),
    [
        ([-1, 1], 7, "7/2"),
        ([-2, 1], "inf", "3/2"),
        ([0, 2], 5, 5),
        ([-1, 0], 5, 0),
        ([-1, 2], 0, 0),
    ],
)
def test_mean_charge(rates, capacity, expected):
    assert expected in lk.precise.mean_charge(PLANT.with_rates(rates), capacity)
