"""An enclosure holds the truth for the input as it was given, or the input is refused."""

import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy

import lolpkit as lk

PLANT = lk.two_state(1, 1, 3, 1)
Q = [[-1, 1], [1, -1]]

NOT_RATIONAL = {
    "root": sympy.sqrt(2) / 2,
    "pi": sympy.pi / 4,
    "ball": flint.arb(0.5, 0.125),
    "enclosure": lk.precise.lolp(PLANT, 1),
    "mpmath's constant": mpmath.ln2,
}

MODELS = {
    "jump rate": lambda x: lk.two_state(x, 1, 9, 1),
    "generator": lambda x: lk.FluidModel([[-float(x), x], [1, -1]], [-1, 9]),
    "rate": lambda x: lk.FluidModel(Q, [-1, x]),
    "new rate": lambda x: PLANT.with_rates([-1, x]),
    "battery": lambda x: PLANT.with_battery(lk.Battery(charge_efficiency=x)),
    "backup": lambda x: PLANT.with_backup(lk.Backup(x)),
    "backup's level": lambda x: PLANT.with_backup(lk.Backup("1/2", 0, x)),
    "band": lambda x: PLANT.with_bands([("1/2", [-1, x])]),
    "band's level": lambda x: PLANT.with_bands([(x, [-1, 1])]),
    "demand": lambda x: lk.Chain(Q, [0, 3]).model(x),
    "scale": lambda x: lk.Chain(Q, [0, 9]).model(1, scale=x),
    "combined": lambda x: lk.combine(lk.two_state(x, 1, 9, 1), lk.FluidModel(Q, [0, 1])),
    "reversed": lambda x: lk.reversed_system(PLANT.with_rates([-1, x])),
    "step": lambda x: lk.from_transition_matrix([["0.99", "0.01"], ["0.01", "0.99"]], x, [-1, 2]),
    "pickled": lambda x: pickle.loads(pickle.dumps(lk.two_state(x, 1, 9, 1))),
}


@pytest.mark.parametrize("number", NOT_RATIONAL.values(), ids=NOT_RATIONAL)
def test_a_model_that_was_rounded_gives_floats_but_no_proof(number):
    for build in MODELS.values():
        model = build(number)
        with pytest.raises(lk.InputError, match="not one rational number"):
            lk.precise.lolp(model, 2)
        near = lk.precise.lolp(build(float(number)), 2)
        assert lk.lolp(model, 2) == pytest.approx(float(near), rel=1e-9)


@pytest.mark.parametrize("number", NOT_RATIONAL.values(), ids=NOT_RATIONAL)
def test_no_proof_rounds_an_argument(number):
    rounded = lk.two_state(number, 1, 9, 1)
    for ask in (
        lambda: lk.precise.solve(PLANT, number),
        lambda: lk.precise.mean_charge(PLANT, number),
        lambda: lk.precise.time_to_outage(PLANT, number),
        lambda: lk.precise.time_to_outage(PLANT, 1, charge=number),
        lambda: lk.precise.time_to_outage(rounded, 1),
        lambda: lk.precise.size(PLANT, number),
        lambda: lk.precise.size(PLANT, lost_load_rate=number),
        lambda: lk.precise.size(rounded, "1e-3"),
        lambda: lk.precise.decay_rate(rounded),
        lambda: lk.precise.prefactor(rounded),
    ):
        with pytest.raises(lk.InputError, match="not one rational number"):
            ask()


def test_floats_still_fall_back_on_balls_for_a_rounded_model():
    slow = 1e-9  # Two nearly closed classes, each of nearly zero drift, defeat floats.
    generator = [[-1, 1, 0, 0], [1, -1 - slow, slow, 0], [0, 0, -1, 1], [slow, 0, 1, -1 - slow]]
    root = sympy.sqrt(sympy.Rational(4001, 1000))
    rounded, plain = (lk.FluidModel(generator, [-1, 1, -2, x]) for x in (root, float(root)))
    assert lk.lolp(rounded, 1e6) == pytest.approx(lk.lolp(plain, 1e6), rel=1e-9)
    assert lk.verify.run("accuracy", model=lk.two_state(sympy.sqrt(2), 1, 3, 1), examples=2)


def closed_form(a, b, g, d, capacity):
    """The two-state LOLP from the paper, at the exact value of each argument."""
    a, b, g, d = (sympy.Rational(*x.as_integer_ratio()) for x in (a, b, g, d))
    drift, rate = (a * g - (a + b) * d) / (a + b), a / d - b / (g - d)
    return -drift / d / (1 - a * (g - d) / (b * d) * sympy.exp(rate * capacity))


@pytest.mark.parametrize(
    "numbers",
    [
        (0.7, 0.3, 3.3, 0.1),
        (Fraction(1, 3), 1, 7.0, 1),
        (np.longdouble(2) / 3, 1, 3, np.float32(0.1)),
    ],
)
def test_builders_lose_no_digit_of_what_they_were_given(numbers):
    a, b, g, d = numbers
    truth = closed_form(*numbers, 50)
    generator = [[-a, a], [b, -b]]
    for model in (
        lk.two_state(*numbers),
        lk.Chain(generator, [0, g]).model(d),
        lk.combine(lk.FluidModel(generator, [0, g]), lk.FluidModel([[0]], [d])),
        lk.reversed_system(lk.reversed_system(lk.two_state(*numbers))),
    ):
        assert truth in lk.precise.lolp(model, 50)


def test_long_numbers_are_kept_whole():
    with mpmath.workdps(600):
        third = mpmath.mpf(1) / 3
    exact = Fraction(int(third.man), 2 ** -int(third.exp))
    for build in (MODELS["jump rate"], MODELS["battery"], MODELS["backup"], MODELS["band's level"]):
        assert str(lk.precise.lolp(build(third), 2)) == str(lk.precise.lolp(build(exact), 2))
    wide = np.array([-1, 7], np.longdouble) / 3
    assert lk.FluidModel(Q, wide).given_rates()[1] == Fraction(*wide[1].as_integer_ratio())


def test_an_interval_of_no_width_is_a_number():
    for five in (flint.arb(5), lk.precise.mean_charge(PLANT.with_rates([0, 2]), 5), np.array(5)):
        assert lk.precise.lolp(PLANT, five) == lk.precise.lolp(PLANT, 5)


def test_membership_keeps_the_width_of_an_interval():
    half = lk.precise.lolp(PLANT, 0)
    assert flint.arb(0.5) in half and mpmath.iv.mpf(0.5) in half
    assert flint.arb(0.5, 1e-300) not in half and mpmath.iv.mpf([0.5, 0.6]) not in half
    with pytest.raises(lk.AccuracyError, match="cannot be told apart"):
        assert sympy.Rational(1, 2) + sympy.exp(-1000) in half


def test_a_float_that_cannot_hold_the_value_warns():
    with pytest.warns(lk.UnderflowWarning, match="e-217148"):
        assert float(lk.precise.lolp(PLANT, "1e6", 5)) == 0
    with pytest.warns(lk.OverflowWarning, match=r"e\+217148"):
        assert float(lk.precise.time_to_outage(PLANT, "1e6", 5)[0]) == np.inf
    assert float(lk.precise.lolp_floor(PLANT)) == 0
    assert float(lk.precise.mean_charge(PLANT, "inf")) == np.inf


def test_closed_forms_refuse_a_model_that_was_rounded():
    with pytest.raises(lk.InputError, match="not one rational number"):
        lk.symbolic.derive(lk.two_state(1, 1, 3, sympy.sqrt(2)))
