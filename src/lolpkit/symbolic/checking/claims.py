"""Prove or refute a claim, or find the first wrong line of a solution, and word the verdict."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, Literal

import mpmath
import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.algebra.ratios import time_limit
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.constants import with_constants
from lolpkit.symbolic.checking.general import GeneralClaim
from lolpkit.symbolic.checking.judge import Finding, Judge
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.reader import read_statements
from lolpkit.symbolic.checking.scope import NoValues, Scope, entries, of_model, unbound_symbols
from lolpkit.symbolic.checking.shapes import shape_finding
from lolpkit.symbolic.checking.statements import Link, Statement, without_implied
from lolpkit.symbolic.checking.vocabulary import PastTheLast, Vocabulary
from lolpkit.symbolic.evaluation.evaluators import exact
from lolpkit.symbolic.parsing.matrices import WrongShape
from lolpkit.symbolic.parsing.operators import SHAPES, Relation, need_of_power
from lolpkit.symbolic.printing.mathml import SIGNS, inline_mathml
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.abbreviations import parts_of
from lolpkit.symbolic.solving.derivation import Derivation
from lolpkit.symbolic.solving.model import exact_number
from lolpkit.symbolic.solving.quantities import Quantities

_SECONDS = 3  # One statement may take this long, once the quantities in it are derived.


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `Forms.check` found. It is true only if the claim is proved.

    A claim is proved only by exact algebra, and refuted only by rigorous values at an exact point.

    Attributes
    ----------
    quantity : str
        The left side, or the name of the quantity that the claim is about.
    status : {"proved", "refuted", "undecided"}
        The finding.
    reason : str
        The grounds for it, in words.
    counterexample : dict or None
        A value for each symbol, at which the claim fails.
    ratio : sympy.Expr or None
        Of a wrong formula to the true one, where that is simple.
    reading : str
        How the text was read, with every condition that the verdict rests on.
    line : int or None
        The first line that is wrong or, if none is, that is undecided. Lines count from 1.

    Examples
    --------
    >>> import lolpkit as lk
    >>> verdict = lk.symbolic.two_state().check("floor = Delta/d")
    >>> bool(verdict), verdict.ratio
    (False, -1)
    """

    quantity: str
    status: Literal["proved", "refuted", "undecided"]
    reason: str
    counterexample: dict[str, sp.Rational] | None = None
    ratio: sp.Expr | None = None
    reading: str = ""
    line: int | None = None
    _typeset: str = field(default="", compare=False)  # This is the HTML of the claims judged.

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        ratio = "" if self.ratio is None else f" The claim is the truth times {plain(self.ratio)}."
        return f"{self.status}: {self.reason}.{ratio}\nRead as: {self.reading}"

    def _repr_html_(self) -> str:
        """Return the verdict as HTML with the claims typeset, for Jupyter."""
        finding, _, reading = repr(self).removeprefix(f"{self.status}: ").partition("\n")
        heading = f"<p><b>{self.status}</b>: {escape(finding)}</p>"
        return f"{self._typeset}{heading}<p><small>{escape(reading)}</small></p>"


def check_claim(
    quantities: Quantities,
    claim: str,
    formula: sp.Expr | str | None,
    derivation: Callable[[], Derivation],
) -> Verdict:
    """Return the verdict on a text, or on "claim = formula" if a formula is given.

    ``derivation`` is called only if the text may name one of its parts, such as u_1.
    """
    if not (formula is None or isinstance(formula, sp.Basic | str | list | tuple)):
        formula = exact_number(formula, "formula")  # Its printed form may have been rounded.
    try:
        return _check(quantities, claim, formula, derivation)
    except (RecursionError, OverflowError, MemoryError):
        raise InputError("claim: is too large or too deeply nested to be checked") from None


