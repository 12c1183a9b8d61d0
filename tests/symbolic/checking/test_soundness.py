"""No verdict is wrong: each is held to the numeric solver, which knows nothing of the parser."""

import json
import math
import random
import re
import statistics

import pytest
import sympy as sp
from grammar import TINY, TURNED, NoValue, Unknown, claim, random_point, value, written
from hypothesis import given, note
from hypothesis import strategies as st
from support import DATA

import lolpkit as lk
from lolpkit.symbolic import derive, two_state
from lolpkit.symbolic.algebra import ratios

SIGNS = {"==": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "!=": {-1, 1}}


def verdict_of(text):
    note(text)
    try:
        return two_state().check(text)
    except lk.InputError as error:
        assert re.search("no values meet|divides by", str(error)), error
        return None


def shown_conditions(reading):
    """Those that the checker added, in Python's syntax."""
    added = re.split(r"; |\. The model", reading)[0].partition(", where ")[2]
    added = added.replace("the drift ", "").replace("^", "**").replace(" = ", " == ")
    return added.replace("lambda", "lam").split(" and ") if added else []


def measured(text, point, rng):
    """The value, and a generous bound on its error."""
    samples = [value(text, point, rng) for _ in range(6)]
    if not all(map(math.isfinite, samples)):
        raise Unknown
    return statistics.fmean(samples), 30 * (max(samples) - min(samples)) + TINY / 10


def sign_of(left, right, point, rng):
    """Of their difference. Where the error is large, a difference within it has no known sign."""
    gap, error = measured(f"({left}) - ({right})", point, rng)
    if abs(gap) <= error and (error > 10 * TINY or re.search("diff|limit", left + right)):
        raise Unknown
    return 0 if abs(gap) <= error else math.copysign(1, gap)


def meets(conditions, point, rng):
    try:
        parts = (re.split(r" ([<>=!]=?) ", condition) for condition in conditions)
        return all(sign_of(x, y, point, rng) in SIGNS[sign] for x, sign, y in parts)
    except NoValue:
        return False


def hold_proof(left, sign, right, conditions, rng):
    tried = 0
    for _ in range(150):
        try:
            if tried < 12 and meets(conditions, point := random_point(rng), rng):
                tried += 1
                assert sign_of(left, right, point, rng) in SIGNS[sign], f"false at {point}"
        except Unknown:
            pass
        except NoValue:
            pytest.fail(f"it has no real value at {point}")


def hold_counterexample(left, sign, right, conditions, verdict, rng):
    point = random_point(rng) | {name: float(x) for name, x in verdict.counterexample.items()}
    if not all(x == 0 or 1e-3 < abs(x) < 1e3 for x in point.values()):
        return  # a difference or a limit taken in floats would mislead there
    printed = re.search(r"(?:side is|gives) (\S+) and the .* is (\S+?)(?:;|\.? |$)", verdict.reason)
    try:
        assert meets(conditions, point, rng), f"{point} does not meet the conditions"
        found = [measured(side, point, rng) for side in (left, right)]
        assert any(
            all(
                "oo" in text or abs(float(text) - x) <= error + 1e-8 * abs(x)
                for text, (x, error) in zip(texts, found, strict=True)
            )
            for texts in (printed.groups(), printed.groups()[::-1])
        ), f"the solver gives {found}"
        assert sign_of(left, right, point, rng) not in SIGNS[sign] - {0}
    except Unknown:
        pass


def hold_to_the_solver(rng):
    left, sign, right, conditions = claim(rng)

    def text(relation, notation):
        word = r" \text{ if } " if notation == "latex" else " if "
        given = ", ".join(written(condition, notation, rng) for condition in conditions)
        return written(relation, notation, rng) + word * bool(given) + given

    verdicts = [
        verdict_of(text(f"{left} {sign} {right}", x)) for x in ("plain", "unicode", "latex")
    ]
    assert len({getattr(verdict, "reading", None) for verdict in verdicts}) == 1
    verdicts.append(verdict_of(text(f"{right} {TURNED[sign]} {left}", "plain")))
    assert len({getattr(verdict, "status", None) for verdict in verdicts}) == 1
    if (verdict := verdicts[0]) is None:
        return "refused"
    note(str(verdict))
    conditions = [*conditions, *shown_conditions(verdict.reading)]
    if verdict.status == "proved":
        hold_proof(left, sign, right, conditions, rng)
    elif verdict.status == "refuted":
        hold_counterexample(left, sign, right, conditions, verdict, rng)
    return verdict.status


@given(st.randoms(use_true_random=True))
def test_every_verdict_is_borne_out(rng):
    hold_to_the_solver(rng)


@pytest.mark.parametrize(
    "false",
    [
        ("lolp", "<=", "zero_drift_lolp", []),
        ("F_0(B) + F_1(B)", "<", "1", []),
        ("log(Delta)", "<", "0", ["Delta < 0"]),
        ("lolp", "<", "pi_0", []),
        ("diff(lam, a)", "==", "lam/a", []),
        ("limit(lolp, B, oo)", "==", "0", []),
    ],
)
def test_the_solver_would_catch_a_false_proof(false):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        hold_proof(*false, random.Random(0))


@pytest.mark.parametrize("case", json.loads((DATA / "claims.json").read_text()))
def test_no_reference_claim_gets_the_wrong_verdict(case, monkeypatch):
    monkeypatch.setattr(ratios, "_MAX_SECONDS", 3)
    forms, whole = two_state(), case.get("integers", ())
    if "generator" in case:
        symbols = {name: sp.Symbol(name, integer=True, positive=True) for name in whole}
        rates = [symbols.get(rate, rate) for rate in case["rates"]]
        forms = derive(case["generator"], rates, case.get("signs"))
    try:
        status = forms.check(case["claim"]).status
    except lk.InputError:
        status = "refused"
    assert status != ("refuted" if case["true"] else "proved")
