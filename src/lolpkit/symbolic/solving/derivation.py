"""Hold a derivation as a list of checked steps, and print it as text, Markdown or LaTeX."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.evaluation.evaluators import DERIVED, Origin
from lolpkit.symbolic.printing import documents, latex
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import plain

# A step whose name starts like this only defines a part, such as u_1, of a later formula.
PART = "Part "
_DOCUMENTS = {None: documents.section, "article": documents.article, "beamer": documents.beamer}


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
        Why it holds. It is empty for a step that only names a part of a later formula.
    check : str
        The independent check that it passed, or "" if that would tell a reader nothing.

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

    ``reason`` says why the step holds, and ``check`` says what the residuals test, unless
    that would only repeat the step.
    """
    if not all(map(Domain().is_zero, residuals)):
        raise AccuracyError(
            f"the step {name!r} could not be confirmed" + f" ({check})" * bool(check)
        )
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

    def select(self, *steps: int | str) -> "Derivation":
        """Return a derivation of the chosen steps only, in their original order.

        Parameters
        ----------
        *steps : int or str
            Each is a step's number as printed, a range such as "3-5", or a step's name. The first
            words of a name, such as "Exponent", choose every step that starts with them.

        Returns
        -------
        Derivation
            It also keeps the parts, such as u_1, that the chosen formulas use. A note names each
            other step that is left out although it defines a name that they use.

        Raises
        ------
        InputError
            If nothing is chosen, or there is no such step.

        Examples
        --------
        >>> import lolpkit as lk
        >>> chosen = lk.symbolic.two_state().derivation.select("2-3", "LOLP")
        >>> [step.name for step in chosen.steps]
        ['Stationary law', 'Drift', 'LOLP']
        """
        if not steps:
            raise InputError("steps: choose at least one")
        names = [step.name for step, _ in with_parts(self)]
        chosen = {name for choice in steps for name in _chosen(str(choice).strip(), names)}
        kept: list[Step] = []
        used: set[sp.Basic] = set()
        for step in reversed(self.steps):
            if step.name in chosen or (step.name.startswith(PART) and step.equation.lhs in used):
                kept.insert(0, step)
                used |= step.equation.atoms(sp.Symbol)
        return replace(self, steps=tuple(kept), notes=(*self.notes, *_left_out(self.steps, kept)))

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
        blocks = [self.title, *self.notes]
        for k, (step, parts) in enumerate(with_parts(self), 1):
            first, *rest = (
                f"     {plain(x.lhs)} = {plain(x.rhs)}" for x in (step.equation, *parts)
            )
            blocks += [f"{k}. {step.name}. {step.reason}", first]
            blocks += ["   where", *rest] if rest else []
            blocks += [f"   Checked: {step.check}."] if step.check else []
        return "\n\n".join(blocks)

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
        blocks = [f"## {_escaped(self.title)}", *map(_escaped, self.notes)]
        for k, (step, parts) in enumerate(with_parts(self), 1):
            first, *rest = (f"$$\n{latex.latex(x)}\n$$" for x in (step.equation, *parts))
            blocks += [f"**{k}. {_heading(step.name)}.** {_escaped(step.reason)}", first]
            blocks += ["where", *rest] if rest else []
            blocks += [f"*Checked: {_escaped(step.check)}.*"] if step.check else []
        return "\n\n".join(blocks)

    def latex(self, document: Literal["article", "beamer"] | None = None) -> str:
        r"""Return the derivation as LaTeX, for a paper, a handout or slides.

        Parameters
        ----------
        document : {"article", "beamer"}, optional
            The class of a whole document, which pdflatex compiles as it stands.

        Returns
        -------
        str
            That document, or by default a section for one of your own that loads amsmath.

        Raises
        ------
        InputError
            If ``document`` is neither of those.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.symbolic.on_off_decay_rate().latex().endswith(r"\end{enumerate}")
        True
        >>> lk.symbolic.on_off_decay_rate().latex("beamer").endswith(r"\end{document}")
        True
        """
        if document not in tuple(_DOCUMENTS):
            raise InputError(f'document: must be "article" or "beamer", not {brief(document)}')
        names = {x.name for step in self.steps for x in step.equation.atoms(sp.Symbol)}
        steps = []
        for step, parts in with_parts(self):
            blocks = [latex.sentence(step.reason, names), latex.displayed(step.equation)]
            blocks += ["where", *map(latex.displayed, parts)] if parts else []
            if step.check:
                blocks.append(rf"\emph{{Checked: {latex.sentence(step.check, names)}.}}")
            steps.append((latex.sentence(step.name, names), "\n".join(blocks)))
        title, *notes = (latex.sentence(x, names) for x in (self.title, *self.notes))
        return _DOCUMENTS[document](title, notes, steps)

    __str__, _repr_markdown_ = text, markdown


def with_parts(derivation: Derivation) -> Iterator[tuple[Step, list[sp.Rel]]]:
    """Yield each step that is printed with a number, and the parts that it is the first to use."""
    parts: list[sp.Rel] = []
    for step in derivation.steps:
        if step.name.startswith(PART):
            parts.append(step.equation)
        else:
            yield step, parts
            parts = []


def _left_out(steps: Iterable[Step], kept: list[Step]) -> list[str]:
    """Return a note on the steps that are not kept but define a name in use, if there are any."""
    text = " ".join(
        f"{step.reason} {plain(step.equation.lhs)} {plain(step.equation.rhs)}" for step in kept
    )
    wanted = {spelling(word) for word in re.findall(r"[^\W\d]\w*", text)}
    wanted -= {name for step in kept for name in _defined(step)}
    missing = [x.name for x in steps if not x.name.startswith(PART) and wanted & _defined(x)]
    note = f"Steps that are left out define some of the names below: {'; '.join(missing)}."
    return [note] if missing else []


def _defined(step: Step) -> set[str]:
    """Return the names that stand alone on the left of a step, such as p for p(z)."""
    left = step.equation.lhs
    sides = left.args if isinstance(left, sp.Tuple) else [left]
    names = (x for x in sides if isinstance(x, sp.Symbol | AppliedUndef))
    return {spelling(x.name) for x in names if not x.is_positive}  # B is a variable.


def _chosen(choice: str, names: list[str]) -> list[str]:
    """Return the names of the steps that a number, a range or the first words of a name choose."""
    if numbers := re.fullmatch(r"(\d{1,6})(?:\s*[-–]\s*(\d{1,6}))?", choice):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        found = names[first - 1 : last] if first >= 1 and last <= len(names) else []
    else:
        start = f"{spelling(choice)} ".lower()
        found = [name for name in names if name == choice] or [
            name for name in names if f"{spelling(name)} ".lower().startswith(start)
        ]
    if not found:
        listed = ", ".join(f"{k} {name}" for k, name in enumerate(names, 1))
        raise InputError(f"steps: {brief(choice)} is not among the steps, which are {listed}")
    return found


def _heading(name: str) -> str:
    """Return a step's name escaped for Markdown, except for an underscore inside a word."""
    return re.sub(r"(?<=[^\W_])\\_(?=[^\W_])", "_", _escaped(name))


def _escaped(text: str) -> str:
    """Return the text with a backslash before whatever Markdown would read as markup."""
    return re.sub(r"[\\*_<`$]|(?<=\])\(", r"\\\g<0>", text.replace("\n", " "))
