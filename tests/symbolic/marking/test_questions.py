"""Single answers get the marks that are listed for them, and no answer gets an unjust one."""

import json
import math
import pickle
import tomllib
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, real_traces

import lolpkit as lk
from lolpkit.symbolic import on_off_sources, two_state

PLANT = {"a": 2, "b": 1, "g": 3, "d": 1}
LOLP = 1 / (4 * math.exp(3) - 1)  # This is for the plant with B = 2.
LISTED = tomllib.loads((DATA / "answers.toml").read_text(encoding="utf-8"))["question"]


@pytest.fixture(scope="module")
def lolp():
    return two_state().question("lolp", PLANT | {"B": 2})


@pytest.mark.parametrize("listed", LISTED, ids=lambda listed: listed["asks"])
@pytest.mark.sampled
def test_listed_answers_get_their_marks(listed):
    question = two_state().question(listed["asks"], listed.get("given"), listed.get("using", ()))
    for answer, label in listed["answers"].items():
        words, _, slip = label.partition(" slip:")
        status, *rest = words.split()
        mark = question.mark(answer)
        assert mark.status == status, (answer, mark)
        assert mark.score == (1 if status == "right" else 0.5 * ("follows" in rest)), answer
        assert not rest or mark.line == int(rest[0]), answer
        assert slip in (mark.slip or "") and (mark.slip or "") in mark.feedback, answer
        assert "could not be read." not in mark.feedback, answer  # That hides a fault of ours.


def test_the_reference_answers_get_their_marks():
    [file] = real_traces("../reference/answers.json")
    for case in json.loads(Path(file).read_text(encoding="utf-8")):
        question = two_state().question(case["asks"], case.get("given"), case.get("using", ()))
        mark = question.mark(case["answer"])
        assert (mark.status, mark.line) == (case["status"], case.get("line", mark.line)), case
        assert (0 < mark.score < 1) == case.get("follows", False), case


@pytest.mark.parametrize(("tolerance", "inside"), [("1%", 0.01), (0.05, 0.05), ("0.01%", 1e-4)])
def test_the_tolerance_is_relative(tolerance, inside):
    question = two_state().question("lolp", PLANT | {"B": 2}, tolerance=tolerance)
    for side in (-1, 1):
        assert question.mark(LOLP * (1 + 0.99 * side * inside)).status == "right"
        assert question.mark(LOLP * (1 + 1.01 * side * inside)).status == "wrong"


def test_a_value_below_the_range_of_floats():
    question = two_state().question("lolp", {"a": 1, "b": 1, "g": 3, "d": 1, "B": 4000})
    assert question.mark("6.44e-870").status == "right"  # That is exp(−2000)/4.
    assert question.mark("0").status == question.mark("6.44e-871").status == "wrong"


def test_other_models_agree_with_the_numeric_solver():
    fleet = on_off_sources(4, deficit=2).question("lolp", {"a": 1, "b": 1, "g": 2, "d": 3, "B": 5})
    truth = lk.lolp(lk.on_off_sources(4, a=1, b=1, g=2, d=3), 5)
    assert fleet.mark(f"LOLP = {truth:.3g}") and fleet.mark(f"{1.1 * truth:.3g}").status == "wrong"
    cycle = lk.symbolic.derive([["-μ", "μ", 0], [0, "-μ", "μ"], ["μ", 0, "-μ"]], ["-d", 0, "g"])
    assert cycle.question("decay_rate").mark("λ = μ(g - d)/(gd)")
    assert cycle.question("decay_rate").mark("mu/g - mu/d").status == "wrong"


def test_feedback_says_how_lines_were_read_and_keeps_the_answer(lolp):
    mark = lolp.mark("λ = 2.5\nNow for the formula.\nLOLP = 1/(4e^5 - 1)")
    assert mark.reading == (
        "Line 1: lambda = 2.5",
        "Line 2: passed over as prose",
        "Line 3: LOLP = 1/(4*exp(5) - 1)",
    )
    assert "follows from it" in mark.feedback
    for text in (repr(mark), mark._repr_html_(), repr(lolp), lolp._repr_html_()):
        assert "126" not in text and "1.5" not in text
    assert float(lolp.answer) == pytest.approx(LOLP, rel=1e-14)


def test_feedback_says_how_to_mend_a_formula_with_two_readings(lolp):
    assert "brackets or a *" in lolp.mark("1/4e^3").feedback


def test_answers_need_not_be_text(lolp):
    assert lolp.mark(LOLP) and lolp.mark(1 / (4 * sp.exp(3) - 1)) and lolp.mark(b"0.0126")
    assert lolp.mark(None).status == lolp.mark(math.nan).status == "incomplete"


@pytest.mark.parametrize(
    "answer",
    [
        "1+" * 10**6,
        "(" * 3000,
        "x = 1\n" * 3000,
        "exp(exp(exp(9)))",
        "1e999999999",
        "\0\ud800",
        "1/0",
    ],
    ids=range(7),
)
@pytest.mark.sampled
def test_hostile_answers_are_not_right(lolp, answer):
    assert lolp.mark(answer).status in ("unclear", "incomplete", "wrong")


WORDS = "LOLP λ Δ B = ≈ < , ; ( ) + - / ^ e ln so is not if and or the \\frac{ } $ \n 0.5 3 17% x"


@settings(max_examples=150)
@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=12))
def test_no_jumble_without_the_value_is_right(lolp, words):
    mark = lolp.mark(" ".join(words))
    assert mark.status != "right" and "could not be read." not in mark.feedback
    assert "<math" in mark._repr_html_() or mark.status in mark._repr_html_().lower()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"asks": "lolp", "given": PLANT}, "also needs a value for B"),
        ({"asks": "lolp", "given": PLANT | {"B": 1, "h": 1}}, "'h' is not one of"),
        ({"asks": "lolp", "given": PLANT | {"B": -1}}, "B must be positive"),
        ({"asks": "drift", "given": PLANT | {"g": 1}}, "g - d must be positive"),
        ({"asks": "prefactor", "given": PLANT | {"d": 2.5}}, "must be positive"),
        ({"asks": "size", "given": PLANT | {"delta": 0.5}}, "must not exceed"),
        ({"asks": "size", "given": PLANT | {"d": 2.5, "delta": 0.01}}, "floor"),
        ({"asks": "lolp", "using": ["lolp"]}, "what the question asks for"),
        ({"asks": "lolp", "using": "Delta"}, "must be a list"),
        ({"asks": "lolp", "tolerance": 1}, "under 100%"),
        ({"asks": "pi"}, "is a list"),
        ({"asks": "wind"}, "unknown"),
    ],
)
def test_a_question_without_an_answer_is_refused(arguments, message):
    with pytest.raises(lk.InputError, match=message):
        two_state().question(**arguments)


def test_questions_and_marks_can_go_to_other_processes(lolp):
    copy = pickle.loads(pickle.dumps(lolp))
    assert pickle.loads(pickle.dumps(copy.mark("0.0126"))) == lolp.mark("0.0126")


def test_jupyter_typesets_results_and_shortens_refusals(lolp):
    mark, verdict = lolp.mark("<b>LOLP = 1/(4e^3)</b>"), two_state().check("lambda = a/d - b/g")
    assert "<b>LOLP" not in mark._repr_html_() and "<mfrac>" in verdict._repr_html_()
    with pytest.raises(lk.InputError) as caught:
        two_state().check("lolp = ")
    assert caught.value._render_traceback_() == [f"InputError: {caught.value}"]
