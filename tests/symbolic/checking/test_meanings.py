"""What a claim is taken to mean: its conditions, derivatives, arguments and labels."""

import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import derive, two_state

check = two_state().check


@pytest.mark.parametrize(
    ("claim", "status", "shown"),
    [
        ("lolp <= zero_drift_lolp", "refuted", "LOLP_0 is LOLP at g = d*(a + b)/a"),
        ("lolp >= zero_drift_lolp", "refuted", "B > 0"),
        ("zero_drift_lolp = (g - d)d/(g(aB + d))", "proved", "the drift Delta = 0"),
        ("lambda = 0 if Delta = 0", "proved", "g > d"),
        ("lambda = abs(lambda)", "refuted", ""),
        ("floor = 0 if Delta > 0", "proved", ""),
        ("floor = 0 if a = 1, b = 1, g = 3, d = 1", "proved", ""),
        ("floor = -Delta/d", "proved", "the drift Delta < 0"),
        ("floor = -Delta/d if Delta != 0", "refuted", ""),
        ("prefactor > 0", "proved", "the drift Delta > 0"),
        ("prefactor = 0 if Delta = 0", "proved", "the formula that it has at positive drift"),
        ("lolp < pi_0", "proved", "B > 0"),
        ("lolp < pi_0 if B >= 0", "refuted", ""),
        ("F_0(x) + F_1(x) < 1", "proved", "x < B"),
        ("F_0(x) + F_1(x) < 1 if x <= B", "refuted", "x >= 0"),
        ("F_1(2B) = pi_1", "proved", ""),
        ("lambda/Delta > 0", "proved", "Delta != 0"),
        ("log(1/delta) > 0", "proved", "delta < 1"),
        ("ln(b(Δ + dδ)/(aδ(g - d)))/λ = B", "proved", "= size"),
        ("B = 2B/2", "proved", ""),
        ("limit(Delta/(Delta + B), B, 0) = 1 if Delta >= 0", "refuted", ""),
        ("limit(lolp, Delta, 0) = bd/((a + b)(aB + d))", "proved", "moved by changing g"),
        ("limit(lolp, d, oo) = 0", "undecided", ""),  # past d = g, the formula is no LOLP
        ("pi_1 + pi_2 = 1", "proved", "numbered from 1, as in the paper"),
        ("Δ > 0\n=> λ > 0", "proved", "lambda > 0 if Delta > 0"),
        ("Assume Δ < 0\nλ < 0\nfloor > 0", "proved", "LOLP_oo > 0 if Delta < 0"),
        ("lolp < 1 if Δ > 0\n=> λ > 0", "proved", "lambda > 0 if Delta > 0"),
        ("If Δ > 0\nλ > 0\nλB > 0", "refuted", "B*lambda > 0, where"),
        ("If a = b, g = 2d\nthen Δ = 0", "proved", "if a = b and g = 2*d"),
        ("a := 2b\npi_0 = 1/3", "proved", "if a = 2*b"),
        ("floor = 1 - ρ where ρ = gπ₁/d", "proved", "1 - g*pi_1/d"),
        ("pi_0 = b/(a + b) and pi_1 = b/(a + b)", "refuted", ""),
    ],
)
@pytest.mark.sampled
def test_a_verdict_shows_what_it_rests_on(claim, status, shown):
    verdict = check(claim)
    assert verdict.status == status and shown in verdict.reading


