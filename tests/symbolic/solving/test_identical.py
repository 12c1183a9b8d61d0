"""n identical sources, against the proven solver."""

import functools
import re
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import evaluator, on_off_sources

forms_of = functools.cache(on_off_sources)


def close(number):
    return pytest.approx(number, rel=1e-9, abs=0)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 2), (3, 1), (4, 2), (5, 5), (8, 3), (12, 7)])
@pytest.mark.sampled
def test_every_digit_at_any_drift(n, k):
    lolp, d = evaluator(forms_of(n, k).lolp), 2 * k - 1
    settings = [(40, 1, 900), (1, 40, Fraction(1, 3)), (d + Fraction(1, 10**30), 2 * n - d, 2)]
    for a, b, capacity in [*settings, (d, 2 * n - d, 3)][: 4 if n < 12 else 3]:  # then zero drift
        found = lolp(a=a, b=b, g=2, d=d, B=capacity, digits=40)
        truth = lk.precise.lolp(lk.on_off_sources(n, a, b, 2, d), capacity, 45).value
        with mpmath.workdps(50):
            assert abs(found / truth - 1) < 1e-40


@pytest.mark.parametrize("a", [1, 3, 7])  # negative, zero and positive drift
def test_the_other_quantities(a):
    forms, plant = forms_of(4, 2), {"a": a, "b": 5, "g": 2, "d": 3}
    model = lk.on_off_sources(4, **plant)
    state = lk.solve(model, 2)

    def value(name):
        return float(evaluator(forms[name])(**plant, B=2, x=1))

    for name in ("lost_load_rate", "curtailment_rate", "mean_charge"):
        assert value(name) == close(getattr(state, name))
    assert [value(f"F_{i}") for i in (0, 4)] == close(list(state.cdf(1)[[0, 4]]))
    if model.drift > 0:
        assert (value("decay_rate"), value("prefactor")) == close(
            (lk.decay_rate(model), lk.prefactor(model))
        )
    elif model.drift < 0:
        assert value("floor") == close(lk.lolp_floor(model))


@pytest.mark.parametrize("name", "aB")
@pytest.mark.parametrize("a", [1, 3])  # zero drift, and positive
def test_derivatives_against_differences(name, a):
    values = {"a": a, "b": 1, "g": 2, "d": 3, "B": 2}

    def lolp(change):
        *plant, capacity = (values | {name: values[name] + change}).values()
        return lk.lolp(lk.on_off_sources(3, *plant), capacity)

    slope = evaluator(forms_of(3, 2)[f"dlolp_d{name}"])(**values)
    assert float(slope) == pytest.approx((lolp(1e-5) - lolp(-1e-5)) / 2e-5, rel=1e-7)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 2), (5, 3)])
def test_the_infinite_buffer_is_the_top_of_a_huge_one(n, k):
    plant = {"a": 9, "b": 1, "g": 2, "d": 2 * k - 1}
    below = lk.solve(lk.on_off_sources(n, **plant), 100).cdf(99.5).sum()
    assert float(evaluator(forms_of(n, k)["infinite_buffer"])(**plant, B=0.5)) == close(below)


def test_the_forms_are_short_and_take_values():
    forms = forms_of(4, 2)
    values = {forms.symbols[x]: value for x, value in zip("abgdB", (1, 1, 2, 3, 5), strict=True)}
    assert float(forms.lolp.subs(values)) == close(lk.lolp(lk.on_off_sources(4, 1, 1, 2, 3), 5))
    z, model = forms.symbols["z"], lk.on_off_sources(4, 1, 1, 2, 3)
    roots = sp.Poly(forms.characteristic_polynomial.subs(values), z).real_roots()
    assert len(roots) == 5 and min(float(x) for x in roots if x > 0) == close(lk.decay_rate(model))
    large = forms_of(12, 7)
    assert len(str(large.lolp)) < 500
    assert max(map(len, large.derivation.text().splitlines())) < 500


def test_every_printed_line_is_proved(patient):
    forms = forms_of(3, 1)
    lines = re.findall(r"^ {5}(.*)", forms.derivation.text(), re.M)
    assert len(lines) > 20 and [line for line in lines if not forms.check(line)] == []


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (r"\LOLP > \frac{-\Delta}{-\underline{r}}", "proved"),
        ("dLOLP/dB < 0", "proved"),
        ("LLR = d*lolp", "refuted"),
        ("lolp > infinite_buffer", "refuted"),
        ("Delta*k_0 = 0 if Delta = 0", "undecided"),  # k_0 is infinite there
    ],
)
def test_claims(claim, status, patient):
    assert forms_of(5, 3).check(claim).status == status


def test_what_is_refused():
    with pytest.raises(lk.InputError, match="as the rate of state 2"):
        evaluator(forms_of(4, 2).lolp)(a=1, b=1, g=1, d=3, B=1)
    for counts in ((0, 1), (30, 1), (3, 4), (3, 0), (2.5, 1)):
        with pytest.raises(lk.InputError, match="must"):
            on_off_sources(*counts)
    with pytest.raises(lk.NoClosedFormError, match="cannot be solved for B"):
        forms_of(4, 2)["size"]