def _check(
    quantities: Quantities,
    claim: str,
    formula: sp.Expr | str | None,
    derivation: Callable[[], Derivation],
) -> Verdict:
    """Return the verdict, with a note if numbering the states from 1 would change it."""
    parts = parts_of(derivation()) if re.search(r"u(_\{?\d|[₁-₉])", f"{claim} {formula}") else {}
    vocabulary, papers = (Vocabulary(quantities, parts, first) for first in (0, 1))
    try:
        try:
            statements = _statements(claim, formula, vocabulary)
        except PastTheLast as error:  # Only the paper's numbering has that state.
            try:
                statements, vocabulary = _statements(claim, formula, papers), papers
            except InputError:
                raise error from None
        verdict = _of_statements(statements, vocabulary)
    except WrongShape as error:
        raise InputError(f"{error}{vocabulary.lists_used()}") from None
    if vocabulary is papers:
        note = "the states are numbered from 1, as in the paper"
        verdict = replace(verdict, reading=f"{verdict.reading}; {note}")
    elif (
        vocabulary.may_be_papers
        and min(vocabulary.states, default=0)
        and verdict.status != "undecided"
    ):
        with suppress(InputError, NoClosedFormError), time_limit(_SECONDS / 4):
            other = _of_statements(_statements(claim, formula, papers), papers)
            if other.status != "undecided" and other.line != verdict.line:
                outcome = "true" if other else "false"
                outcome += f" at line {other.line}" if other.reason.startswith("line") else ""
                note = f"numbered from 1, as in the paper, it would be {outcome}"
                reason = f"{verdict.reason}. The states are numbered from 0 here; {note}"
                verdict = replace(verdict, reason=reason)
    if verdict.status == "undecided":
        text = claim if formula is None else f"{claim} = {formula}"
        verdict = replace(verdict, reason=verdict.reason + _way_to_search(text, quantities))
    reading = re.sub(r"\b1(0{7,})\b", lambda m: f"10^{len(m[1])}", verdict.reading)
    standing = of_model(quantities.model)
    return replace(verdict, reading=f"{reading}. The model has {standing}" if standing else reading)


def _way_to_search(text: str, quantities: Quantities) -> str:
    """Return a sentence that points to the verifier, or "" if the verifier cannot read the text."""
    with suppress(InputError, NoClosedFormError), time_limit(_SECONDS / 4):
        # In a larger model, a, b, g and d do not mean what the verifier would take them to mean.
        if not GeneralClaim(text).is_about_two_states or len(quantities.model.rates) == 2:
            return ". `lolpkit verify --claim` searches random chains for a counterexample"
    return ""


def _statements(
    claim: str, formula: sp.Expr | str | None, vocabulary: Vocabulary
) -> list[Statement]:
    """Return the statements of the text, or of "claim = formula" if a formula is given."""
    if not isinstance(formula, sp.Expr):
        return read_statements(claim if formula is None else f"{claim} = {formula}", vocabulary)
    if unknown := {symbol.name for symbol in formula.free_symbols} - vocabulary.words.keys():
        raise InputError(f"formula: the name {brief(min(unknown))} is unknown")
    right = exact(formula).xreplace({x: vocabulary.symbol(x.name) for x in formula.free_symbols})
    needs: list[Relation] = []
    for part in sp.postorder_traversal(right):
        if isinstance(part, sp.log):
            needs.append(Relation(part.args[0], ">"))
        elif part.is_Pow:
            needs += need_of_power(*part.args)

    def with_needs(link: Link) -> Link:
        is_ours = link.relation.right == right
        return link._replace(needs=tuple(dict.fromkeys((*link.needs, *needs)))) if is_ours else link

    # The formula gets a name, so that the text before it is read like any other.
    name = vocabulary.quantities.model.fresh("the_formula").name
    vocabulary.words[name] = lambda: right
    return [
        x._replace(claim=with_needs(x.claim), conditions=tuple(map(with_needs, x.conditions)))
        for x in read_statements(f"{claim} = {name}", vocabulary)
    ]


