import math
import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import strategies as st
from support import ROOT

import lolpkit as lk
from lolpkit.verify import THEOREMS, catalogue, conjecture, models, run


@pytest.mark.parametrize("name", THEOREMS)
@pytest.mark.parametrize(
    ("examples", "exercised"), [(10, 6), pytest.param(25, 15, marks=pytest.mark.long)]
)
def test_the_theorem_holds(name, examples, exercised):
    [outcome] = run(name, examples=examples).outcomes
    assert outcome.counterexample is None
    assert outcome.exercised >= exercised


def right(q, rates, capacity):
    return lk.lolp(lk.FluidModel(q, rates), capacity)


def transposed(q, rates, capacity):
    jumps = (q - np.diag(q.diagonal())).T
    return right(jumps - np.diag(jumps.sum(axis=1)), rates, capacity)


def wrong_eigenvalue(q, rates, capacity):
    moving = np.where(rates == 0, np.inf, rates)
    largest = np.linalg.eigvals(q.T / moving[:, None]).real.max()
    return lk.prefactor(lk.FluidModel(q, rates)) * math.exp(-largest * capacity)


def swapped_boundaries(q, rates, capacity):
    return right(q, -rates, capacity)


def absolute_error(q, rates, capacity):
    return right(q, rates, capacity) + 1e-16


def counts_idle_states(q, rates, capacity):
    return lk.solve(lk.FluidModel(q, rates), capacity).empty.sum()


def rounds_small_rates(q, rates, capacity):
    return right(q, np.where(abs(rates) < 1e-3, 0, rates), capacity)


def trusts_the_order(q, rates, capacity):
    return right(q, np.sort(rates), capacity)


@pytest.mark.parametrize(
    ("solver", "theorem"),
    [
        (transposed, "duality"),
        (wrong_eigenvalue, "decay-slope"),
        (swapped_boundaries, "lower-bound"),
        (swapped_boundaries, "falls-with-rates"),
        (absolute_error, "prefactor"),
        (absolute_error, "sizing"),
        (counts_idle_states, "lost-load-bounds"),
        (counts_idle_states, "lower-bound-tight"),
        (rounds_small_rates, "units"),
        (trusts_the_order, "relabelling"),
        (lambda q, r, b: right(q, r, 1 / b), "falls-with-capacity"),
        (lambda q, r, b: right(q, r, b / 2), "infinite-buffer-bound"),
        (lambda q, r, b: right(q, r, b) * (1 + 1e-8), "accuracy"),
        (lambda q, r, b: math.nan, "accuracy"),
        (lambda q, r, b: 1 / 0, "accuracy"),
    ],
)
def test_faulty_solvers_are_caught(solver, theorem, no_shrinking):
    assert run(theorem, solver=solver).failures


def test_a_right_solver_passes():
    report = run(solver=right, examples=8)
    assert report.passed and all(outcome.exercised for outcome in report.outcomes)


@pytest.mark.parametrize(
    ("function", "fault", "theorem"),
    [
        ("decay_rate", lambda m: lk.decay_rate(m) * (1 + 1e-8), "decay-eigenvalue"),
        ("cgf", lambda m, t, q=None: lk.cgf(m, np.multiply(t, 1 + 1e-8), q), "decay-cgf"),
        ("cgf", lambda m, t: np.tanh(lk.cgf(m, t)), "cgf-shape"),
        ("solve", lambda m, b: lk.solve(m.with_rates(m.rates * 2), b), "energy-balance"),
        ("solve", lambda m, b: lk.solve(m, b / 2), "lost-load-slope"),
        ("combine", lambda m, _: m.with_rates(m.rates - 1), "sharing"),
    ],
)
def test_faults_in_the_library_are_caught(function, fault, theorem, monkeypatch, no_shrinking):
    monkeypatch.setattr(catalogue, function, fault)
    assert run(theorem, examples=20).failures


def test_the_bound_is_not_tight_with_two_deficit_states():
    tight = conjecture(
        lambda model, _: math.isclose(lk.lolp_floor(model), lk.lolp_lower_bound(model)),
        models(drift="negative", deficit_states=2),
    )
    found = run(tight).failures[0].counterexample
    assert found.model.n_states == 3 and max(abs(found.model.generator).flat) <= 2


