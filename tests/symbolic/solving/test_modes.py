"""Closed forms of four and five states, against the proven solver."""

import functools
import re
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import derive, evaluator


def sources(n):
    jumps = sp.Matrix(n + 1, n + 1, lambda i, j: {i + 1: f"{n - i}*a", i - 1: f"{i}*b"}.get(j, 0))
    generator = jumps - sp.diag(*jumps * sp.ones(n + 1, 1))
    return generator.tolist(), [f"{k}*g - d" for k in range(n + 1)], "--+++"[: n + 1]


def cycle(n):
    generator = [[{i: "-a", (i + 1) % n: "a"}.get(j, 0) for j in range(n)] for i in range(n)]
    return generator, ["-d", -2, 1, "g", 3][:n], "--+++"[:n]


MODELS = {"three sources": sources(3), "four sources": sources(4), "cycle": cycle(5)}


@functools.cache
def forms_of(name):
    return derive(*MODELS[name])


@pytest.mark.parametrize(
    ("name", "values", "drift"),
    [
        ("three sources", {"a": 2, "b": 1, "g": 2, "d": 3}, 1),
        ("three sources", {"a": 1, "b": 1, "g": 2, "d": 3}, 0),
        ("four sources", {"a": 1, "b": 3, "g": 2, "d": 3}, -1),
        ("four sources", {"a": 3, "b": 5, "g": 2, "d": 3}, 0),
        ("cycle", {"a": 1, "g": 6, "d": 3}, 1),
        ("cycle", {"a": 1, "g": 2, "d": 4}, 0),
    ],
)
@pytest.mark.sampled
def test_every_digit_at_any_drift(name, values, drift):
    generator, rates, _ = MODELS[name]
    number = lambda entry: int(sp.sympify(str(entry), values))  # noqa: E731
    model = lk.FluidModel([list(map(number, row)) for row in generator], list(map(number, rates)))
    assert model.drift == drift
    for capacity in (Fraction(1, 3), 5000):
        found = evaluator(forms_of(name).lolp)(**values, B=capacity, digits=30)
        with mpmath.workdps(40):
            assert abs(found / lk.precise.lolp(model, capacity, 35).value - 1) < 1e-30


@pytest.mark.long
def test_identical_sources_need_only_square_roots():
    assert "root(" not in forms_of("four sources").derivation.text()
    assert "root(" in forms_of("cycle").derivation.text()
    assert all(max(map(len, forms_of(x).derivation.text().splitlines())) < 500 for x in MODELS)
    assert str(derive(*sources(2)[:2], "--+").decay_rate) == "2*a/d - 2*b/(-d + 2*g)"


def test_what_has_no_certain_digit_is_refused():
    surplus = evaluator(forms_of("cycle")["F_4"])
    with pytest.raises(lk.InputError, match="zero drift"):
        surplus(a=1, g=2, d=4, B=1, x="1/2")
    with pytest.raises(lk.AccuracyError, match="exactly zero"):
        surplus(a=1, g=6, d=3, B=1, x=0)


@pytest.mark.long
def test_every_printed_line_is_proved(patient):
    forms = forms_of("three sources")
    lines = re.findall(r"^ {5}(.*)", forms.derivation.text(), re.M)
    assert len(lines) > 15 and [line for line in lines if not forms.check(line)] == []
