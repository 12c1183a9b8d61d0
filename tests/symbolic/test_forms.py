import random
from fractions import Fraction

import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import derive, evaluator, two_state
from lolpkit.symbolic.solving.derivation import checked_step

DENSE = [["-a-b", "a", "b"], ["c", "-c-e", "e"], ["f", "h", "-f-h"]]
CYCLE = [["-a", "a", 0], [0, "-b", "b"], ["c", 0, "-c"]]


def at(expr, values):
    needed = {s.name: values[s.name] for s in expr.free_symbols}
    return pytest.approx(float(evaluator(expr)(**needed)), rel=1e-10, abs=0)


def numeric(generator, rates, values):
    number = lambda x: sp.sympify(x, dict(values))  # noqa: E731
    return lk.FluidModel([list(map(number, row)) for row in generator], list(map(number, rates)))


@pytest.mark.parametrize("seed", range(8))
def test_two_state_forms_against_the_numeric_layer(seed):
    rng, forms = random.Random(seed), two_state()
    a, b, d, surplus, capacity = (Fraction(rng.randint(1, 40), 10) for _ in range(5))
    model = lk.two_state(a, b, d + surplus, d)
    state = lk.solve(model, capacity)
    values = {"a": a, "b": b, "d": d, "g": d + surplus, "B": capacity, "x": capacity / 3}
    values |= {"q": 50, "theta": 0.3, "delta": state.lolp}
    assert state.lolp == at(forms.lolp, values)
    assert state.lost_load_rate == at(forms.lost_load_rate, values)
    assert state.mean_charge == at(forms.mean_charge, values)
    assert list(state.cdf(capacity / 3)) == [at(f, values) for f in forms.distribution]
    assert lk.cgf(model, 0.3, 50) == at(forms.cgf, values)
    if model.drift > 0:
        assert lk.decay_rate(model) == at(forms.decay_rate, values)
        assert lk.prefactor(model) == at(forms.prefactor, values)
        assert float(capacity) == at(forms.size, values)
    else:
        assert lk.lolp_floor(model) == at(forms.floor, values)


@pytest.mark.parametrize("name", "abgdB")
@pytest.mark.parametrize("g", [2, 3])  # zero drift, and positive
def test_derivatives_against_differences(name, g):
    values = {"a": 1, "b": 1, "g": g, "d": 1, "B": 2}

    def lolp(change):
        *parameters, capacity = (values | {name: values[name] + change}).values()
        return lk.lolp(lk.two_state(*parameters), capacity)

    slope = evaluator(two_state().derivatives[name])(**values)
    assert float(slope) == pytest.approx((lolp(1e-5) - lolp(-1e-5)) / 2e-5, rel=1e-7)


@pytest.mark.parametrize("generator", [DENSE, CYCLE])
@pytest.mark.parametrize(
    "rates", [["-u", "v", "w"], ["-u", "w", "-v"], ["v", 0, "-u"], ["-u", "v", "v"], [0, 0, "-u"]]
)
@pytest.mark.sampled
def test_three_states_against_the_numeric_layer(generator, rates):
    forms, rng = derive(generator, rates), random.Random(1)
    assert "LOLP" in [step.name for step in forms.derivation.steps]
    assert max(map(len, forms.derivation.text().splitlines())) < 500
    for u, vw in ((1, 9), (9, 1)):
        values = {name: rng.randint(1, 4) for name in "abcefh"}
        values |= {"u": u, "v": 2 if "w" in rates else vw, "w": vw + 20 * (vw > 1), "B": 3, "x": 1}
        model = numeric(generator, rates, values)
        assert lk.lolp(model, 3) == at(forms.lolp, values)
        if 0 in rates or rates[2] == "v":  # which are quick
            assert lk.solve(model, 3).mean_charge == at(forms.mean_charge, values)
        assert list(lk.solve(model, 3).cdf(1)) == [at(f, values) for f in forms.distribution]
        if model.drift > 0:
            assert lk.decay_rate(model) == at(forms.decay_rate, values)
            assert lk.prefactor(model) == at(forms.prefactor, values)
        elif max(model.rates) > 0:
            assert lk.lolp_floor(model) == at(forms.floor, values)


@pytest.mark.parametrize("rates", [["-u", "v", "w"], ["u", "-v", "-w"]])
def test_three_states_at_exactly_zero_drift(rates):
    values = dict.fromkeys("abcefh", 1) | {"u": 3, "v": 1, "w": 2, "B": 2}
    model = numeric(DENSE, rates, values)
    assert model.drift == 0
    assert lk.lolp(model, 2) == at(derive(DENSE, rates).lolp, values)
    assert lk.lolp(model, 2) == at(derive(model).lolp, values)