def test_conjectures_may_assert_and_their_bugs_surface():
    def faster_weather_hurts(model, capacity):
        faster = lk.FluidModel(2 * model.generator, model.rates)
        assert lk.log_lolp(faster, capacity) >= lk.log_lolp(model, capacity)

    assert not run(conjecture(faster_weather_hurts))
    assert run(conjecture(lambda model, b: lk.log_lolp(model, b) < 0), examples=10)
    with pytest.raises(lk.InputError, match="positive drift"):
        run(conjecture(lambda model, _: lk.decay_rate(model), models(drift="zero")))


def test_one_model_exercises_only_what_applies():
    report = run(["lower-bound", "prefactor"], model=lk.two_state(1, 1, 3, 1), examples=5)
    assert [outcome.status for outcome in report.outcomes] == ["not exercised", "held"]
    assert not run("lower-bound", model=lk.two_state(1, 1, 3, 1), examples=5).passed


PLANTED = runpy.run_path(str(ROOT / "benchmarks" / "planted.py"))


# Together these searches measure the verifier's power. Every fifth one is in the quick suite.
FAULTS = [
    pytest.param(name, marks=[pytest.mark.long] if place % 5 else [])
    for place, name in enumerate(PLANTED["SOLVERS"])
]


@pytest.mark.parametrize("name", FAULTS)
def test_planted_faults_are_caught(name, no_shrinking):
    assert run("accuracy", solver=PLANTED["SOLVERS"][name]).failures


def test_a_forgotten_return_is_an_error_but_an_assert_is_a_claim():
    def forgetful(model, capacity):
        lk.log_lolp(model, capacity) < -1  # noqa: B015

    def asserting(model, capacity):
        assert lk.log_lolp(model, capacity) <= 0

    with pytest.raises(lk.InputError, match="return"):
        run(conjecture(forgetful))
    assert run(conjecture(asserting), examples=5)


def test_a_margin_steers_the_search_to_a_narrow_failure():
    assert not run(conjecture(lambda model, _: math.nan), examples=1)
    wide = st.integers(1, 10**6).map(lambda k: lk.two_state(1, 1, k + 1, 1))
    near = conjecture(lambda model, _: abs(float(model.rates[1]) - 654_321) - 300.0, wide)
    assert not run(near, examples=400)


@pytest.mark.long
def test_a_run_covers_the_space_and_says_what_it_left():
    report = run("accuracy", solver=right)
    assert report.passed and report.untried == {}
    assert "Not tried: more than 32 states" in str(report) and "altered" not in str(report)
    large = run("lower-bound", models=models(40), examples=3)
    assert large.coverage["states"]["30 or more"] == large.outcomes[0].exercised == 3


@pytest.mark.parametrize("altered", ["generator", "rates", "generator and rates"])
def test_a_solver_that_alters_its_arrays_is_reported_but_passes(altered):
    def untidy(q, rates, capacity):
        answer = right(q, rates, capacity)
        if "generator" in altered:
            np.fill_diagonal(q, 0)
        if "rates" in altered:
            rates *= -1
        return answer

    report = run(["accuracy", "units"], solver=untidy, examples=3)
    line = f"The solver altered the {altered} that it was given."
    assert report.passed and repr(report).splitlines().count(line) == 1
    assert line in repr(pickle.loads(pickle.dumps(report)))


def blurred(q, rates, capacity):
    return right(q, rates, capacity) * (1 + 1e-6)


def has_no_deep_outages(model, capacity):
    return -5, lk.log_lolp(model, capacity)


@pytest.mark.parametrize(
    "job",
    [{"theorems": "duality", "solver": blurred}, {"theorems": conjecture(has_no_deep_outages)}],
)
def test_a_failure_prints_as_a_test_that_fails_until_the_fault_is_mended(job):
    found = run(**job, examples=20).failures[0].counterexample
    assert "solver" not in job or "the solver gave" in found.reason
    names = {"blurred": blurred, "has_no_deep_outages": has_no_deep_outages}
    exec(found.test, names)
    [test] = (value for name, value in names.items() if name.startswith("test_"))
    with pytest.raises(AssertionError):
        test()
    names |= {"blurred": right, "has_no_deep_outages": lambda *_: (0, 1)}
    test()


def test_a_run_leaves_no_files(tmp_path):
    code = "import lolpkit as lk; lk.verify.run(['units', 'relabelling'], examples=9)"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_a_backup_that_starts_too_seldom_to_simulate_is_no_counterexample():
    assert run("stores-simulated", examples=500).passed
