"""Each test fails if one step on which a verdict or a certain digit rests is taken out.

The expected values follow from elementary algebra, or come from Arb.
"""

from fractions import Fraction
from itertools import islice

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx, fmpq

import lolpkit as lk
from lolpkit.symbolic import evaluator, on_off_sources, two_state
from lolpkit.symbolic.algebra import signs
from lolpkit.symbolic.algebra.asymptotics import at_infinity
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.values import value_at
from lolpkit.symbolic.checking.cases import Case, linear_root
from lolpkit.symbolic.evaluation import complexes, runtime, special
from lolpkit.symbolic.evaluation.balls import Ball, Undecided
from lolpkit.symbolic.evaluation.named import named
from lolpkit.symbolic.evaluation.points import points
from lolpkit.symbolic.solving.derivation import checked_step

s, t = sp.symbols("s t", positive=True)
y = sp.Symbol("y", real=True)
HALF = sp.S.Half


@pytest.mark.parametrize(
    ("formula", "taken"),
    [
        (Root(1, s, 0) ** 2, {-1}),
        (sp.sqrt(s - t) * (sp.sqrt(s - t) + s) - s * sp.sqrt(s - t), {-1, 1}),
        (y + s, {-1, 1}),
        (sp.exp(y) - 1, {-1, 0, 1}),
        (sp.exp(y) - 1 - y - y**2 / 2, {-1, 0, 1}),
        (sp.exp(s) - 2, {-1, 1}),
        (sp.log(s), {-1, 0, 1}),
        ((s - t) * sp.log(1 + s) + (s - t) * sp.log(1 + t), {-1, 0, 1}),
        (s - sp.sqrt(s**2 + t), {-1}),
    ],
)
def test_signs_include_every_sign_that_is_taken(formula, taken):
    assert signs.possible_signs(formula, Domain()) >= taken


def test_signs_of_parts_of_a_formula():
    assert 0 in signs._of_sum([(s - t) ** 2, (s - 1) ** 2], 8)
    assert signs._of_logarithms({sp.log(1 + s): s - t}, 8) == signs.ANY
    assert signs._signs(sp.Abs(s) * (1 + sp.sqrt(s - t)) ** 2, 8) == signs.ANY


def test_domain_does_not_call_different_formulas_equal():
    assert not Domain().is_zero(sp.exp(s) - sp.exp(t))
    z = sp.Symbol("z")
    assert not Domain().is_zero((sp.Abs(z) + z) * (sp.Abs(z) - z))  # which is 2 at z = i


def test_domain_conditions_imply_no_more_than_they_say():
    assert Domain().where((s - 1) / (t - 1), "").sign(s - 1) is None  # both may be below 1
    domain = Domain().where(s - t + 1, "")
    assert domain.sign(s - t + 1) in (1, None) and domain.sign(s - 1) is None
    assert domain.unbounded(s).is_positive and domain.unbounded(t).is_positive


def test_domain_points_meet_the_conditions():
    assert all(x[s] > x[t] for x in islice(Domain().where(s - t, "").points([s, t]), 20))


@pytest.mark.parametrize("condition", [2 - s**2 - t**2, 3 - sp.exp(s)])
def test_points_meet_every_condition(condition):
    found = list(islice(points(Domain().where(condition, ""), [s, t]), 70))
    assert found and all(x[s] < 2 for x in found)


@pytest.mark.parametrize(
    "formula",
    [s / (s - 1), 1 / sp.sqrt(s - 1), sp.log(s - 1), named("pole", 1 / (s - 1), s - 1)],
    ids=str,
)
def test_values_that_are_infinite_are_refused(formula):
    with pytest.raises(lk.NoClosedFormError):
        value_at(formula, s, sp.S.One, Domain().is_zero)


def test_limit_keeps_the_remainder_of_a_series():
    assert at_infinity(s**2 * (sp.exp(1 / s) - 1 - 1 / s), s, sp.sign) == HALF
    assert at_infinity(s * (sp.exp(1 / s) - 1), s, sp.sign) == 1