@pytest.mark.parametrize(
    "claim",
    [
        r"\frac{d\lambda}{da} = \frac{1}{d}",
        r"\frac{\mathrm{d}\lambda}{\mathrm{d}a} = 1/d",
        r"\frac{-d\lambda}{da} = -1/d",
        r"\frac{d\,d\lambda}{da} = 1",
        r"\partial_a \lambda = 1/d",
        r"\frac{\partial^2 \lambda}{\partial a \partial d} = -1/d^2",
        r"\frac{d}{dd}\Delta = -1",
        "dλ/da = 1/d",
        "d lambda / d a = 1/d",
        "(dλ)/(da) = 1/d",
        "d(λB)/d(a) = B/d",
        "dlambda_da = 1/d",
        "d²λ/dg² = -2b/(g - d)³",
        "∂π₀/∂a = -b/(a + b)²",
        "d/dg (a g^2) = 2ag",
        "d ln(c)/dB = 0",
        "diff(lambda, g, 2) = -2b/(g - d)^3",
        "dsize/dδ < 0 if Δ > 0",
        "lolp' = dlolp_dB",
        "lolp'(0) = -ab/(d(a + b))",
        r"(g - d)F_1^{\prime}(x) = aF_0(x) - bF_1(x)",
        "-d dF_0/dx = bF_1 - aF_0",
        "LOLP″(B) > 0",
        "lolp(size) = delta",
        "size(lolp(B)) = B if Δ > 0",
        "lolp(B = 0) = pi_0",
        "lolp(d/a) = 1/4 if a = b, g = 2d",
        "zero_drift_lolp(0) = pi_0",
        r"\frac{d|\Delta|}{dd} = -1 \text{ if } \Delta > 0",
        r"\lim_{B \to 0^+} LOLP = \pi_0",
        "pi_0 = lolp  (0)",
        "1 - pi_0 = pi_1\n2 - pi_0 = 1 + pi_1",
        "pi_0  =  1  -  pi_1  =  b/(a + b)",
        r"\frac{d(g - d)}{d + aB} = d*(g - d)/(d + a*B)",
        "LLR = d LOLP",
        "lambda(g - d) = a(g - d)/d - b",
    ],
)
@pytest.mark.sampled
def test_derivatives_and_arguments(claim):
    assert check(claim).status == "proved"


def test_the_exponent_is_zero_at_zero_drift():
    assert derive([["-a", "a"], ["a", "-a"]], ["-d", "d"]).check("lambda = 0")


def test_a_model_with_no_demand_called_d_has_derivatives():
    assert derive([["-a", "a"], ["b", "-b"]], ["-u", "v"]).check("dλ/da = 1/u")


@pytest.mark.parametrize(
    ("claim", "advice"),
    [
        (r"\frac{da}{dg} = a/g", "between the factors"),
        (r"\frac{dLOLP}{d\ln B} < 0", "diff"),
        (r"\frac{B\,dLOLP}{LOLP\,dB} < 0", "diff"),
        (r"\frac{d^2\lambda}{da} = 0", "diff"),
        ("dλ/dΔ > 0", "held fixed"),
        ("∂B/∂δ < 0", "size"),
        ("lambda' = 1/d", "diff"),
        ("LOLP(a + b) = b if B = 0", r"LOLP\*\(a \+ b\), or LOLP\(B = a \+ b\)"),
        ("lambda(a) > 0", "after 'if'"),
        ("floor(0.5) = 0", "after 'if'"),
        ("dLOLP/dB (0) < 0", "after 'if'"),
        ("lolp(a = 1) > 0", "after 'if'"),
        ("Delta/Delta = 1 if Delta = 0", "divides"),
        ("lolp = 0 as B -> oo", "->"),
        ("lolp = 0 if B = oo", "limit"),
        ("floor = 0 if Delta > 0 and floor > 0 if Delta < 0", "line of its own"),
        ("pi_0 + pi_2 = 1", "numbered from 0"),
        ("(a) pi_0 = b/(a + b)", "label"),
        ("- pi_0 = b/(a + b)\n- pi_1 = a/(a + b)", "bullet"),
        ("pi_0 = b\n(a + b)", "no equation"),
        ("pi_0 = 1½", "expected"),
        (r"2\frac{1}{2} = 2.5", "expected"),
        (r"F_1(0) = 0 \qquad F_0(B) = 0", "two statements"),
        ("F_1(0) = 0   F_0(B) = pi_0", "two statements"),
        (r"\pi_0 &= b/(a + b) & \pi_1 &= a/(a + b)", "two statements"),
        (r"LOLP = \pi_0 \quad B = 0", "two statements"),
        ("pi_0 = 1/2, a = b", "two statements"),
        ("Let rho = a/b", "nothing to check"),
        ("Let u = v, v = u\nu = 1", "defined by one another"),
        ("rho = 1 if a = b and rho = 2", "before 'Let'"),
        ("pi_i < 1", "needs its states"),
        ("sum_i pi_i / sum_i pi_i = 1", "brackets around each sum"),
        ("lolp < 1 % a", "comment"),
        ("Q + 1 = Q", "shape"),
        ("max_i r_i Δ = (g - d)Δ", "brackets around what max"),
        ("(a+) = a", "side"),
        ("∫ F_0(x) dx > 0", "integrate"),
        ("∫_0^B d x dx > 0", "integrate"),
        ("(0.5) pi_0 = b/(a + b)", "label"),
        ("(2a) pi_0 = 2b pi_1", "label"),
        ("(2)pi_0 = b/(a + b)", "label"),
        ("(1) -a*pi_0 + b*pi_1 = 0", "label"),
        ("Δ = g*pi_1 - d (3)", "label"),
        ("F_0(0) = lolp (5)", "label"),
        ("lolp ≤ e−λB if Δ > 0", "exponent"),
        (r"\frac{\delta \lambda}{\delta a} = 1/d", "diff"),
        (r"\frac{dF_0 + dF_1}{dx} > 0", "diff"),
        ("dλ/d(g - d) > 0", "diff"),
    ],
)
def test_what_has_no_sure_meaning_is_refused(claim, advice):
    with pytest.raises(lk.InputError, match=advice):
        check(claim)