def test_results_are_in_the_users_own_symbols():
    k, x, r = sp.symbols("k x r")
    forms = derive(sp.Matrix([[-k, k], [x, -x]]), sp.Matrix([r, 1]), signs="-+")
    assert sp.cancel(forms.drift - (x * r + k) / (k + x)) == 0
    assert lk.lolp(lk.two_state(1, 2, 4, 3), 1) == at(forms.lolp, {"k": 1, "x": 2, "r": -3, "B": 1})
    with pytest.raises(lk.InputError, match="r must be negative"):
        evaluator(forms.lolp)(k=1, x=2, r=3, B=1)


def test_larger_models_get_what_is_in_reach():
    forms = derive(
        lk.on_off_sources(5, 1, 1, 2, 3).generator, [f"{k}*g - d" for k in range(6)], "--++++"
    )
    assert forms.check("drift = 5*g/2 - d")
    z, g, d = (forms.symbols[name] for name in "zgd")
    roots = sp.Poly(forms.characteristic_polynomial.subs({g: 2, d: 3}), z).real_roots()
    least = min(float(root) for root in roots if root > 0)
    assert least == pytest.approx(lk.decay_rate(lk.on_off_sources(5, 1, 1, 2, 3)))
    assert "degree 5" in forms.derivation.notes[-1]
    with pytest.raises(lk.NoClosedFormError, match="degree 5"):
        forms["lolp"]


def test_a_huge_formula_is_refused():
    jumps = sp.Matrix(9, 9, lambda i, j: sp.Symbol(f"q{i}{j}") * int(i != j))
    forms = derive(jumps - sp.diag(*jumps * sp.ones(9, 1)), [-1, *range(1, 9)])
    with pytest.raises(lk.NoClosedFormError, match="terms"):
        forms["drift"]


@pytest.mark.parametrize("n", [1, 4, 30])
def test_decay_rate_of_n_sources(n):
    values = {"a": 2, "b": 1, "g": 3, "d": n, "n": n}
    rate = lk.symbolic.on_off_decay_rate().result
    assert lk.decay_rate(lk.on_off_sources(n, 2, 1, 3, n)) == at(rate, values)


@pytest.mark.parametrize(
    ("generator", "rates", "signs", "message"),
    [
        (CYCLE, ["-d", "g - d", "2*g - d"], None, "cannot be inferred"),
        (CYCLE, ["-d", "g", "g"], "+++", "not positive"),
        (CYCLE, ["-d", "g", "g"], "-+", "each of the 3"),
        ([["-a", "b"], ["b", "-b"]], [-1, 1], None, "row 0"),
        ([["-a", "a"], [0, 0]], [-1, 1], None, "reducible"),
    ],
)
def test_bad_models(generator, rates, signs, message):
    with pytest.raises(lk.InputError, match=message):
        derive(generator, rates, signs)


@pytest.mark.parametrize("rates", [["-d", "g - d", "g - d"], ["-d", "g - d", "2*g - 2*d"]])
def test_rates_that_share_a_sign_have_it_inferred(rates):
    assert derive(CYCLE, rates).check("g > d")


def test_a_wrong_step_cannot_enter_a_derivation():
    x = sp.Symbol("x")
    with pytest.raises(lk.AccuracyError, match="could not be confirmed"):
        checked_step("s", (x, x), "", "", [sp.exp(2 * x) - sp.exp(x)])


def test_printing():
    derivation = two_state().derivation
    assert "LOLP = Delta*b/(a*(g - d)*exp(B*lambda) - b*d)" in derivation.text()
    assert "falls as B grows" in derivation["Derivative in B"].reason
    assert derivation.latex().isascii()
    assert derivation.markdown().count("$$") == 2 * len(derivation.steps)


@pytest.mark.parametrize("plant", [(1, 1, 3, 1), (1, 1, 2, 1), (2, 3, 2, 1)])
def test_time_to_outage_at_any_drift(plant):
    proven = lk.precise.time_to_outage(lk.two_state(*plant), 4, 40, charge=3)
    for form, ball in zip(lk.symbolic.two_state().time_to_outage, proven, strict=True):
        value = lk.symbolic.evaluator(form)(**dict(zip("abgd", plant, strict=True)), B=4, x=3)
        assert float(value) == pytest.approx(float(ball), rel=1e-15)


@pytest.mark.parametrize("rates", [["g", "-d"], ["d", "-d"]])
def test_time_to_outage_solves_the_backward_equation(rates):
    forms = lk.symbolic.derive([["-a", "a"], ["a", "-a"]], rates)
    a, d, x, top = (forms.symbols[name] for name in "adxB")
    high, low = forms.time_to_outage
    assert sp.simplify(-d * low.diff(x) + a * (high - low)) == -1
    assert sp.simplify(forms.symbols[rates[0]] * high.diff(x) + a * (low - high)) == -1
    assert sp.simplify(low.subs(x, 0)) == sp.simplify(high.diff(x).subs(x, top)) == 0


def test_every_quantity_is_an_attribute():
    forms = lk.symbolic.two_state()
    assert forms["F_0"] == forms.F_0 and forms.curtailment_rate == forms["curtailment_rate"]
    assert not hasattr(forms, "F_2")
