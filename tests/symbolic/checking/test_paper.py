"""The paper's own notation is read, and means what plain linear algebra says that it should."""

import functools
import math

import numpy as np
import pytest
import scipy.optimize

import lolpkit as lk

pytestmark = pytest.mark.usefixtures("patient")

STEPS = [["-a", "a", 0], ["b", "-b - h", "h"], [0, "f", "-f"]]
CYCLE = [["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]]
SUPREMUM = r"\sup\{\theta > 0 : \Lambda(\theta) < 0\}"
TAIL = r"\prob{b^r_{\infty} \geq b_{\max}}"
LIMIT = r"\lim_{b_{\max} \ra \infty}"


@functools.cache
def forms(name):
    if name == "two states":
        return lk.symbolic.two_state()
    if name == "sources":
        return lk.symbolic.on_off_sources(3, deficit=2)
    return lk.symbolic.derive(
        *{"cycle": (CYCLE, ["-d", "u", "v"])}.get(name, (STEPS, ["-d", "-u", "v"]))
    )


@pytest.mark.parametrize("model", ["two states", "cycle", "two deficits"])
@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        (r"\LOLP = \prob{b = 0} \stackrel{(\star)}= ? \prob{b^r = b_{\max}}", "", "2"),
        (rf"\lambda := ? {SUPREMUM} \in (0, \infty)", "", "2"),
        (rf"{LIMIT} \frac{{\log {TAIL}}}{{b_{{\max}}}} = ? {SUPREMUM}", "-", ""),
        (rf"{LIMIT} \frac{{\log \LOLP}}{{b_{{\max}}}} = ? {SUPREMUM}", "-", "-2"),
        (rf"{TAIL} \sim A e^{{? \lambda b_{{\max}}}}", "-", "-2"),
        (r"M_{l,m}(\theta) = P_{l,m} \frac{q}{q + \theta r_?}", "l", "m"),
        (r"\Lambda(\theta) = ?(\rho_{M(\theta)})", r"\log", "1*"),
        ("P = I ? Q/q", "+", "-"),
        ("Λ(?λ) = 0", "", "0.5"),
        ("Λ'(0) = ?Δ/q", "-", ""),
        ("Λ(θ) ? 0 if 0 < θ < λ", "<", ">"),
        ("Δ^r = ?Δ and R^r = -R and Q^r = Q", "-", ""),
    ],
)
@pytest.mark.sampled
def test_a_statement_is_proved_and_its_false_twin_refuted(model, text, true, false):
    assert forms(model).check(text.replace("?", true)).status == "proved"
    assert forms(model).check(text.replace("?", false)).status == "refuted"


@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        (rf"{TAIL} = ? A e^{{-\lambda B}}", "", "2"),
        (rf"? A e^{{-\lambda B}} = {TAIL}", "", "2"),
        (rf"Let A = ? bg/((a + b)(g - d)); {TAIL} \sim A e^{{-\lambda B}}", "", "2"),
        (rf"\LOLP \leq {TAIL}; \LOLP \sim ? A e^{{-\lambda B}} if Δ > 0", "", "2"),
        (r"P_{1,2} = ?/q", "a", "b"),
        (r"q ? \max_{1 \leq i \leq |S|} -Q_{i,i}", ">", "<"),
        (r"\mathrm{trace}(M(0)) = 2 ? (a + b)/q", "-", "+"),
        (r"\lambda = ? \sup\{\theta > 0 \mid \rho(M(\theta)) < 1\}", "", "2"),
        (r"\prob{b^r_{\infty} = b_{\max}} = ?", "0", "1"),
    ],
)
def test_more_statements_for_two_states(text, true, false):
    test_a_statement_is_proved_and_its_false_twin_refuted("two states", text, true, false)


@pytest.mark.parametrize(
    "text", ["P_{1,1} = 1 - a/q", "Q_{1,1} = -a", "M_{1,1}(θ) = (q - a)/(q - θd)"]
)
def test_an_entry_in_the_papers_numbering_gets_a_note(text):
    assert "as in the paper, it would be true" in forms("two states").check(text).reason


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\lambda = \sup\{\theta > 0 : \Lambda(\theta) < 1\}", "only supremum"),
        (r"\lambda = \inf\{\theta > 0 : \Lambda(\theta) > 0\}", "only supremum"),
        (r"\Lambda(\theta) = \infty if \theta > q/d", "only where it is finite"),
    ],
)
def test_notation_that_is_not_read_is_explained(text, message):
    with pytest.raises(lk.InputError, match=message):
        forms("two states").check(text)


