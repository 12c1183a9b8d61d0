"""Each step on which a proof rests has a case here that comes out false without it."""

from fractions import Fraction
from itertools import islice
from types import SimpleNamespace

import mpmath
import pytest
import sympy
from flint import arb, ctx
from support import random_model, shoot

import lolpkit as lk
from lolpkit.balls import asymptotics, charge, enclosure, mmatrix, steady
from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.digits import certain_digits
from lolpkit.balls.precision import NeedsPrecision, rational
from lolpkit.precise import sizing
from lolpkit.support.scalars import interval_ends
from lolpkit.verify import catalogue

PLANT = lk.two_state(1, 1, 3, 1)  # Its decay rate is 1/2.
FALLING = lk.two_state(1, 1, 3, 2)  # Its LOLP is 1/(4 - 2 exp(-B/2)), and its floor is 1/4.


def holds(ball, truth):
    low, high = interval_ends(ball)
    return low <= truth <= high


def test_a_size_just_above_the_floor():
    target = sympy.Rational(1, 4) + sympy.Rational(1, 10**80)
    found = lk.precise.size(FALLING, target, digits=20)
    assert str(found) == "364.25473179568763759"
    assert -2 * sympy.log(2 - 1 / (2 * target)) in found


@pytest.mark.parametrize("side", [1, -1])
def test_a_root_needs_a_proven_sign_on_both_sides(side):
    def falling(x):
        return arb(rational(1 - x), int(side * (x - 1) > 0))

    ends = (Fraction(0), arb(1)), (Fraction(2), arb(-1))
    with pytest.raises(NeedsPrecision):
        sizing._root(falling, *ends, bits=20)


def test_the_bounds_of_a_root_lie_on_either_side_of_it():
    ball = sizing._root(lambda x: 2 - arb(rational(x)) ** 2, (1, arb(1)), (2, arb(-2)), bits=10)
    assert holds(ball, mpmath.sqrt(2)) and ball.rad() > 2**-10


def test_a_target_just_above_a_floor_of_several_states_is_reachable():
    model = random_model(0, 4, -0.5)
    floor = Fraction(str(lk.precise.lolp_floor(model, 40)))
    assert lk.precise.size(model, floor * (1 + Fraction(1, 10**25)), 5).lower > 0
    with pytest.raises(lk.UnreachableTargetError):
        lk.precise.size(model, floor * (1 - Fraction(1, 10**25)), 5)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_size_with_bands_does_not_take_the_word_of_floats(monkeypatch, factor):
    true_size = sizing.sizing.least_capacity
    monkeypatch.setattr(
        sizing.sizing, "least_capacity", lambda *a, **k: factor * true_size(*a, **k)
    )
    with pytest.raises(lk.AccuracyError, match="proven size"):
        lk.precise.size(PLANT.with_bands([("1/2", [-1, "3/2"])]), "1e-3", 5)


def test_floats_alone_cannot_prove_that_no_battery_is_needed():
    with pytest.raises(lk.InputError, match="cannot be proven"):
        lk.precise.size(PLANT.with_bands([("1/2", [-1, "3/2"])]), "0.9", 5)


def test_a_ball_that_is_too_wide_is_computed_again():
    def third(bits):
        return arb(1) / 3 + arb(0, 1e-8 if ctx.prec < 200 else 0)

    found = enclosure.refine_one(third, digits=5)
    assert Fraction(1, 3) in found and found.upper - found.lower < 1e-11


def test_digits_wait_until_the_whole_ball_rounds_to_them():
    with pytest.raises(NeedsPrecision):
        certain_digits(arb(0.125, 0.001), 2)


def test_the_limit_lies_within_the_bound_from_every_slab():
    model = random_model(0, 4, -0.5)
    solver = BoundarySolver(model, 20, None)
    with mpmath.workdps(700), ctx.workprec(200):
        truth = sum(shoot(model, 40)(0))
        assert abs(truth - lk.lolp_floor(model)) < 1e-14
        for slab in islice(solver.rungs(), 4):
            assert holds(steady.limit_within(solver, solver.functional("lolp"), slab), truth)


