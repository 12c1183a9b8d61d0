"""Offer a question that marks answers, and the mark that it gives."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.support.scalars import Number
from lolpkit.symbolic.algebra.ratios import time_left, time_limit
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.vocabulary import PastTheLast
from lolpkit.symbolic.marking import prose
from lolpkit.symbolic.marking.chains import read_chains
from lolpkit.symbolic.marking.grading import Grade, Grader, unclear
from lolpkit.symbolic.marking.numerals import spellings
from lolpkit.symbolic.marking.readings import Reading, readings
from lolpkit.symbolic.marking.task import Task, read_asked, read_task, vocabulary_of
from lolpkit.symbolic.marking.values import shown
from lolpkit.symbolic.printing.mathml import inline_mathml
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.model import SymbolicModel
from lolpkit.symbolic.solving.quantities import Quantities

_SECONDS = 5  # One answer may take this much processor time.
_LONGEST = 20_000  # An answer may have this many characters, and a line a fifth as many.


@dataclass(frozen=True, repr=False)
class Mark:
    """What `Question.mark` found. It is true only if the answer is right.

    Attributes
    ----------
    status : {"right", "wrong", "incomplete", "unclear"}
        An "incomplete" answer has nothing false, but does not answer the question. An "unclear"
        one needs a person to look at it.
    score : float
        1 if right, 0.5 if one line is wrong and the rest follows from it, and otherwise 0.
    line : int or None
        The first wrong line, or the one that made the answer unclear. Lines count from 1.
    feedback : str
        Sentences for the student. They never state the right answer.
    slip : str or None
        The usual mistake that explains a wrong answer, such as "with a and b swapped".
    reading : tuple of str
        How each line was read, or that it was passed over as prose.

    Examples
    --------
    >>> import lolpkit as lk
    >>> mark = lk.symbolic.two_state().question("decay_rate").mark("λ = b/d - a/(g - d)")
    >>> mark.feedback
    'That is not right. This is what you get with a and b swapped.'
    """

    status: Literal["right", "wrong", "incomplete", "unclear"]
    score: float
    line: int | None
    feedback: str
    slip: str | None = None
    reading: tuple[str, ...] = ()
    _reading_html: tuple[str, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return "\n".join([f"{self.status}, score {self.score:g}. {self.feedback}", *self.reading])

    def _repr_html_(self) -> str:
        """Return the mark as HTML with typeset formulas, for Jupyter and for feedback pages."""
        lines = "".join(f"<li>{line}</li>" for line in self._reading_html)
        more = re.sub(r"^That is (not )?right\. ?", "", self.feedback)
        heading = f"<p><b>{self.status.title()}.</b> {escape(more)}</p>"
        return heading + (f"<p>How the answer was read:</p><ul>{lines}</ul>" if lines else "")


class Question:
    """A question about a model, which marks answers to it. `Forms.question` makes one.

    Examples
    --------
    >>> import lolpkit as lk
    >>> question = lk.symbolic.two_state().question("drift", given=dict(a=2, b=1, g=3, d=1))
    >>> question
    Find drift to within 1%, given a = 2, b = 1, g = 3, d = 1.
    >>> float(question.answer)
    1.0
    """

    def __init__(
        self,
        quantities: Quantities,
        asks: str,
        given: Mapping[str, Number] | None,
        using: Iterable[str],
        tolerance: Number,
    ) -> None:
        self._task = read_task(quantities, asks, given, using, tolerance)

    def __reduce__(self) -> tuple[Any, ...]:
        task = self._task
        given = task.given and {x.name: value for x, value in task.given.items()}
        return _restored, (task.quantities.model, task.asks, given, task.using, task.tolerance)

    @property
    def answer(self) -> sp.Expr:
        """The right answer: a number of 30 digits, or a formula in the parameters."""
        task = self._task
        if task.given is not None:
            return task.truth
        vocabulary = vocabulary_of(task.quantities)
        asked = read_asked(task.asks, vocabulary)
        name = vocabulary.name_of(asked)
        is_plain = name is not None and asked == vocabulary.stand_in(name)
        formula = (
            task.quantities.full(str(name)) if is_plain else Meanings(vocabulary).in_full(asked)
        )
        return formula.xreplace(task.quantities.model.as_given)

    def mark(self, answer: object) -> Mark:
        """Return the mark for a student's answer. No answer makes this raise an error.

        Parameters
        ----------
        answer : str
            The answer as the student wrote it, in plain text, Unicode or LaTeX. It may have several
            lines, and sentences between the formulas. A number or a SymPy formula also works.

        Returns
        -------
        Mark
            Its status is "unclear" wherever a mark could be unjust.

        Examples
        --------
        >>> import lolpkit as lk
        >>> given = {"a": 2, "b": 1, "g": 3, "d": 1, "B": 2}
        >>> question = lk.symbolic.two_state().question("lolp", given)
        >>> question.mark("So the LOLP is about 1.26%").status
        'right'
        """
        try:
            with time_limit(_SECONDS):
                grade, lines = _graded(_text_of(answer), self._task)
                if time_left() < 0:  # Some formula may have been passed over for lack of time.
                    raise NoClosedFormError("the algebra takes too long")
        except NoClosedFormError:
            grade, lines = unclear("it is too hard to check in the time allowed"), []
        except Exception:  # Whatever went wrong, it must not stop the marking of a class.
            grade, lines = unclear("it could not be read"), []
        texts, html = (tuple(line[k] for line in lines) for k in (0, 1))
        return Mark(grade.status, grade.score, grade.line, grade.feedback, grade.slip, texts, html)

    def _words(self, formula: Any) -> str:
        """Return the question as a sentence, with each parsed formula written by ``formula``."""
        task = self._task
        vocabulary = vocabulary_of(task.quantities)
        asked = formula(read_asked(task.asks, vocabulary), task.asks)
        if task.given is None:
            names = [*sorted(map(str, task.variables), key=str.swapcase), *task.using]
            listed = ", ".join(formula(sp.Symbol(name), name) for name in names)
            return f"Give {asked} as a formula in {listed}." if names else f"Give {asked} exactly."
        pairs = (f"{formula(x, x.name)} = {number_text(v)}" for x, v in task.given.items())
        values = f", given {', '.join(pairs)}" if task.given else ""
        precision = f"to within {shown(100 * task.tolerance)}%" if task.tolerance else "exactly"
        return f"Find {asked} {precision}{values}."

    def __repr__(self) -> str:
        return self._words(lambda _, text: text)

    def _repr_html_(self) -> str:
        """Return the question as HTML with typeset formulas, for Jupyter."""
        return f"<p>{self._words(lambda expr, _: inline_mathml(expr))}</p>"


def number_text(value: sp.Rational) -> str:
    """Return an exact number as a decimal if that is short, and otherwise as a fraction."""
    text = shown(value.evalf(20), 12)
    return text if sp.Rational(text) == value else plain(value)


def _restored(model: SymbolicModel, *arguments: Any) -> Question:
    """Return a question that was pickled, whose formulas are derived again."""
    return Question(Quantities(model), *arguments)


def _text_of(answer: object) -> str:
    """Return an answer as text. None and NaN, as in an empty cell of a table, are no answer."""
    if answer is None or (isinstance(answer, float) and answer != answer):
        return ""
    if isinstance(answer, bytes):
        return answer.decode("utf-8", "replace")
    return plain(answer) if isinstance(answer, sp.Basic) else str(answer)


def _graded(text: str, task: Task) -> tuple[Grade, list[Reading]]:
    """Return the grade and the readings of a text, whose numbers may be read in several ways."""
    if len(text) > _LONGEST or max(map(len, text.splitlines()), default=0) > _LONGEST // 5:
        return unclear("it is too long to be checked"), []
    if not text.strip():
        return Grade("incomplete", "No answer was given."), []
    found = [_in_either_numbering(version, task) for version in spellings(text)]
    order = ("right", "unclear", "wrong", "incomplete")
    return min(found, key=lambda result: order.index(result[0].status))


def _in_either_numbering(text: str, task: Task) -> tuple[Grade, list[Reading]]:
    """Return the grade and the readings. States may count from 0 or, as in the paper, from 1."""
    try:
        grade, lines, states = _in_numbering(text, task, 0)
    except PastTheLast:
        return _in_numbering(text, task, 1)[:2]
    if grade.status != "right" and min(states, default=0):
        other = _in_numbering(text, task, 1)[0]
        if other.status == "right":
            return unclear("it is right if the states are numbered from 1, and not from 0"), lines
    return grade, lines


def _in_numbering(text: str, task: Task, first: int) -> tuple[Grade, list[Reading], set[int]]:
    """Return the grade, the readings and the state numbers used, counting states from ``first``."""
    vocabulary = vocabulary_of(task.quantities, first)
    vocabulary.release_unused(text)
    pieces = list(prose.pieces(text, vocabulary.words))
    chains = read_chains(pieces, task, vocabulary)
    states = set(vocabulary.states)
    return Grader(pieces, chains, task, vocabulary).grade(), readings(pieces, chains), states