def test_a_refutation_names_the_entry_and_no_bound_variable():
    check = forms("two states").check
    assert check("Q = [[-a, a], [a, -b]]").reason.startswith("in entry [1, 0], at ")
    assert "B =" not in check("limit(lolp, B, oo) = 1").reason
    assert "B =" in check("limit(lolp, B, oo) = lolp").reason


def test_a_numeric_rate_in_brackets_is_a_factor():
    check = lk.symbolic.derive(GENERATOR.tolist(), [-2, -1, 7]).check
    assert check(r"\mathsf{LLR} = \sum_{i \in S_{-}} F_i(0) (-r_i)")


def test_theorem_two_for_sources():
    assert forms("sources").check(rf"limit(log(lolp)/B, B, oo) = -{SUPREMUM}").status == "proved"


def test_the_bounds_by_an_unbounded_battery():
    check = forms("two states").check
    assert check(rf"\LOLP \leq {TAIL}").status == "proved"
    assert check(rf"\LOLP \geq {TAIL}").status == "refuted"
    assert "Delta < 0" in check(r"P[b = b_max] <= P[b_\infty >= b_max]").reading


def test_a_zero_rate_separates_an_empty_battery_from_an_outage():
    resting = lk.symbolic.derive(CYCLE, ["-d", 0, "v"])
    assert resting.check("lolp = P[b^r = B]").status == "refuted"


def test_the_new_letters_can_still_be_defined():
    assert forms("two states").check("Let P = a + b, M = 2P, P_01 = 1\nM = 2a + 2b P_01")


GENERATOR = np.array([[-3, 2, 1], [1, -2, 1], [4, 1, -5]])


def assert_value(rates, text, value):
    check = lk.symbolic.derive(GENERATOR.tolist(), rates).check
    assert check(f"{text} < {value * (1 + 1e-9):.15f}").status != "refuted"
    assert check(f"{text} > {value * (1 - 1e-9):.15f}").status != "refuted"
    assert check(f"{text} > {value * (1 + 1e-9):.15f}").status == "refuted"
    assert check(f"{text} < {value * (1 - 1e-9):.15f}").status == "refuted"


@pytest.mark.parametrize("rates", [[-1, -2, 9], [-1, 2, 1], [-1, 0, 4]])
def test_tails_agree_with_the_solver(rates):
    mirrored = [-rate for rate in rates]
    tail = lk.solve(lk.FluidModel(GENERATOR, mirrored), math.inf).sf(0.5).sum()
    assert_value(rates, "P[b^r_oo >= 1/2]", tail)
    assert_value(mirrored, "P[b_oo > 1/2]", tail)
    assert lk.symbolic.derive(GENERATOR.tolist(), rates).check("P[b^r_oo >= 0] = 1")


@pytest.mark.parametrize("sign", ["<=", "<"])
def test_the_reversed_charge_agrees_with_a_solve_of_the_reversed_system(sign):
    check = lk.symbolic.derive(GENERATOR.tolist(), [-1, 2, 1]).check
    truth = lk.solve(lk.FluidModel(GENERATOR, [1, -2, -1]), 2).cdf(0.5).sum()
    for factor, relation in ((1 + 1e-9, ">"), (1 - 1e-9, "<")):
        claim = f"P[b^r {sign} 1/2] {relation} {truth * factor:.15f} if B = 2"
        assert check(claim).status == "refuted"
    assert check(f"P[b^r {sign} 1/2] > {truth / 2:.15f} if B = 2").status != "refuted"


@pytest.mark.parametrize("rates", [[-1, -2, 9], [-1, 2, 1]])
def test_the_supremum_and_the_eigenvalue_agree_with_their_definitions(rates):
    def radius(theta, q=10):
        tilted = (np.eye(3) + GENERATOR / q) * (q / (q + theta * np.array(rates)))[:, None]
        return max(abs(np.linalg.eigvals(tilted)))

    supremum = scipy.optimize.brentq(lambda x: radius(x) - 1, 1e-3, 4.9, xtol=1e-14)
    assert_value(rates, SUPREMUM, supremum)
    assert_value(rates, "Assume q = 10\nρ(M(1/2))", radius(0.5))
