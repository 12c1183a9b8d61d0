"""A user's symbol always wins, and whatever a derivation prints can be pasted back."""

import itertools
import re

import pytest
import sympy as sp

from lolpkit.symbolic import derive, evaluator, two_state
from lolpkit.symbolic.printing.latex import latex


def on_off(a, b, d, g):
    return derive([[f"-{a}", a], [b, f"-{b}"]], [f"-{d}", f"{g}-{d}"])


def of_symbols(names):
    a, b, d, u = (sp.Symbol(name, positive=True) for name in names)
    return derive([[-a, a], [b, -b]], [-d, u])


MODELS = {
    "plain": two_state,
    "textbook": lambda: on_off("lambda", "mu", "d", "g"),
    "greek": lambda: on_off("λ", "α", "δ", "Δ"),
    "understudies": lambda: on_off("lambda", "eta", "kappa", "lambda_"),
    "variables": lambda: on_off("q", "x", "c", "B"),
    "labels": lambda: on_off("p", "r", "LOLP", "pi"),
    "quantities": lambda: on_off("theta", "z", "F_0", "size"),
    "objects": lambda: of_symbols(["λ", "r_{1}", "in", "d'"]),
    "three states": lambda: derive(
        [["-z_1", "z_1", 0], [0, "-lambda", "lambda"], [1, 0, -1]], ["-c", 1, 2]
    ),
    "zero rate": lambda: derive([["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]], ["-d", 0, "g"]),
    "zero drift": lambda: derive([["-lambda", "lambda"], ["lambda", "-lambda"]], ["-d", "d"]),
    "negative drift": lambda: derive([[-1, 1], [1, -1]], [-2, 1]),
    "one state": lambda: derive([[0]], ["-d"]),
}


@pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
@pytest.mark.sampled
def test_every_printed_line_is_proved(build, patient):
    forms = build()
    lines = re.findall(r"^ {5}(.*)", forms.derivation.text(), re.M)
    assert len(lines) == len(forms.derivation.steps)
    assert [line for line in lines if not forms.check(line)] == []
    symbols = set().union(*(step.equation.atoms(sp.Symbol) for step in forms.derivation.steps))
    looks = {symbol: re.sub(r"_\{\}", "", latex(symbol)) for symbol in symbols}
    assert [(x, y) for x, y in itertools.combinations(symbols, 2) if looks[x] == looks[y]] == []


def test_lambda_is_the_users():
    forms = MODELS["textbook"]()
    assert forms.check("decay_rate = lambda/d - mu/(g - d)")
    assert forms.check("eta = λ/d - μ/(g - d)")
    assert forms.check("pi_0 = mu/(lambda + mu)")
    assert forms.check("lambda = lambda/d - mu/(g - d)").status == "refuted"
    assert "so the exponent is written η" in forms.derivation.text()
    assert evaluator(forms.decay_rate)(**{"lambda": 1, "mu": 1, "g": 3, "d": 1}) == 0.5


def test_a_wrong_entry_of_a_list_is_refuted():
    assert two_state().check("pi = [b/(a + b), b/(a + b)]").status == "refuted"