@pytest.mark.parametrize(
    "claim",
    [
        "log(Delta) < 0 if Delta < 0",
        "exp(log(Delta)) = Delta",
        "sqrt(lambda)^2 = lambda",
        "log(Delta) - log(Delta) = 0",
        "(a + I)^2 >= 0",
        "limit(sqrt(1 - B)^2/B, B, oo) = -1",
        "integrate(sqrt(1 - x)^2, x, 0, 2) = 0 if x < 1",
        "integrate(exp(log(a - b)), a, 0, b) = -b^2/2 if a > b",
    ],
)
@pytest.mark.sampled
def test_what_has_no_real_value_is_not_proved(claim):
    assert check(claim).status != "proved"


def test_a_formula_given_as_an_object_must_be_real_too():
    drift = sp.Symbol("Delta")
    assert check("2 log(abs(Delta))", 2 * sp.log(drift)).status == "undecided"
    assert check("sqrt(Delta)^2 = Delta if Delta >= 0")


def test_a_root_that_is_real_all_along_is_integrated():
    assert check("integrate(x sqrt(g - d), x, 0, 2) = 2 sqrt(g - d)").status == "proved"
    assert check("integrate(x sqrt(g - d), x, 0, 2) = sqrt(g - d)").status == "refuted"


@pytest.mark.parametrize("kind", ["integer", "odd", "prime"])
def test_a_counterexample_is_what_its_symbols_were_declared_to_be(kind):
    n = sp.Symbol("n", positive=True, **{kind: True})
    forms = derive([["-a", "a"], ["b", "-b"]], [-1, n])
    assert forms.check("Delta >= (a - b)/(a + b)").status == "proved"
    assert getattr(forms.check("n <= 3").counterexample["n"], f"is_{kind}")
    assert forms.check("a = b if 2n = 1 + 2a, a = 1").status == "undecided"


@pytest.mark.parametrize(
    "marks",
    [
        ("1. {}", "2. {}"),
        ("1){}", "2) {}"),
        ("(1) {}", "(2) {}"),
        ("(1){}", "(2){}"),
        ("1 {}", "2 {}"),
        ("(a) {}", "(b) {}"),
        ("(i) {}", "(ii) {}"),
        ("1.1 {}", "1.2 {}"),
        ("Step 1: {}", "Step 2: {}"),
        ("2.1. {}", "• {}"),
        ("{}   (1)", r"{} \qquad (2)"),
    ],
)
def test_the_labels_of_lines_are_not_factors(marks):
    right = [marks[0].format("pi_1 = a/(a + b)"), marks[1].format("pi_0 = b/(a + b)")]
    assert check("\n".join(right)).status == "proved"
    assert check("\n".join([right[0], marks[1].format("pi_0 = 2b/(a + b)")])).line == 2


def test_the_papers_numbering_is_mentioned_only_where_it_matters():
    papers, ours = check("pi_1 = b/(a + b)"), check("F_1(0) = 0")
    assert papers.status == "refuted" and "as in the paper, it would be true" in papers.reason
    assert ours.status == "proved" and "as in the paper, it would be false" in ours.reason
    assert "paper" not in check("pi_1 < 1").reason + check("a pi_0 = b pi_1").reason


