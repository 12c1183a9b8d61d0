"""Derivations as handouts and slides: the chosen steps, their notes, and the compiled LaTeX."""

import functools
import re
import subprocess

import pytest
import sympy as sp
from support import program

import lolpkit as lk
from lolpkit.symbolic import derive, on_off_sources, two_state
from lolpkit.symbolic.printing.latex import displayed, sentence

CYCLE = [["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]]
BIRTH_DEATH = [["-a", "a", 0], ["b", "-b-c", "c"], [0, "e", "-e"]]
DENSE = [["-a-b", "a", "b"], ["c", "-c-e", "e"], ["f", "h", "-f-h"]]
MODELS = {
    "two states": two_state,
    "greek": lambda: derive([["-lambda", "lambda"], ["β_1", "-β_1"]], ["-d", "mu - d"]),
    "cycle": lambda: derive(CYCLE, ["-d", "u", "v"]),
    "one deficit": lambda: derive(BIRTH_DEATH, ["-d", "u", "v"]),
    "two deficits": lambda: derive(BIRTH_DEATH, ["-d", "-u", "v"]),
    "zero rate": lambda: derive(BIRTH_DEATH, ["-d", 0, "g"]),
    "dense": lambda: derive(DENSE, ["-d", "u", "v"]),
    "4 sources": lambda: on_off_sources(4, deficit=2),
    "10 sources": lambda: on_off_sources(10, deficit=4),
}
STORES = {"leak": lk.symbolic.two_state_leak, "backup": lk.symbolic.two_state_backup}


@functools.cache
def derivation(name):
    return STORES[name]() if name in STORES else MODELS[name]().derivation


def assert_fits(source, folder):
    (folder / "a.tex").write_text(source, encoding="utf-8")
    command = [program("pdflatex"), "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and re.findall("Overfull.*", done.stdout) == []


def in_plain_article(body):
    """Its lines are narrower than those of our own article and slides."""
    return (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )


@pytest.mark.parametrize("name", [*MODELS, *STORES])
@pytest.mark.sampled
def test_latex_fits_with_real_fractions_and_no_raw_names(name, tmp_path):
    body = derivation(name).latex()
    assert not re.search(r"\\allowbreak /|\\_|(?<![\\a-z])(lambda|pi|mu|beta|Delta)(?![a-z])", body)
    assert_fits(in_plain_article(body), tmp_path)


def test_a_whole_article_compiles(tmp_path):
    assert_fits(derivation("two deficits").latex("article"), tmp_path)
    with pytest.raises(lk.InputError, match="beamer"):
        derivation("cycle").latex("slides")


@pytest.mark.parametrize("name", ["greek", "dense", "4 sources"])
@pytest.mark.sampled
def test_whole_slides_compile(name, tmp_path):
    if subprocess.run([program("kpsewhich"), "pgfmath.sty"], capture_output=True).returncode:
        pytest.skip("beamer needs pgf, which is in texlive-pictures")
    assert_fits(derivation(name).latex("beamer"), tmp_path)


def test_a_fraction_or_a_number_wider_than_a_line_still_fits(tmp_path):
    """A sheet of questions shows a model's entries as they are, without naming their parts."""
    total = sum(sp.symbols("x_:30"))
    wide = (total / (total + 1), -sp.Rational(7**150, 3**200) * total)
    assert_fits(
        in_plain_article("".join(displayed(sp.Eq(sp.Symbol("y"), x)) for x in wide)), tmp_path
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Exponent z_1", "Exponent $z_1$"),
        ("Derivative in lambda", r"Derivative in $\lambda$"),
        ("Take a root in a, then a - b.", "Take a root in $a$, then $a - b$."),
        ("πQ = 0, and π sums to 1", r"$\pi Q = 0$, and $\pi$ sums to 1"),
    ],
)
def test_formulas_in_a_sentence_are_typeset(text, expected):
    assert re.sub("[{} ]", "", sentence(text, ())) == expected.replace(" ", "")


def test_a_shared_denominator_is_named_once():
    steps = derivation("one deficit")
    [bottom] = {sp.denom(steps[f"Constant k_{j}"].equation.rhs) for j in range(3)}
    assert bottom.is_Symbol and steps.text().count(f"{bottom} = ") == 1
    assert steps.text().count("a*c + a*e + b*e") == 1


def test_named_parts_leave_the_value_unchanged():
    point = {"a": 1, "b": 2, "c": 3, "e": 4, "d": 5, "u": 1, "v": 7, "B": 2}
    formula = derivation("two deficits").formula("LOLP")
    value = formula.subs({x: point[x.name] for x in formula.free_symbols})
    model = lk.FluidModel([[-1, 1, 0], [2, -5, 3], [0, 4, -4]], [-5, -1, 7])
    assert float(value) == pytest.approx(lk.lolp(model, 2), rel=1e-12)


def test_chosen_steps_keep_the_parts_that_they_use():
    chosen = derivation("one deficit").select("constant k_2", "Exponent", 1)
    assert re.findall(r"^\d\. (.*?)\.", chosen.text(), re.M) == [
        "Model",
        "Exponent z_1",
        "Exponent z_2",
        "Constant k_2",
    ]
    for printed in (chosen.text(), chosen.markdown(), chosen.latex()):
        used, defined = (
            set(re.findall(rf"\bu_{{?(\d)}}*{x}", printed)) for x in ("", " ?\n?(?:.allowbreak )?=")
        )
        assert used == defined == {"2", "3"}


@pytest.mark.parametrize("choice", [(), (0,), ("5-3",), ("1-99",), ("",), ("Expo",), (None,)])
def test_a_step_that_is_not_there_is_refused(choice):
    with pytest.raises(lk.InputError, match="steps: "):
        two_state().derivation.select(*choice)


def test_a_note_names_the_omitted_steps_that_define_names():
    steps = two_state().derivation
    assert (
        steps.select("1-4", "Exponent", "LOLP").notes[-1].endswith(": Characteristic polynomial.")
    )
    assert steps.select("1-6", "LOLP").notes == steps.notes


def test_a_step_with_nothing_to_add_has_no_note():
    steps = two_state().derivation
    assert steps["Drift"].check == steps["Part u_1"].check == ""
    notes = sum(bool(step.check) for step in steps.steps)
    for printed in (steps.text(), steps.markdown(), steps.latex(), two_state().html()):
        assert printed.count("Checked:") == notes and "Part u" not in printed