def test_limit_of_a_formula_that_is_not_real_is_refused():
    with pytest.raises(lk.NoClosedFormError, match="not real"):
        at_infinity(sp.sqrt(1 - s) / sp.sqrt(s), s, sp.sign)


def test_cases_do_not_divide_by_what_may_be_zero():
    assert linear_root((t - 1) * s - t, [s], Domain()) is None
    case = Case(Domain(), [s], Domain())
    hidden_zero = sp.log(s**2 + 2 * s * sp.sqrt(2) + 2) - 2 * sp.log(s + sp.sqrt(2))
    with pytest.raises(lk.NoClosedFormError):
        case._vanishes(hidden_zero)


def test_cases_keep_the_conditions_of_an_eliminated_symbol():
    assert Case(Domain(), [s], Domain().where(s - 2, "")).at(s, sp.S.One) == []


@pytest.mark.parametrize(
    ("claim", "wrong"),
    [
        pytest.param("limit(abs(a - 1)/(a - 1), a, 1) = 1", "proved", id="limit from two sides"),
        pytest.param("limit(Δ, d, oo) = -oo", "proved", id="limit out of range"),
        pytest.param("integrate(1/(x - 1)^2, x, 0, 2) = -2", "proved", id="integral over a pole"),
        pytest.param(
            "diff(integrate(a x, x, 0, 1), a) = 0 if a = 1", "proved", id="calculus at a point"
        ),
        pytest.param("a = a if a^2 + b^2 < ab", "proved", id="judge with no values"),
        pytest.param("exp(log(a - b)) = a - b", "proved", id="judge with no real value"),
        pytest.param("a < a", "proved", id="judge strict"),
        pytest.param("a^2 != 2", "proved", id="judge between rational points"),
        pytest.param("sqrt(a - 5)^2 >= 0", "refuted", id="judge only where real"),
        pytest.param("a^2 = 2 if a^3 = 2a", "refuted", id="judge with an unsolved equation"),
        pytest.param(
            "sqrt(a + 2 + 2sqrt(2a)) = sqrt(a) + sqrt(2)", "refuted", id="judge too close to call"
        ),
        pytest.param("limit(g, Δ, 0) = g", "refuted", id="judge with a moved parameter"),
        pytest.param("F_1(x) > 0", "proved", id="judge at an empty battery"),
        pytest.param("Let x = 2B\nlimit(x/B, B, oo) = 2", "refuted", id="scope with a tie"),
    ],
)
@pytest.mark.sampled
def test_no_wrong_verdict(claim, wrong):
    assert two_state().check(claim).status != wrong


def test_judge_takes_each_sign_of_the_drift_in_turn(patient):
    assert two_state().check("lolp > 0").status == "proved"


def test_judge_gives_counterexamples_of_the_declared_kind():
    n = sp.Symbol("n", positive=True, odd=True)
    forms = lk.symbolic.derive([[-1, 1], [1, -1]], [-1, n])
    assert forms.check("n <= 1").counterexample["n"].is_odd


@pytest.mark.parametrize(
    "claim", ["lolp > pi_0", "lolp < pi_0 if B = 0", "lolp > 0 if a^2 + b^2 < ab"]
)
def test_balance_of_energy_proves_nothing_false_or_vacuous(claim):
    assert on_off_sources(2).check(claim).status != "proved"


def test_step_of_a_derivation_must_pass_its_check():
    with pytest.raises(lk.AccuracyError, match="could not be confirmed"):
        checked_step("Wrong", (s, t), "", "", [sp.S.Zero, s - t])


def holds(ball, true):
    return abs(true / arb(2) ** ball.exponent - ball.middle) <= ball.radius


def test_ball_holds_the_result_for_both_ends_of_a_wide_argument():
    with ctx.workprec(400):
        assert holds(Ball.around(Fraction(1, 3), 30), arb(1) / 3)
        assert holds(Ball(2**40 - 1, 0, 0, 30), arb(2**40 - 1))
        ball = Ball(2**20, 2**16, -20, 60)
        for end in (arb(15) / 16, arb(17) / 16):
            assert holds(ball * ball, end**2)
            assert holds(ball.inverse(), 1 / end)
            assert holds(ball.sqrt(), end.sqrt())
            assert holds(ball.log(), end.log())
            assert holds(ball.exp(), end.exp())


