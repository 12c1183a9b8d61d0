"""Mathematics as people write it: notation, conditions, limits, inequalities and workings."""

import contextlib

import pytest
import sympy as sp
from hypothesis import strategies as st
from support import quick_and_long

import lolpkit as lk
from lolpkit.symbolic import two_state

check = two_state().check


@pytest.mark.parametrize(
    "claim",
    [
        "lolp = Δb/(a(g−d)e^(λB) − bd)",
        r"\mathrm{LOLP} = \frac{-\frac{\Delta}{d}}{1-\frac{ag-ad}{bd}"
        r"\exp\left(\frac{(a+b)\Delta}{(g-d)d}b_{max}\right)}",
        r"$\lambda = \dfrac{a}{d} - \dfrac{b}{g - d}$",
        "b/[a + b] == π₀",
        "pi0 = b/{a + b}",
        "c = bΔ/(a(g – d))",
        "F_0(0) = LOLP",
        "F_1(x) = abd(e^(λx) - 1)/((a + b)(a(g - d)e^(λB) - bd))",
        "B = ln(b(Δ + dδ)/(aδ(g - d)))/λ",
        "a*pi_0 = b*pi_1",
        "lolp = b/(a+b) if B = 0",
        "lolp = bd/((a + b)(aB + d)) if Delta = 0",
        "limit(lolp, B, oo) = -Delta/d if Delta < 0",
        r"\lim_{B \to \infty} LOLP = 0 if Δ > 0",
        "lolp > -Delta/d",
        "dlolp_dB < 0",
        "lolp <= exp(-lambda*B) if Delta > 0",
        "0 < lolp < 1",
    ],
)
def test_proved(claim):
    verdict = check(claim)
    assert verdict.status == "proved" and verdict.reading in str(verdict)


@pytest.mark.parametrize(
    "claim",
    [
        "b*pi_0 = a*pi_1",
        "lolp = a/(a+b) if B = 0",
        "limit(lolp, B, oo) = -Delta/d",
        "limit(lolp, B, oo) = 0 if Delta < 0",
        "dlolp_dB > 0",
        "lolp <= c*exp(-lambda*B) if Delta > 0",
        "lolp > 1e-100",
        "lolp > -Delta/d + 1e-50 if Delta < 0",
        "lolp > c*exp(-0.999999*lambda*B)/2 if Delta > 0",
    ],
)
def test_refuted(claim):
    verdict = check(claim)
    assert verdict.status == "refuted" and verdict.counterexample


@pytest.mark.parametrize(
    ("claim", "readings"),
    [("lolp = a/bd", ("a*d/b", "a/(b*d)")), ("lolp = e^-λB", ("B*exp(-lambda)", "exp(-B*lambda)"))],
)
def test_two_fair_readings_are_both_shown(claim, readings):
    with pytest.raises(lk.InputError) as refusal:
        check(claim)
    assert all(reading in str(refusal.value) for reading in readings)


WORKING = """Δ = -d*pi_0 + (g - d)*pi_1
  = (-db + (g - d)a)/(a + b)

  = (ag - ad %s bd)/(a + b)
  = ag/(a + b) - d
"""


def test_the_first_wrong_line_of_a_working(cli, tmp_path):
    assert check(WORKING % "-").line is None and check(WORKING % "-")
    (tmp_path / "working.txt").write_text(WORKING % "+", encoding="utf-8")
    verdict = check(tmp_path / "working.txt")
    assert (verdict.status, verdict.line) == ("refuted", 4) and verdict.counterexample
    done = cli("derive --check working.txt --json")
    assert (done.code, done.data["line"]) == (1, 4)


REWRITES = (sp.expand, sp.factor, sp.together, sp.cancel, lambda x: x)


REWRITINGS = (
    st.sampled_from(["drift", "decay_rate", "lolp", "prefactor", "floor", "pi_1", "F_0"]),
    st.sampled_from(REWRITES),
    st.sampled_from(["{0} = {1}", "{1} == {0}", "{0} - ({1}) = 0"]),
    st.sampled_from("abgd"),
    st.sampled_from([sp.Rational(1, 10**20), 1]),
)


def prove_a_rewritten_claim_and_refute_a_changed_one(name, rewrite, form, letter, change):
    truth, symbol = two_state()[name], two_state().symbols[letter]
    assert check(form.format(name, rewrite(truth))).status == "proved"
    changed = truth.subs(symbol, symbol + change) if truth.has(symbol) else truth * (1 + change)
    assert check(form.format(name, changed)).status == "refuted"


test_a_few_rewritten_claims, test_rewritten_claims_are_proved_and_changed_ones_refuted = (
    quick_and_long(prove_a_rewritten_claim_and_refute_a_changed_one, *REWRITINGS, quick=12)
)


PIECES = [
    *"abgdBxλΔeπ012+-*/^()[]{}|,=<>_ \n.'\\",
    *("lolp", "exp", "ln", "sqrt", " if ", "limit", "oo", r"\frac", "F_0", "²", "root", "->", "Q"),
    *("∫_0^B ", " dx", "sum", "_i", " i in S", "max", "%", "=>", " iff ", "Let u = ", "u", ":="),
    *(" where ", " for ", "If ", "R", "F", "^T", "det", "diag", "integrate", "B-"),
]


TEXTS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20)


def expect_a_verdict_or_a_refusal(text):
    for claim in (text, f"lolp = {text}", f"lolp > 0 if {text}"):
        with contextlib.suppress(lk.InputError, lk.NoClosedFormError):
            assert check(claim).status in ("proved", "refuted", "undecided")


test_some_texts_get_a_verdict_or_a_refusal, test_any_text_gets_a_verdict_or_a_refusal = (
    quick_and_long(expect_a_verdict_or_a_refusal, TEXTS, quick=60, long=400)
)