def _of_statements(statements: list[Statement], vocabulary: Vocabulary) -> Verdict:
    """Return the verdict on the first refuted statement, or else the first undecided one.

    If all are proved, return one verdict that says so.
    """
    verdicts, impossible = list[Verdict](), None
    signed = [*vocabulary.quantities.model.symbols.values(), vocabulary.quantities.solution.B]
    for whole in with_constants(statements, vocabulary):
        statement = without_implied(whole, signed)
        if impossible and statement.line != impossible[0]:
            break
        try:
            # After an undecided line only a refutation matters.
            seconds = _SECONDS if all(verdicts) else _SECONDS / 5
            verdict = verdict_on(_with_size(statement, vocabulary), vocabulary, seconds)
        except NoValues as error:  # The other half of an "iff" may still refute it.
            impossible = impossible if statement.may_be_empty else (statement.line, error)
            continue
        if not verdict:
            prefix = f"line {statement.line}: " if statements[-1].line > statements[0].line else ""
            verdict = replace(verdict, reason=prefix + verdict.reason, line=statement.line)
        if verdict.status == "refuted":
            return verdict
        verdicts.append(verdict)
    if impossible:
        raise InputError(str(impossible[1]))
    if not verdicts:
        raise InputError("claim: no values meet all its conditions")
    if len(verdicts) == 1 or not all(verdicts):
        return min(verdicts, key=bool)
    reading = "; ".join(verdict.reading for verdict in verdicts)
    typeset = "".join(verdict._typeset for verdict in verdicts)
    reason = f"each of its {len(verdicts)} steps is"
    return replace(verdicts[0], reason=reason, reading=reading, _typeset=typeset)


def _with_size(statement: Statement, vocabulary: Vocabulary) -> Statement:
    """Return the statement with B read as the size, if it is an equation such as B = f(δ).

    It is returned unchanged if anything else in it depends on B.
    """
    s, ((left, sign, right), needs, _) = vocabulary.quantities.solution, statement.claim
    if sign != "=" or s.B not in statement.chain:
        return statement
    rest = [side for side in statement.chain if side != s.B]
    rest += [side for link in statement.conditions for side in link.relation[::2]]
    with suppress(NoClosedFormError):
        used = Meanings(vocabulary).in_full(sp.Tuple(*sp.flatten(rest))).free_symbols
        if s.delta not in used or s.B in used:
            return statement
    size = vocabulary.stand_in("size")
    left, right, *chain = (
        size if side == s.B else side for side in (left, right, *statement.chain)
    )
    return statement._replace(claim=Link(Relation(left, sign, right), needs), chain=chain)


def verdict_on(statement: Statement, vocabulary: Vocabulary, seconds: float) -> Verdict:
    """Return the verdict on one statement, which is undecided if it takes over ``seconds``."""
    left, sign, right = statement.claim.relation
    names = [vocabulary.name_of(side) if sign == "=" else None for side in statement.chain[:2]]
    quantity = names[0] or names[1] or plain(statement.chain[0])
    # The wording of a refutation sets a quantity's true value against the formula claimed for it.
    is_first_link = [left, right] == statement.chain[:2]
    truth = next((k for k in (0, 1) if names[k] and is_first_link), None)

    scope = Scope(statement, Meanings(vocabulary))
    scope.meanings.look_up(statement.chain)
    entry, bound = "", set[sp.Symbol]()
    try:
        with time_limit(seconds):
            if sign in SHAPES:
                findings = [shape_finding(scope)]
            else:
                cases, pairs = scope.cases(), entries(left, right)
                findings = [Judge(Relation(x, sign, y), scope).finding(cases) for x, y in pairs]
        found = min(findings, key=lambda f: ("refuted", "undecided", "proved").index(f.status))
        if found.point is not None:
            bound = _only_bound(scope)
            places = _places(left if isinstance(left, list) else right, vocabulary.first)
            entry = list(places)[findings.index(found)]
    except ZeroDivisionError:
        raise InputError("formula: divides by something that is always zero") from None
    except NoClosedFormError as error:
        found = Finding("undecided", str(error))
    if found.status == "refuted" and statement.doubt:
        found = Finding("undecided", statement.doubt)
    typeset = f"<p>{inline_mathml(left)} {escape(SIGNS.get(sign, sign))} {inline_mathml(right)}</p>"
    verdict = Verdict(
        quantity, found.status, found.reason, reading=scope.reading(), _typeset=typeset
    )
    with time_limit(_SECONDS / 10):
        return verdict if found.point is None else _refutation(verdict, found, truth, entry, bound)