def test_ball_that_is_too_wide_is_not_used():
    with pytest.raises(Undecided):
        Ball(0, 100, 0, 60).exp()
    with pytest.raises(Undecided):
        Ball(1000, 999, 0, 60).log()


def test_ball_of_an_exponential_counts_the_error_of_its_series(monkeypatch):
    """The result is seen before it is cut to the working precision, which would hide the error."""
    made, build = [], Ball.__init__
    argument = Ball(1, 0, -30, 60)
    monkeypatch.setattr(Ball, "__init__", lambda x, *args: made.append(args) or build(x, *args))
    argument.exp()
    with ctx.workprec(400):
        assert holds(Ball(*made[0][:3], 400), (arb(2) ** -30).exp())


def test_run_raises_the_precision_until_every_digit_is_certain():
    found = evaluator(sp.exp(y) - 1)(y=Fraction(1, 3 * 10**30), digits=20)
    with ctx.workprec(400):
        assert abs(arb(found) / arb(fmpq(1, 3 * 10**30)).expm1() - 1) < 1e-20
        assert abs(arb(evaluator(sp.sqrt(y))(y=2)) - arb(2).sqrt()) < 1e-15


@pytest.mark.parametrize(
    ("formula", "values", "message"),
    [
        (y / (y + sp.Symbol("w")), {"y": 0, "w": 0}, "no value or limit"),
        (s + 1, {"s": 0}, "must be positive"),
        (sp.Abs(sp.Symbol("w", nonpositive=True)), {"w": 1}, "must not be positive"),
        (sp.log(y), {"y": -1}, "logarithm"),
    ],
)
def test_run_refuses_values_outside_the_domain(formula, values, message):
    with pytest.raises(lk.InputError, match=message):
        evaluator(formula)(**values)


@pytest.fixture
def precision(monkeypatch):
    monkeypatch.setattr(runtime._local, "bits", 80, raising=False)
    monkeypatch.setattr(runtime._local, "length", 1, raising=False)


def test_complex_value_is_not_passed_off_as_real(precision):
    with pytest.raises(lk.InputError, match="not real"):
        evaluator(y + sp.I)(y=1)
    doubtful = complexes.Complex(1, runtime.Laurent([Ball(0, 1, -10, 80)]))
    assert holds(runtime._ball(complexes.real(doubtful).value()), arb(1 + 2.0**-10))


def test_complex_exponential_carries_the_error_of_its_angle(precision):
    cosine = complexes._exp_i(Ball(1024, 1, -10, 80)).re.value()
    with ctx.workprec(400):
        assert holds(cosine, arb(1 + 2.0**-10).cos())


def test_complex_roots_do_not_trust_the_guesses(precision, monkeypatch):
    def isolated(*guesses):
        monkeypatch.setattr(complexes, "guessed_roots", lambda *_, **__: map(mpmath.mpf, guesses))
        return complexes._isolated([Fraction(-2), Fraction(0), Fraction(1)])

    with ctx.workprec(400):
        assert holds(runtime._ball(isolated(-1.41, 1.41)[1][0]), arb(2).sqrt())
    with pytest.raises(Undecided):
        isolated(1.4, 1.5)


def test_beta_integral_counts_the_error_of_its_series(precision, monkeypatch):
    """For p = q = 1 the series is geometric, and at t = 1/3 its sum is 3/2."""
    made = []
    monkeypatch.setattr(special, "Ball", lambda *args: made.append(args) or Ball(*args))
    special._from_zero(Fraction(1), Fraction(1), Fraction(1, 3))
    with ctx.workprec(400):
        assert holds(Ball(*made[0][:3], 400), arb(1.5))


def test_beta_integral_refuses_limits_in_the_wrong_order():
    with pytest.raises(lk.InputError, match="betainc"):
        evaluator(sp.betainc(2, 3, s, t))(s=0.5, t=0.25)
