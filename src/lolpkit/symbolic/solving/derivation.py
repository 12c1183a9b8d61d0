"""Hold a derivation as a list of checked steps, and print it as text, Markdown or LaTeX."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.evaluation.evaluators import DERIVED, Origin
from lolpkit.symbolic.printing import latex
from lolpkit.symbolic.printing.text import plain


@dataclass(frozen=True)
class Step:
    """One step of a `Derivation`.

    Attributes
    ----------
    name : str
        What the step finds.
    equation : sympy.Eq
        The result.
    reason : str
        Why it holds.
    check : str
        The independent check that it passed.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.symbolic.on_off_decay_rate()["Decay rate"].check
    'with this w, every row vanishes'
    """

    name: str
    equation: sp.Rel
    reason: str
    check: str

    def __reduce__(self) -> tuple[Any, ...]:
        """SymPy would evaluate the equation on unpickling it, perhaps to False."""
        return _step, (self.name, self.equation.args, self.reason, self.check)


def _step(name: str, sides: tuple[sp.Basic, sp.Basic], reason: str, check: str) -> Step:
    """Return a step whose equation has these two sides, which SymPy does not evaluate."""
    return Step(name, sp.Eq(*sides, evaluate=False), reason, check)


def checked_step(
    name: str,
    sides: tuple[sp.Basic, sp.Basic],
    reason: str,
    check: str,
    residuals: Iterable[sp.Expr],
) -> Step:
    """Return the step, or raise `AccuracyError` unless every residual is proved to be zero.

    ``reason`` says why the step holds, and ``check`` says what the residuals test.
    """
    if not all(map(Domain().is_zero, residuals)):
        raise AccuracyError(f"the step {name!r} could not be confirmed ({check})")
    return _step(name, sides, reason, check)


@dataclass(frozen=True)
class Derivation:
    """Checked steps, in order. ``derivation[name]`` gives one, and printing gives `text`.

    Attributes
    ----------
    title : str
        What is derived.
    steps : tuple of Step
        In order.
    notes : tuple of str
        The assumptions, and what was out of reach.

    Examples
    --------
    >>> import lolpkit as lk
    >>> [step.name for step in lk.symbolic.on_off_decay_rate().steps]
    ['Eigenvalue equation', 'Eigenvector', 'Decay rate']
    """

    title: str
    steps: tuple[Step, ...]
    notes: tuple[str, ...] = ()
    _domain: Domain = field(default=Domain(), repr=False, compare=False)

    def __getitem__(self, name: str) -> Step:
        return {step.name: step for step in self.steps}[name]

    @property
    def result(self) -> sp.Expr:
        """The right side of the last step."""
        return self.steps[-1].equation.rhs

    def formula(self, name: str) -> sp.Expr:
        """Return the right side of a step, with the names that earlier steps define written out.

        Parameters
        ----------
        name : str
            The step's name.

        Returns
        -------
        sympy.Expr
            Ready for `evaluator`, which then refuses values that break the assumptions.

        Raises
        ------
        InputError
            If there is no such step.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.two_state().derivation.formula("Floor")
        -(-a*d + a*g - b*d)/(d*(a + b))
        """
        known: dict[sp.Basic, sp.Basic] = {}
        for step in self.steps:
            left, right = step.equation.lhs, step.equation.rhs.xreplace(known)
            if step.name == name:
                others = set().union(*(value.free_symbols for value in known.values()))
                DERIVED.setdefault(right, Origin(self._domain, frozenset(map(str, others))))
                return right
            pairs = zip(left, right, strict=True) if isinstance(left, sp.Tuple) else [(left, right)]
            known |= {x: value for x, value in pairs if x.is_Symbol and not x.is_positive}
        names = ", ".join(step.name for step in self.steps)
        raise InputError(f"name: {brief(name)} is not one of {names}")

    def text(self) -> str:
        """Return the derivation as plain text, for a terminal.

        Returns
        -------
        str
            Plain text, with numbered steps.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.on_off_decay_rate().text().splitlines()[0]
        'n identical on/off sources serving a total demand d'
        """
        steps = (
            f"{k}. {step.name}. {step.reason}\n\n"
            f"     {plain(step.equation.lhs)} = {plain(step.equation.rhs)}\n\n"
            f"   Checked: {step.check}."
            for k, step in enumerate(self.steps, 1)
        )
        return "\n\n".join([self.title, *self.notes, *steps])

    def markdown(self) -> str:
        """Return the derivation as Markdown, for a notebook or a web page.

        Returns
        -------
        str
            Markdown, with each equation as LaTeX between double dollar signs.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.on_off_decay_rate().markdown().count("$$")
        6
        """
        steps = (
            f"**{k}. {_heading(step.name)}.** {_escaped(step.reason)}\n\n"
            f"$$\n{latex.latex(step.equation)}\n$$\n\n*Checked: {_escaped(step.check)}.*"
            for k, step in enumerate(self.steps, 1)
        )
        return "\n\n".join([f"## {_escaped(self.title)}", *map(_escaped, self.notes), *steps])

    def latex(self) -> str:
        r"""Return the derivation as LaTeX, for a paper or a handout.

        Returns
        -------
        str
            A fragment for a document that loads amsmath.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.on_off_decay_rate().latex().endswith(r"\end{enumerate}")
        True
        """
        steps = (
            f"\\item \\textbf{{{latex.escaped(step.name)}.}} {latex.escaped(step.reason)}\n"
            f"{latex.displayed(step.equation)}\n\\emph{{Checked: {latex.escaped(step.check)}.}}"
            for step in self.steps
        )
        head = [
            f"\\section*{{{latex.escaped(self.title)}}}",
            *(rf"{{\raggedright {latex.escaped(x)}\par}}" for x in self.notes),
        ]
        return "\n\n".join([*head, "\\begin{enumerate}\\raggedright", *steps, "\\end{enumerate}"])

    __str__, _repr_markdown_ = text, markdown


def _heading(name: str) -> str:
    """Return a step's name escaped for Markdown, except for an underscore inside a word."""
    return re.sub(r"(?<=[^\W_])\\_(?=[^\W_])", "_", _escaped(name))


def _escaped(text: str) -> str:
    """Return the text with a backslash before whatever Markdown would read as markup."""
    return re.sub(r"[\\*_<`$]|(?<=\])\(", r"\\\g<0>", text.replace("\n", " "))
