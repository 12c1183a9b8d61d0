"""An enclosure holds the truth for the input as it was given, or the input is refused."""

import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy

import lolpkit as lk
from lolpkit.support.scalars import interval_ends, rational

PLANT = lk.two_state(1, 1, 3, 1)
Q = [[-1, 1], [1, -1]]
CYCLE = [[-1, 1, 0], [0, -2, 2], [3, 0, -3]]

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


BEYOND_PROOFS = ("battery", "backup", "backup's level", "band", "band's level")
IN_JUMPS = ("jump rate", "generator", "combined", "step", "pickled")


def inside(number):
    """Return rational numbers that the input may be, or for a constant one within 1e-80 of it."""
    if ends := interval_ends(number):
        low, high = (rational(x, "end") for x in ends)
        return [low, (2 * low + high) / 3, high]
    return [rational(number(dps=90) if callable(number) else number.evalf(90), "constant")]


@pytest.mark.parametrize("kind", NOT_RATIONAL)
@pytest.mark.parametrize("place", MODELS)
def test_a_model_is_proved_as_it_was_given_or_refused(place, kind):
    build, number = MODELS[place], NOT_RATIONAL[kind]
    model = build(number)
    assert lk.lolp(model, 2) == pytest.approx(lk.lolp(build(float(number)), 2), rel=1e-9)
    if place in BEYOND_PROOFS or (place in IN_JUMPS and not isinstance(number, sympy.Expr)):
        with pytest.raises(lk.InputError, match=r"not one rational number|is an interval"):
            lk.precise.lolp(model, 2)
        return
    found = lk.precise.lolp(model, 2, digits=30)
    assert kind == "ball" or len(str(found).lstrip("0.")) == 30
    for value in inside(number):
        exact = (
            lk.FluidModel([[-value, value], [1, -1]], [-1, 9])
            if place == "generator"
            else build(value)
        )
        near = lk.precise.lolp(exact, 2, digits=70)
        assert found.lower <= near.upper and near.lower <= found.upper


@pytest.mark.parametrize("kind", NOT_RATIONAL)
@pytest.mark.parametrize(
    "ask",
    [
        lambda x, n: lk.precise.solve(PLANT, x, n)["outage_frequency"],
        lambda x, n: lk.precise.curtailment_rate(PLANT.with_rates([-1, 2 * x]), x, n),
        lambda x, n: lk.precise.mean_charge(PLANT, x, n),
        lambda x, n: lk.precise.mean_charge(PLANT.with_rates([-1, x]), "inf", n),
        lambda x, n: lk.precise.lolp_floor(lk.FluidModel(CYCLE, [-1, -2, x]), n),
        lambda x, n: lk.precise.time_to_outage(PLANT, x, n)[1],
        lambda x, n: lk.precise.time_to_outage(PLANT, 1, n, charge=x)[0],
        lambda x, n: lk.precise.time_to_outage(lk.FluidModel(CYCLE, [-1, 0, x]), 1, n)[1],
        lambda x, n: lk.precise.size(PLANT, x / 2, n),
        lambda x, n: lk.precise.size(PLANT.with_rates([-1, 20 * x]), "1e-3", n),
        lambda x, n: lk.precise.decay_rate(PLANT.with_rates([-1, 20 * x]), n),
        lambda x, n: lk.precise.cdf(PLANT, 1, x, n)[1],
        lambda x, n: lk.precise.full(lk.FluidModel(CYCLE, [-1, x, 0]), x, n)[2],
    ],
)
def test_no_proof_rounds_an_argument(ask, kind):
    number = NOT_RATIONAL[kind]
    if kind == "mpmath's constant":  # Arithmetic on it would round it before lolpkit sees it.
        number = sympy.log(2)
    found = ask(number, 30)
    for value in inside(number):
        near = ask(value, 70)
        assert found.lower <= near.upper and near.lower <= found.upper
    assert kind == "ball" or found.upper - found.lower < 1e-33 * found.upper