@pytest.mark.parametrize("bits", [3, 6, 10])
def test_a_rough_mean_charge_without_a_ceiling_still_holds_the_truth(bits):
    model = random_model(0, 4, -0.5)
    with ctx.workprec(200):
        ball = charge._unbounded(BoundarySolver(model, 5, None), bits)
    assert holds(ball, lk.solve(model, "inf").mean_charge)


@pytest.mark.parametrize("g", [2.5, 4])
def test_a_wrong_guess_at_the_decay_rate_is_not_confirmed(g):
    """The slabs of another plant suggest a decay rate that is too low, or too high."""
    solver, other = (
        BoundarySolver(PLANT, 5, None),
        BoundarySolver(lk.two_state(1, 1, g, 1), 5, None),
    )
    with ctx.workprec(200), pytest.raises(NeedsPrecision):
        asymptotics._rate(solver, islice(other.rungs(), 30), 20)


def test_the_side_of_the_decay_rate_is_left_open_until_it_is_proved():
    solver = BoundarySolver(PLANT, 5, None)
    assert [asymptotics._side(solver, arb(x)) for x in (0.499, 0.501)] == [-1, 1]
    # For this slope, the first entry of the solution is 1 ± 4.
    fuzzy = SimpleNamespace(surplus=[0], deficit=[1], slope=[[0, arb(0, 4)], [0, 2]])
    assert asymptotics._side(fuzzy, arb(1)) == 0


@pytest.mark.parametrize(
    "model", [PLANT, lk.FluidModel([[-9, 0, 9], [0, -1, 1], [1, 1, -2]], [-6, -1, 400])]
)
def test_a_prefactor_from_a_thin_slab_still_holds_the_truth(monkeypatch, model):
    find_rate = asymptotics._rate  # It would leave only very thick slabs for the prefactor.
    monkeypatch.setattr(asymptotics, "_rate", lambda x, _, bits: find_rate(x, x.rungs(), bits))
    with mpmath.workdps(300), ctx.workprec(200):
        near, far = (sum(shoot(model, capacity)(0)) for capacity in (100, 200))
        solver = BoundarySolver(model, 5, None)
        for bits in (1, 3, 8):
            ball = asymptotics._prefactor(solver, solver.functional("lolp").per_flux, bits)
            assert holds(ball, near**2 / far)


@pytest.mark.parametrize("most_fill", [0, 400], ids=["by a solve", "by elimination"])
def test_the_m_matrix_test_is_right_next_to_the_decay_rate(monkeypatch, most_fill):
    monkeypatch.setattr(mmatrix, "_MOST_FILL", most_fill)
    # The test steps off its argument by 2**-80, and these plants' rates lie just either side.
    for shift, is_below in ((Fraction(1, 2**300), True), (Fraction(-1, 2**300), False)):
        rate = (1 + Fraction(1, 2**80)) / 2 + shift
        model = lk.two_state(1, 1, 1 + 1 / (1 - rate), 1)
        assert mmatrix.regularity_test(model)(0.0, 0.5) == is_below


def test_the_m_matrix_test_does_not_guess_the_sign_of_a_wide_solution():
    with pytest.raises(NeedsPrecision):  # The first entry of the solution is 1 ± 4.
        mmatrix._solves_positive({0: {1: arb(0, 4)}, 1: {}}, {0: arb(1), 1: arb(1)})


@pytest.mark.parametrize("name", ["lower-bound-strict", "falls-with-capacity"])
def test_a_theorem_that_is_proved_case_by_case_needs_bounds_that_show_it(monkeypatch, name):
    vague = lk.precise.Enclosure(mpmath.mpf(0.5), mpmath.mpf(0), mpmath.mpf(1), "?")
    monkeypatch.setattr(catalogue.precise, "lolp", lambda *_: vague)
    assert lk.verify.run(name, model=FALLING, examples=12).outcomes[0].status == "FAILED"
