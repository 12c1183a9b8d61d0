import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import derive, two_state

LOLP = "(-Delta/d)/(1 - (a*g - a*d)/(b*d)*exp((a + b)*Delta*B/((g - d)*d)))"


@pytest.mark.parametrize(
    "claim",
    [
        f"lolp = {LOLP}",
        "LOLP = b*Δ*e^(-λ*B)/(a*(g−d) − b*d*exp(-a*B/d)*exp(b*B/(g-d)))",
        "lambda = (a + b)*Delta/(d*sqrt((g - d)^2))",
        "prefactor = b*abs(Delta)/(a*(g - d))",
        "floor = 1 - a*g/(d*(a + b))",
        "pi_0 = 0.1*b/(0.1*a + b/10)",
        "size = (log(b) + log(Delta + d*delta) - log(a*delta) - ln(g - d))/lambda",
        "zero_drift_lolp = (g - d)*d/(g*(a*B + d))",
        "lost_load_rate = d*lolp",
    ],
)
def test_true_claims_are_proved(claim):
    assert two_state().check(claim).status == "proved"


@pytest.mark.parametrize(
    "claim",
    [
        f"lolp = (1 + 1e-30)*{LOLP}",
        f"lolp = {LOLP} + 1e-300",
        f"lolp = {LOLP.replace('exp(', 'exp(-')}",
        "lolp = prefactor*exp(-lambda*B)",
        "drift = abs(Delta)",
        "lambda = a/d - b/g",
        "lambda = lambda + (a - 1)*(a - 2)*(a - 3)",
        "size = log(prefactor/delta)/lambda",
        "zero_drift_lolp = b/(a + b)",
        "floor = 0",
    ],
)
def test_false_claims_are_refuted_at_a_point_of_the_domain(claim):
    verdict = two_state().check(claim)
    point = verdict.counterexample
    assert verdict.status == "refuted" and not verdict
    assert all(value.is_Rational for value in point.values()) and point["g"] > point["d"] > 0


def test_the_printed_prefactor():
    a, b, g, d = sp.symbols("a b g d")
    verdict = two_state().check("prefactor", b / a * (a * g - a * d - b * d) / (g - d))
    assert str(verdict.ratio) == "a + b"
    assert lk.two_state(**verdict.counterexample).drift > 0


def test_numeric_agreement_is_not_proof():
    assert two_state().check("drift = Delta + exp(-2000 - 1e9*a*B)").status != "proved"
    a = sp.Symbol("a")
    disguised = two_state().drift * (sp.sin(a) ** 2 + sp.cos(a) ** 2)
    assert two_state().check("drift", disguised).status == "undecided"


def test_claims_with_radicals():
    forms = derive([["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]], [-1, 1, 2])
    assert forms.check("lambda = a*(sqrt(17) - 1)/4")
    assert forms.check("lambda = a*(sqrt(17) + 1)/4").status == "refuted"


@pytest.mark.parametrize(
    "claim",
    [
        "lolp = __import__('pathlib').Path('touched').touch()",
        "lolp = a.func",
        "lolp = (lambda: 1)()",
        "lolp = 'a'",
        "lolp = 9^9^9^9",
        "lolp = ((a^9999)^9999)^9999",
        "lolp = exp(10^99*log(2))",
        "lolp = exp(exp(exp(99)))",
        "lolp = 1e999999999",
        "lolp = sqrt(10^2000 + 7)",
        "lolp = 1/0",
        "lolp = 1/((a + b)^2 - a^2 - 2*a*b - b^2)",
        "lolp = a # b",
        "lolp = unknown",
        "lolp = ",
        "lolp",
        "beauty = 1",
        "lolp = [a, b]",
        pytest.param("lolp = " + "tanh(" * 12 + "a" + ")" * 12, id="nested"),
        pytest.param("lolp = " + "(" * 999 + "a" + ")" * 999, id="deep"),
    ],
)
def test_text_is_only_ever_mathematics(claim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lk.InputError):
        two_state().check(claim)
    assert not list(tmp_path.iterdir())


def test_a_claim_too_large_to_expand_is_still_refuted():
    assert two_state().check("lolp = (a + b + g + d + B)^300").status == "refuted"