@pytest.mark.parametrize(
    "claim",
    [
        "limit(F_1(x), x, B) = pi_1",  # it jumps there
        "limit(lolp, a, oo) = 1 - g/(2d) if a = b, g < 2d",  # true if b moves with a
        "limit(limit(lolp, B, oo), B, 0) = pi_0",
        "Δ >= 0 if oo/Δ > 1",
        "limit(abs(x)/x, x, 0-) = 1",
        "limit(abs(a)/a, a, -oo) = 1",
        "integrate(1/(x - 1)^2, x, 0, 2) = -2",
        "integrate(F_0(x), x, -1, 0) > 0",
        "integrate(T_0(x), x, 0, 2B) > 0",
        "d/dx ∫_0^x F_1(y) dy = F_1(x)",  # it has a kink at B
    ],
)
def test_what_has_no_one_value_is_undecided(claim):
    assert check(claim).status == "undecided"


@pytest.mark.parametrize(
    "claim",
    [
        "Let x = 2B\nlimit(x/B, B, oo) = 2",
        "Let delta = exp(-B)\nlimit(delta, B, oo) > 0",
        "Let u = 2x\nintegrate(u, x, 0, 1) = integrate(u/2, u, 0, 2)",
        "Let x = B/2\ndiff(x^2, B) = B/2",
        "Let B = 1/λ\ndiff(exp(-λB), a) < 0",
        "Let g = 2d\ndΔ/dd = -1",
        "g := 2d\ndΔ/dd = -1",
        "dΔ/dd = -1 where g = 2d",
    ],
)
def test_a_symbol_tied_to_one_that_moves_is_not_held_fixed(claim):
    verdict = check(claim)
    assert verdict.status == "undecided" and "ties" in verdict.reason


def test_a_condition_can_still_say_where_a_derivative_is_taken():
    for claim in ("dΔ/dd = -1 if g = 2d", "Assume g = 2d\ndΔ/dd = -1"):
        assert (verdict := check(claim)) and "partial" in verdict.reading
    assert check("Let a = b\nLet d = 1\ndΔ/dg = 1/2\ndΔ/dd = -1")


def test_values_can_be_put_into_the_formulas_of_two_sources(patient):
    """The figures are from shooting with mpmath's matrix exponential."""
    check = lk.symbolic.on_off_sources(2, deficit=2).check
    point = "if a = 1, b = 2, g = 2, d = 3, B = 1"
    assert check(f"0.8042031 < lolp < 0.8042032 {point}").status == "proved"
    assert check(f"abs(dLOLP/da) > 0.259877 {point}").status == "refuted"


def test_a_limit_as_a_condition_does_not_tie_its_variable():
    assert check("lolp -> 0 as B -> oo iff Δ >= 0").status == "proved"
    assert check("lolp -> 0 as B -> oo iff Δ > 0").status == "refuted"


@pytest.mark.parametrize(
    "working",
    [
        "Let ρ = gπ₁/d = {}g/((a + b)d)\nΔ = d*(ρ - 1)",
        "ρ := gπ₁/d = {}g/((a + b)d)\nΔ = d*(ρ - 1)",
        "Δ = d*(ρ - 1) where ρ = gπ₁/d = {}g/((a + b)d)\nρ > 0",
        "ag/(a + b) - d = (ag - ad - {0}bd/a)/(a + b)\n=> Δ = (ag - ad - {0}bd/a)/(a + b)",
    ],
)
def test_a_slip_in_a_rearrangement_is_not_taken_as_a_condition(working):
    assert check(working.format("a")).status == "proved"
    verdict = check(working.format("b"))
    assert (verdict.status, verdict.line) == ("refuted", 1)


@pytest.mark.parametrize("start", ["Let ρ =", "ρ :="])
def test_what_follows_a_definition_is_not_lost(start):
    assert check(f"{start} gπ₁/d = 1\nΔ = 0").status == "proved"
    with pytest.raises(lk.InputError, match="continue"):
        check(f"pi_0 = 1 - pi_1\n{start} gπ₁/d\n= ag/((a + b)d)")
