"""Conjectures as text and about several models, and the search for their counterexamples."""

import pickle
import runpy
from fractions import Fraction

import mpmath
import pytest
from hypothesis import strategies as st
from support import ROOT, shoot

import lolpkit as lk
from lolpkit.symbolic import two_state
from lolpkit.verify import conjecture, models, run

LISTED = runpy.run_path(str(ROOT / "benchmarks" / "conjectures.py"))
FALSE = LISTED["TUNED"] | LISTED["HELD_OUT"]
LOG_CONVEX = "lolp(2B)^2 <= lolp(B) lolp(3B) if Delta > 0"


def refuted(claim, *strategies, **options):
    [outcome] = run(conjecture(claim, *strategies), **options).failures
    return outcome.counterexample


@mpmath.workdps(50)
def shot(model, capacity):
    return sum(shoot(model, capacity)(0))


def assert_its_test_fails(found, **names):
    exec(found.test, names)
    with pytest.raises(AssertionError):
        names["test_conjecture"]()
    if "verify.run" in found.test:  # It must fail for a counterexample, and not for want of cases.
        exec(found.test.replace("model=model)", "model=model).failures"), names)
        names["test_conjecture"]()


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.long] * bool(k % 4)) for k, x in enumerate(FALSE)]
)
def test_natural_false_conjectures_are_refuted_by_default(name, no_shrinking):
    assert run(FALSE[name]).failures


@pytest.mark.parametrize("name", LISTED["TRUE"])
@pytest.mark.sampled
def test_true_conjectures_hold(name):
    [outcome] = run(LISTED["TRUE"][name], examples=200).outcomes
    assert (outcome.status, outcome.tried) == ("held", 200)


def test_a_counterexample_is_small_and_an_independent_solver_confirms_it():
    found = refuted(LOG_CONVEX, models(reversible=True))
    model = found.model
    assert model.n_states == 3 and model.is_reversible and model.drift > 0
    assert all(x.denominator == 1 and abs(x) < 100 for x in (*model.generator.flat, *model.rates))
    small, middle, large = (shot(model, k * found.capacity) for k in (1, 2, 3))
    assert middle**2 > small * large
    assert found.model == refuted(LOG_CONVEX, models(reversible=True)).model


@pytest.mark.parametrize(
    ("claim", "generator", "rates"),
    [
        (
            "log(lolp) is convex in B if B = 1/4",
            [[-1, 1, 0], [10, -20, 10], [0, 1, -1]],
            [-2, -10, 5],
        ),
        (
            "lolp >= c exp(-lambda B) if B = 1/32",
            [[-1, 1, 0], [50, -55, 5], [0, 20, -20]],
            [20, -20, -2],
        ),
    ],
)
def test_known_counterexamples_are_proved(claim, generator, rates):
    found = refuted(claim, model=lk.FluidModel(generator, rates), examples=5)
    assert "is proved false" in found.reason


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("lolp <= exp(-lambda B) if g > d", "lolp <= exp(-2 lambda B) if g > d"),
        ("lambda = a/d - b/(g - d)", "lambda = a/d - b/g"),
        ("F_0(x) <= pi_0", "F_0(x) <= pi_0 x/B"),
        ("LLR <= -r_min lolp", "LLR >= -r_min lolp"),
        ("LLR - curtailment_rate = -Delta", "LLR = curtailment_rate"),
        ("lolp(size(delta)) <= delta if Delta > 0", "lolp(size(delta)/2) <= delta if Delta > 0"),
        ("mean_charge is increasing in B", "mean_charge is decreasing in B"),
        ("lolp(B + x) <= lolp(B)", "lolp(B + x) >= lolp(2B)"),
        ("F_0(x) is non-decreasing in x", "F_0(x) is non-increasing in x"),
        ("sum(pi_i, i in S) = 1", "pi_0 + pi_1 = 1"),
        ("floor >= Delta/r_min", "floor <= Delta/r_min"),
    ],
)
@pytest.mark.sampled
def test_each_kind_of_name_is_read(true, false, no_shrinking):
    small = models(states=(2, 4), stiff=False)
    assert run(conjecture(true, small), examples=20).passed
    assert_its_test_fails(refuted(false, small, examples=300))


def test_sides_that_differ_only_by_cancellation_support_no_strict_claim():
    [outcome] = run(conjecture("LLR > curtailment_rate - Delta"), examples=130).outcomes
    assert outcome.status == "not exercised"