def _only_bound(scope: Scope) -> set[sp.Symbol]:
    """Return the symbols that the statement has only as the variable of a limit or an integral."""
    bound = set(scope.meanings.bound)
    for link in (scope.statement.claim, *scope.statement.conditions) if bound else ():
        for side in sp.flatten(link.relation[::2]):
            bound -= unbound_symbols(scope.meanings.in_full(side))
    return bound


def _places(value: Any, first: int) -> Iterator[str]:
    """Yield the indices of each entry of a nested list, such as "0, 1", or "" for a formula."""
    if not isinstance(value, list):
        yield ""
        return
    for k, item in enumerate(value, first):
        yield from (f"{k}, {rest}" if rest else str(k) for rest in _places(item, first))


def _refutation(
    verdict: Verdict, found: Finding, truth: int | None, entry: str, bound: set[sp.Symbol]
) -> Verdict:
    """Return the verdict with its counterexample, and the values there put into words.

    ``truth`` says which side, 0 or 1, is the quantity that the claim is about, if either is.
    ``entry`` holds the indices of the entry that fails, if the sides are lists. The words leave
    out the symbols in ``bound``, whose values do not matter.
    """
    *sides, gap = (str(x) if isinstance(x, sp.Basic) else mpmath.nstr(x, 10) for x in found.numbers)
    is_finite, ratio = not any(side.is_infinite for side in found.sides), None
    evidence = f"the left side is {sides[0]} and the right side is {sides[1]}"
    if truth is not None:
        evidence = f"the claim gives {sides[1 - truth]} and the truth is {sides[truth]}"
        ratio = _simple_ratio(found.sides[1 - truth], found.sides[truth]) if is_finite else None
    if found.reason:  # It names the derivative that a claim about a shape rests on.
        evidence = f"{found.reason} is {sides[0]}"
    elif found.numbers[2] and is_finite:
        evidence += f"; they differ by {gap.lstrip('-')}"
    values = {symbol.name: value for symbol, value in (found.point or {}).items()}
    free = ((x, value) for x, value in (found.point or {}).items() if x not in bound)
    where = ", ".join(f"{x.name} = {_shortly(value)}" for x, value in free)
    reason = f"at {where} {evidence}" if where else evidence
    reason = f"in entry [{entry}], {reason}" if entry else reason
    return replace(verdict, reason=reason, counterexample=values, ratio=ratio)


def _shortly(value: sp.Expr) -> str:
    """Return a value as text, rounded to six digits if it is a very long fraction."""
    is_long = value.is_Rational and max(abs(value.p), value.q) > 10**15
    return f"about {value.evalf(6)}" if is_long else str(value)


def _simple_ratio(claimed: sp.Expr, truth: sp.Expr) -> sp.Expr | None:
    """Return claimed/truth if that simplifies to a short formula, and otherwise None."""
    try:
        alike = (claimed / truth).replace(sp.exp, lambda u: sp.exp(tidy(u)))
        ratio = tidy(alike)
    except (NoClosedFormError, ZeroDivisionError):
        return None
    return ratio if truth != 0 and ratio != 0 and sp.count_ops(ratio) <= 8 else None
