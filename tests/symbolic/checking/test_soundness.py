"""No verdict is wrong: each is held to the numeric solver, which knows nothing of the parser."""

import functools
import json
import math
import random
import re
import statistics
from unittest import mock

import pytest
import sympy as sp
from grammar import CONDITIONS, TINY, TURNED, NoValue, Unknown, claim, random_point, value, written
from hypothesis import given, note, settings
from hypothesis import strategies as st
from support import DATA, quick_and_long

import lolpkit as lk
from lolpkit.symbolic import derive, two_state
from lolpkit.symbolic.checking import claims

SIGNS = {"==": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "!=": {-1, 1}}


two_sources = functools.cache(lambda: lk.symbolic.on_off_sources(2, deficit=2))
WITH_CONDITIONS = ("{1} if {0}", "Assume {0}\n{1}", "If {0}, then {1}")
ARROWS = {
    "plain": ["{0} => {1}"],
    "unicode": ["{0} ⇒ {1}"],
    "latex": [r"{0} \implies {1}", r"{1} \text{{ if }} {0}"],
}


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
    if abs(gap) <= error and (error > 10 * TINY or re.search("diff|limit|integrate", left + right)):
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
        """As one line or as a working, perhaps with a name for the right side."""
        head = ""
        if relation.endswith(f" {right}") and rng.random() < 0.3:
            head = rng.choice(("Let u = %s\n", "u := %s\n")) % written(right, notation, rng)
            relation = relation.removesuffix(right) + "u"
        claimed = written(relation, notation, rng)
        given = " and ".join(written(condition, notation, rng) for condition in conditions)
        shape = rng.choice([*WITH_CONDITIONS, *ARROWS[notation]]) if given else "{1}"
        return head + shape.format(given, claimed)

    verdicts = [
        verdict_of(text(f"{left} {sign} {right}", x)) for x in ("plain", "unicode", "latex")
    ]
    assert len({getattr(verdict, "reading", None) for verdict in verdicts}) == 1
    verdicts.append(verdict_of(text(f"{right} {TURNED[sign]} {left}", "plain")))
    # One that is near the time limit may be undecided the first time, and decided from the cache.
    assert len({getattr(verdict, "status", None) for verdict in verdicts} - {"undecided"}) <= 1
    if (verdict := verdicts[0]) is None:
        return "refused"
    note(str(verdict))
    conditions = [*conditions, *shown_conditions(verdict.reading)]
    if verdict.status == "proved":
        hold_proof(left, sign, right, conditions, rng)
    elif verdict.status == "refuted":
        hold_counterexample(left, sign, right, conditions, verdict, rng)
    return verdict.status


def bear_out_a_verdict(rng):
    with mock.patch.object(claims, "_SECONDS", 1):
        hold_to_the_solver(rng)


test_a_few_verdicts_are_borne_out, test_every_verdict_is_borne_out = quick_and_long(
    bear_out_a_verdict, st.randoms(use_true_random=True), quick=6
)


# What the balance of energy speaks of, for two sources with two states in deficit.
OF_SOURCES = [
    *("lolp", "LLR/d", "LLR/(d - g)", "curtailment/d", "F_0(0)", "F_1(0)", "F_2(0)", "pi_0 + pi_1"),
    *("0", "1", "-Delta/d", "-Delta/(d - g)", "dlolp_dB", "mean_charge/B", "limit(lolp, B, oo)"),
]


def of_sources(a, b, g, d, B):
    model = lk.on_off_sources(2, a, b, g, d)
    state, slope = lk.solve(model, B), (lk.lolp(model, B + 1e-5) - lk.lolp(model, B - 1e-5)) / 2e-5
    lost, short = state.lost_load_rate, -float(model.drift)
    values = [state.lolp, lost / d, lost / (d - g), state.curtailment_rate / d, *state.cdf(0)]
    values += [sum(model.stationary[:2]), 0, 1, short / d, short / (d - g), slope]
    values += [state.mean_charge / B, lk.lolp_floor(model)]
    return dict(zip(OF_SOURCES, map(float, values), strict=True))


def bear_out_a_proof_about_sources(rng):
    (left, right), sign = rng.sample(OF_SOURCES, 2), rng.choice(("<", "<="))
    with mock.patch.object(claims, "_SECONDS", 0.5):
        is_proved = two_sources().check(f"{left} {sign} {right}")
    for _ in range(20 if is_proved else 0):
        # Small exponents, so that floats can see every gap and slope.
        a, b, capacity = (2.0 ** rng.randint(-1, 1) for _ in range(3))
        values = of_sources(a, b, 1, rng.choice((1.25, 1.5, 1.75)), capacity / 4)
        assert values[left] < values[right] + (TINY if sign == "<=" else 0)


test_a_few_proofs_about_sources_are_borne_out, test_proofs_about_more_states_are_borne_out = (
    quick_and_long(
        bear_out_a_proof_about_sources, st.randoms(use_true_random=True), quick=5, long=25
    )
)


@settings(max_examples=10)
@given(
    st.lists(st.sampled_from(CONDITIONS), min_size=2, max_size=2), st.randoms(use_true_random=True)
)
def test_an_equivalence_is_borne_out_both_ways(pair, rng):
    notation = rng.choice(("plain", "unicode", "latex"))
    arrow = {"plain": " iff ", "unicode": " ⇔ ", "latex": r" \iff "}[notation]
    if verdict := verdict_of(arrow.join(written(side, notation, rng) for side in pair)):
        for claimed, condition in (pair, pair[::-1]):
            conditions = [condition, *shown_conditions(verdict.reading)]
            hold_proof(*re.split(r" ([<>=!]=?) ", claimed), conditions, rng)


@pytest.mark.parametrize(
    "false",
    [
        ("lolp", "<=", "zero_drift_lolp", []),
        ("F_0(B) + F_1(B)", "<", "1", []),
        ("log(Delta)", "<", "0", ["Delta < 0"]),
        ("lolp", "<", "pi_0", []),
        ("diff(lam, a)", "==", "lam/a", []),
        ("limit(lolp, B, oo)", "==", "0", []),
        ("limit(lolp, d, g)", "==", "1", []),
        ("limit(F_1(x), x, below(B))", "==", "pi_1", []),
        ("mean_charge", "==", "integrate(over(F_i(x), S), x, 0, B)", []),
    ],
)
def test_the_solver_would_catch_a_false_proof(false):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        hold_proof(*false, random.Random(0))


@functools.cache
def forms_of(model):
    generator, rates, signs, whole = json.loads(model)
    symbols = {name: sp.Symbol(name, integer=True, positive=True) for name in whole or ()}
    return derive(generator, [symbols.get(x, x) for x in rates], signs) if rates else two_state()


@pytest.mark.parametrize("case", json.loads((DATA / "claims.json").read_text(encoding="utf-8")))
@pytest.mark.sampled
def test_each_listed_claim_gets_its_verdict(case, patient):
    """The claims are model-labelled."""
    is_optional = case.get("may_be_undecided")
    model = [case.get(key) for key in ("generator", "rates", "signs", "integers")]
    allowed = ["proved" if case["true"] else "refuted", *(["undecided"] if is_optional else [])]
    assert forms_of(json.dumps(model)).check(case["claim"]).status in allowed
