import runpy

import nbformat
import pytest
from support import ROOT

from lolpkit.symbolic.checking import claims

FOLDER = ROOT / "derivations"
LESSONS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.long] if "paper" in path.stem else [])
    for path in sorted(FOLDER.glob("[0-9]*.py"))
]


@pytest.fixture(autouse=True)
def _as_a_script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(claims, "_SECONDS", 60)  # A slow machine must reach the same verdicts.


@pytest.mark.parametrize("script", LESSONS)
@pytest.mark.sampled
def test_a_lesson_is_proved_and_its_files_are_current(script):
    lesson = runpy.run_path(str(script))["lesson"]
    for name, text in lesson.files().items():
        assert (FOLDER / name).read_text(encoding="utf-8") == text, "run: make derivations"
    assert lesson.figures and all((FOLDER / name).exists() for name in lesson.figures)
    nbformat.validate(nbformat.read(FOLDER / "notebooks" / f"{script.stem}.ipynb", 4))


def test_a_false_formula_or_a_solution_that_answers_nothing_stops_a_lesson():
    lesson = runpy.run_path(str(FOLDER / "lesson.py"))["Lesson"]("0_test.py", "A test")
    lesson.run("import lolpkit as lk; forms = lk.symbolic.two_state()")
    with pytest.raises(AssertionError, match="refuted"):
        lesson.say(r"$$\pi_0 = \frac{a}{a + b}$$")
    with pytest.raises(AssertionError, match="incomplete"):
        lesson.exercise("Find it.", 'forms.question("pi_0")', "", "$$a pi_0 = b pi_1$$")


def test_an_exercise_marks_itself_in_its_notebook():
    cells = nbformat.read(FOLDER / "notebooks" / "1_the_model.ipynb", 4).cells
    setup, *others = (cell.source for cell in cells if cell.cell_type == "code")
    exec(setup, names := {})
    answer, mark = next(x for x in others if x.startswith("answer")).rsplit("\n", 1)
    for text, status in (("", "incomplete"), ("25%", "right"), ("3/4", "wrong")):
        exec(answer.replace("\n", f"\n{text}", 1), names)
        assert eval(mark, names).status == status
