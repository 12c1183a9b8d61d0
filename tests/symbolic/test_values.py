"""Results survive copying, inputs are never rounded, and a symbol's name is never run."""

import copy
import functools
import pickle
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import derive, evaluator, on_off_sources, two_state
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.evaluation.named import named
from lolpkit.symbolic.printing.latex import latex

X = sp.Symbol("x")
POINT = {"a": 1, "b": 1, "g": 2, "d": 3, "B": 5}


def test_copies_equal_their_originals():
    many, verdict = on_off_sources(3, deficit=2), two_state().check("floor = Delta/d")
    formulas = [many[name] for name in ("lolp", "prefactor", "F_1", "infinite_buffer", "dlolp_dB")]
    others = [verdict, evaluator(many.lolp), lk.symbolic.on_off_decay_rate()]
    for value in (*formulas, many.lolp.subs(many.symbols["a"], 2), *others):
        assert pickle.loads(pickle.dumps(value)) == value == copy.deepcopy(value)


def test_a_copy_of_a_derivation_has_the_same_formulas():
    """SymPy may multiply out a numerical factor under a logarithm."""
    derivation = two_state().derivation
    for other in (pickle.loads(pickle.dumps(derivation)), copy.deepcopy(derivation)):
        for step, twin in zip(derivation.steps, other.steps, strict=True):
            assert step == twin or Domain().is_zero(
                sp.exp(step.equation.rhs) - sp.exp(twin.equation.rhs)
            )


def test_a_new_process_gets_the_same_numbers():
    many = on_off_sources(4, deficit=2)
    script = (
        "import pickle, sys, lolpkit as lk\n"
        "forms, formula, function, verdict = pickle.load(sys.stdin.buffer)\n"
        "made = [lk.symbolic.evaluator(x) for x in (formula, forms.lolp)]\n"
        f"print(verdict.status, *(float(f(**{POINT})) for f in (function, *made)))"
    )
    sent = pickle.dumps((many, many.lolp, evaluator(many.lolp), two_state().check("Δ > 0")))
    done = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    status, *numbers = done.stdout.split()
    generator = np.diag([4.0, 3, 2, 1], 1) + np.diag([1.0, 2, 3, 4], -1) - 4 * np.eye(5)
    expected = lk.lolp(lk.FluidModel(generator, [-3, -1, 1, 3, 5]), 5)
    assert status == b"refuted"
    assert list(map(float, numbers)) == pytest.approx([expected] * 3, rel=1e-12)


INEXACT = {
    "ball": lambda: flint.arb(5, 1),
    "interval": lambda: mpmath.iv.mpf([4, 6]),
    "constant": lambda: mpmath.pi,
    "enclosure": lambda: lk.precise.lolp(lk.two_state(1, 1, 3, 1), 1),
    "duration": lambda: np.timedelta64(5, "ns"),
}


@pytest.mark.parametrize("make", INEXACT.values(), ids=INEXACT)
def test_a_number_with_no_exact_value_is_refused(make):
    with pytest.raises(lk.InputError, match="x: "):
        evaluator(X)(x=make())
    with pytest.raises(lk.InputError, match="rates"):
        derive([[-1, 1], [1, -1]], [-1, make()])
    with pytest.raises(lk.InputError, match="formula"):
        two_state().check("pi_0", make())


def test_an_irrational_number_goes_into_the_formula_and_not_into_a_parameter():
    with pytest.raises(lk.InputError, match="irrational"):
        evaluator(X)(x=sp.sqrt(2))
    with flint.ctx.workprec(300):
        found = flint.arb(evaluator(X.subs(X, sp.sqrt(2)))(digits=60))
        assert abs(found - flint.arb(2).sqrt()) < 1e-60


def test_long_inputs_keep_every_digit():
    with mpmath.workprec(300), flint.ctx.workprec(300):
        inputs = [1 + mpmath.mpf(2) ** -200, 1 + flint.arb(2) ** -200]
    for value in (*inputs, Decimal(f"{(2**200 + 1) * 5**200}e-200"), 1 + Fraction(1, 2**200)):
        assert evaluator(X - 1)(x=value) == 2.0**-200
        assert two_state().check("1 + 2^-200", value).status == "proved"


def test_a_named_function_takes_its_arguments_exactly():
    gap = named("gap", X - 1).subs(X, 1 + sp.sqrt(2) / 10**200)
    assert float(gap.evalf(15)) == pytest.approx(2**0.5 * 1e-200, rel=1e-14, abs=0)


def test_a_huge_power_is_evaluated():
    found = evaluator(X ** (10**400))(x=1 + Fraction(1, 10**400))
    assert float(found) == pytest.approx(np.e, rel=1e-15)


NAMES = [r"a\input{z}", "a}{b", "a^^5cinput", "a$$\n<script>", r"a\<b>", "[a](b)", "a＼input", "a%"]


@functools.cache
def outputs(name):
    u = sp.Symbol(name, positive=True)
    forms = derive([[-1, 1], [1, -1]], [-1, u - 1])
    assert evaluator(forms.drift)(**{name: 4}) == 1
    return forms.derivation, forms.html()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.sampled
def test_a_name_is_printed_and_never_run(name):
    (derivation, page), (_, usual_page) = outputs(name), outputs("u")
    tex, markdown = derivation.latex(), derivation.markdown()
    assert not re.search(r"\\input|\^\^|(?<!\\)%|a\}\{b", tex)
    assert markdown.count("$$") == 2 * len(derivation.steps)
    prose = re.sub(r"\\.", "", "".join(markdown.split("$$")[::2]))
    assert "<" not in prose and "](" not in prose
    assert set(re.findall(r"<(\w+)", page)) <= {*re.findall(r"<(\w+)", usual_page), "sup"}
    assert page.count("<script") == usual_page.count("<script")


def test_ordinary_latex_in_a_name_is_kept():
    for name in (r"\lambda_{1}", r"\hat{a}", "r_{1,2}"):
        assert latex(sp.Symbol(name)) == sp.latex(sp.Symbol(name))


@pytest.mark.parametrize("name", ["self", "__debug__", "x):\n    raise SystemExit #", "Fraction"])
def test_any_name_can_be_a_parameter(name):
    assert evaluator(sp.Symbol(name) / 2)(**{name: 3}) == 1.5


def test_two_keywords_for_one_parameter_are_refused():
    with pytest.raises(lk.InputError, match="same parameter"):
        evaluator(sp.Symbol("lambda"))(**{"lambda": 1, "lambda_": 2})