def test_irrational_inputs_against_the_closed_form():
    a, capacity = sympy.sqrt(2), 90 * sympy.pi
    found = lk.precise.lolp(lk.two_state(a, 1, 3, 1), 500, digits=25)
    assert str(found).startswith("8.1059564611520727")
    model = lk.two_state(a, 1, sympy.E, 1)
    assert closed_form(a, 1, sympy.E, 1, capacity) in lk.precise.lolp(model, capacity, 200)
    assert a - 1 / (sympy.E - 1) in lk.precise.decay_rate(model)
    assert (a * sympy.E / (a + 1) - 1) / (a * (sympy.E - 1)) in lk.precise.prefactor(model)
    assert 2 * sympy.log(sympy.exp(1000) / 4 + sympy.S.Half) in lk.precise.size(
        PLANT, sympy.exp(-1000)
    )


def test_a_drift_or_a_rate_that_is_exactly_zero_is_known_to_be():
    root = sympy.sqrt(2)
    for balanced in (lk.two_state(1, 1, 2 * root, root), lk.two_state(root, 1, 1 + root / 2, 1)):
        assert str(lk.precise.lolp_floor(balanced)) == "0"
        assert str(lk.precise.mean_charge(balanced, "inf")) == "inf"
    assert 2 in lk.precise.mean_charge(lk.two_state(1, 1, 2 * root, root), 4)
    hidden = lk.FluidModel(CYCLE, [-1, (root + 1) * (root - 1) - 1, 3])
    assert str(lk.precise.lolp(hidden, 2)) == str(lk.precise.lolp(hidden.with_rates([-1, 0, 3]), 2))


@pytest.mark.parametrize("capacity", [flint.arb(5, 1), mpmath.iv.mpf([4, 6])])
def test_bounds_over_an_interval_are_tight_and_print_no_uncertain_digit(capacity):
    found = lk.precise.lolp(PLANT, capacity)
    least, most = (float(closed_form(1, 1, 3, 1, x)) for x in (6, 4))
    assert [float(found.lower), float(found.upper)] == pytest.approx([least, most], rel=1e-7)
    assert str(found) == "[0.0127, 0.0363]"
    assert str(lk.precise.lolp(PLANT, flint.arb(5, 1e-4))) == "0.02140"


def test_a_rate_may_change_sign_within_its_interval():
    model = lk.FluidModel(CYCLE, [-1, flint.arb(0, 0.5), 3])
    found = lk.precise.lolp(model, 2)
    for rate in ("-1/2", "-1/100", 0, "1/3"):
        assert lk.precise.lolp(model.with_rates([-1, rate, 3]), 2, 70) in found
    with pytest.raises(lk.InputError, match="frequency of outages has no bounds"):
        lk.precise.outage_frequency(model, 2)


def test_what_is_not_monotone_or_has_no_bounds_is_refused():
    backed = PLANT.with_backup(lk.Backup("1/2", "1/5", "4/5"))
    for ask in (
        lambda: lk.precise.prefactor(PLANT.with_rates([-1, flint.arb(5, 1)])),
        lambda: lk.precise.lolp(backed, flint.arb(5, 1)),
        lambda: lk.precise.lolp(backed, sympy.pi),
        lambda: lk.precise.lolp(PLANT, sympy.besselj(0, 1)),
    ):
        with pytest.raises(lk.InputError, match=r"not one rational number|not monotone"):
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
    a, b, g, d = (
        x if isinstance(x, sympy.Expr) else sympy.Rational(*x.as_integer_ratio())
        for x in (a, b, g, d)
    )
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
    assert sympy.Rational(1, 2) + sympy.exp(-1000) not in half
    with pytest.raises(lk.AccuracyError, match="cannot be told apart"):
        assert sympy.sqrt(sympy.Rational(1, 4) + sympy.exp(-100_000)) in half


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