@pytest.mark.long
def test_a_capacity_that_the_claim_fixes_is_the_one_reported():
    found = refuted("lolp <= 1/100 if Delta > 0 and B = 1000", examples=300)
    assert found.capacity == 1000 and lk.lolp(found.model, 1000) > 0.01
    assert_its_test_fails(found)


def test_a_failure_in_floats_alone_is_not_reported(monkeypatch):
    monkeypatch.setattr("lolpkit.verify.claims.log_lolp", lambda model, capacity: capacity)
    assert run(conjecture("lolp(2B) <= lolp(B)"), model=lk.two_state(1, 1, 3, 1), examples=5).passed


@pytest.mark.parametrize(
    ("claim", "strategy", "message"),
    [
        ("diff(lolp, B) < 0", None, "no derivative"),
        ("lolq < 1", None, "unknown"),
        ("lolp is log-convex in B", None, r"write 'log\(lolp\) is convex"),
        (lambda model: True, None, "then a capacity"),
        ("lolp < a", models(states=3), "about two states"),
        ("lolp < 1", models(losses=True), "ideal battery"),
    ],
)
def test_a_claim_that_cannot_be_tested_is_refused_at_once(claim, strategy, message):
    with pytest.raises(lk.InputError, match=message):
        conjecture(claim, strategy)


def same_lolp(first, second, capacity):
    return lk.lolp(first, capacity), lk.lolp(second, capacity)


def same_lolp_of_a_pair(pair, capacity):
    return same_lolp(*pair, capacity)


@pytest.mark.parametrize(
    ("function", "strategies"),
    [
        (same_lolp, None),
        (same_lolp, [models(drift="negative"), models(states=3, losses=True)]),
        (same_lolp_of_a_pair, st.tuples(models(states=2), models(states=2))),
    ],
)
def test_a_conjecture_about_two_models(function, strategies, no_shrinking):
    found = refuted(function, strategies)
    low, high = same_lolp(found.model, found.drawn["model 2"], found.capacity)
    assert low > high
    assert_its_test_fails(found, **{function.__name__: function})


@pytest.mark.parametrize(
    ("option", "has_it"),
    [
        ("losses", lambda x: x.battery.charge_efficiency * x.battery.discharge_efficiency < 1),
        ("power_limits", lambda x: {"charge_limit", "discharge_limit"} & {*x.battery.settings()}),
        ("self_discharge", lambda x: x.battery.self_discharge > 0),
        ("backup", lambda x: x.backup is not None),
    ],
)
def test_every_case_has_the_battery_that_was_asked_for(option, has_it, monkeypatch):
    monkeypatch.setattr("lolpkit.verify.coverage.classes", lambda *_: [])  # This spares the solves.
    strategy = models(states=(2, 4), **{option: True})
    [outcome] = run(conjecture(lambda x, _: bool(has_it(x)), strategy), examples=120).outcomes
    assert (outcome.status, outcome.exercised) == ("held", 120)


def test_the_closest_case_has_the_least_margin_and_survives_pickling():
    seen = []

    def below_two(model, capacity):
        seen.append(capacity)
        return float(capacity / (1 + capacity)), 2.0

    [outcome] = run(conjecture(below_two), model=lk.two_state(1, 1, 3, 1)).outcomes
    assert outcome.closest[-1] == max(seen) and "Closest case: a margin of" in str(outcome)
    assert outcome.margin == pytest.approx(1 - max(seen) / (1 + max(seen)) / 2)
    assert pickle.loads(pickle.dumps(outcome)).closest == outcome.closest


def test_the_command_exits_with_1_and_saves_the_counterexample(cli):
    result = cli("verify --reversible --json -o found.json --claim", LOG_CONVEX)
    capacity = Fraction(result.data["theorems"][0]["counterexample"]["capacity"])
    small, middle, large = (shot(lk.load("found.json"), k * capacity) for k in (1, 2, 3))
    assert result.code == 1 and middle**2 > small * large
    held = cli("verify --examples 20 --json --claim", "lolp(2B) <= lolp(B)")
    assert held.code == 0 and held.data["theorems"][0]["closest"]["margin"] > 0


@pytest.mark.long
def test_an_undecided_check_points_to_the_verifier():
    verdict = two_state().check("exp(B) >= 1 + B + B^2/2 + B^3/6 + lolp B^4/24")
    assert verdict.status == "undecided" and "lolpkit verify --claim" in verdict.reason
