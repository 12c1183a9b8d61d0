"""Follow the solving of an equation for z, from "det(zR − Q) = 0" to "z = 0 or z = λ".

The first equation picks out z, and is no claim. Each later one is claimed at every root of the
first. Each listed value is claimed to be a root, and the list to hold them all. All of these become
ordinary statements, with a value of z among their conditions.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, Protocol

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import time_limit
from lolpkit.symbolic.algebra.roots import factors, roots_of
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.definitions import Definitions
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.statements import Link, Statement
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.lines import ARROWS, LINKS, OPENERS, split
from lolpkit.symbolic.parsing.operators import Branch, Operator, Relation
from lolpkit.symbolic.parsing.parser import Parsed
from lolpkit.symbolic.parsing.tokens import KEYWORDS, Token, mark

_SECONDS = 3  # Finding the roots of one equation may take this long.
_JOINTS = ("or", ",", "and")


class Reader(Protocol):
    """What this module needs of the reader of a text."""

    vocabulary: Vocabulary
    definitions: Definitions
    assumed: list[Link]

    def move_to(self, line: int) -> None:
        """Make later errors name this line."""

    def formula(self, tokens: list[Token]) -> Parsed:
        """Return the tokens parsed as one formula."""

    def prepared(self, tokens: list[Token]) -> list[Token]:
        """Return the tokens with all notation and defined names written out."""


class Step(NamedTuple):
    """One equation or one list of values, with its line and the arrow before it."""

    line: int
    arrow: str
    tokens: list[Token]


def solving(lines: list[tuple[int, list[Token]]], z: str) -> tuple[int, list[Step]]:
    """Return how many of the first lines solve an equation for ``z``, and their steps.

    Return 0 and no steps unless they start with an equation and end with a list of values.
    """
    steps, found = list[Step](), (0, list[Step]())
    for count, (number, tokens) in enumerate(lines, 1):
        for arrow, clause in split(tokens, ARROWS):
            if not (clause := clause[clause[:1] == [mark(",")] :]):
                continue
            signs = {sign for sign, _ in split(clause, (*LINKS, *KEYWORDS, *OPENERS, *_JOINTS))}
            if steps and _is_list(clause, z) and signs <= {"", "=", *_JOINTS}:
                steps.append(Step(number, arrow, clause))
            elif signs == {"", "="} and Token("name", z) in clause and not _is_list(clause, z):
                if found[0] and not arrow:  # Another equation begins.
                    return found
                steps.append(Step(number, arrow, clause))
            else:
                return found
        if steps and _is_list(steps[-1].tokens, z):
            found = count, steps.copy()
    return found


def _is_list(tokens: list[Token], z: str) -> bool:
    """Return whether the tokens give values to z, or to names such as z_1, or go on with "or"."""
    tokens = tokens[tokens[0] == mark("or") :]
    is_named = bool(tokens) and bool(re.fullmatch(rf"{z}(_\d+)?", tokens[0].text))
    first = split(tokens[2:], _JOINTS)[0][1]
    return is_named and tokens[1:2] == [mark("=")] and Token("name", z) not in first


def solved(steps: list[Step], reader: Reader) -> list[Statement]:
    """Return the statements that the steps make, under the assumptions in force."""
    z = reader.vocabulary.quantities.solution.z
    found, lists = list[Statement](), list[Step]()
    equation: Link | None = None
    for step in steps:
        reader.move_to(step.line)
        if _is_list(step.tokens, z.name):
            if lists and equation and (step.arrow or _is_whole_list(lists[-1], step, z.name)):
                found, lists = [*found, *_of_list(lists, equation, reader)], []
            lists.append(step)
            continue
        if lists and equation:
            found, lists = [*found, *_of_list(lists, equation, reader)], []
        sides = [_scalar(reader, part) for _, part in split(step.tokens, ("=",))]
        links = list(map(_equal, sides, sides[1:]))
        whole = _equal(sides[0], sides[-1])
        if equation is None:
            is_expanded = step.tokens[0].text in ("det", "p") and sides[-1].value.has(z)
            is_followed = not _is_list(steps[steps.index(step) + 1].tokens, z.name)
            if is_followed and (is_expanded or _gap(whole, reader.vocabulary) == 0):
                found += (_statement(step.line, link) for link in links)
                continue
            equation, links = whole, links[:-1]
        elif step.arrow == "<=>":
            found += _at_roots(step.line, equation, whole, reader.vocabulary)
        for link in links:
            found += _at_roots(step.line, link, equation, reader.vocabulary)
    assert equation is not None
    found += _of_list(lists, equation, reader)
    return [x.given(*reader.assumed) for x in found]


def _is_whole_list(step: Step, following: Step, z: str) -> bool:
    """Return whether a list of several values of z is over, so that the next line restates it."""
    is_several = any(x.text in (*_JOINTS, "±", "∓") for x in step.tokens)
    return is_several and step.tokens[0].text == z and following.tokens[0] != mark("or")


def _of_list(steps: list[Step], equation: Link, reader: Reader) -> Iterator[Statement]:
    """Yield the statements that each value in a list is a root, and that none is missing."""
    z, values = reader.vocabulary.quantities.solution.z, list[Parsed]()
    is_claimed_whole = steps[0].arrow in ("=>", "<=>") and steps[0].tokens[0].text == z.name
    for line, _, tokens in steps:
        reader.move_to(line)
        for joint, item in split(tokens[tokens[0] == mark("or") :], _JOINTS):
            sides = [part for _, part in split(item, ("=",))]
            name = sides.pop(0)[0].text if item and _is_list(item, z.name) else z.name
            if item and not _is_list(item, z.name) and (len(sides) > 1 or joint == "and"):
                raise InputError(f"line {line}: give each value as {z} = ..., and nothing else")
            versions = _both_signs(sides)
            is_claimed_whole |= joint == "or" or tokens[0] == mark("or")
            for version in versions:
                value, *rest = parsed = [_scalar(reader, side) for side in version]
                if value.value.has(z):
                    raise InputError(f"line {line}: a value of {z} cannot depend on {z}")
                claim = equation._replace(needs=(*equation.needs, *value.needs))
                note = f"a listed value of {z} must solve the equation"
                yield _statement(line, claim, Relation(z, "=", value.value))._replace(note=note)
                yield from (_statement(line, link) for link in map(_equal, parsed, rest))
                values.append(value)
            if name != z.name:
                if len(versions) > 1:
                    raise InputError(f"line {line}: {name} cannot have two values")
                reader.definitions.add(name, reader.prepared(sides[0]))
    product = sp.Mul(*(z - value.value for value in values))
    claim = Link(Relation(product, "="), tuple(x for value in values for x in value.needs))
    doubt = "" if is_claimed_whole else "each listed value is a solution, but there is another"
    for x in _at_roots(steps[-1].line, claim, equation, reader.vocabulary):
        yield x._replace(doubt=x.doubt or doubt, note="the list must hold every solution")


def _both_signs(sides: list[list[Token]]) -> list[list[list[Token]]]:
    """Return the sides with the upper and then the lower sign of each ±, or once if none has it."""
    if not any(token.text in ("±", "∓") for side in sides for token in side):
        return [sides]
    choices = ({"±": mark(upper), "∓": mark(lower)} for upper, lower in ("+-", "-+"))
    return [[[signs.get(x.text, x) for x in side] for side in sides] for signs in choices]


def _at_roots(line: int, claim: Link, equation: Link, vocabulary: Vocabulary) -> list[Statement]:
    """Return statements that together say that the claim holds wherever the equation does."""
    z, gap = vocabulary.quantities.solution.z, _gap(equation, vocabulary)
    general = [_statement(line, claim).given(equation)]
    if not (gap and gap.has(z) and gap.is_polynomial(z)) or any(
        need.left.has(z) for need in equation.needs
    ):
        return general
    with suppress(NoClosedFormError), time_limit(_SECONDS):
        parts = factors(gap, z)
        if any(len(coefficients) > 2 for coefficients, _ in parts):
            return general
        degree = sum(len(coefficients) * times for coefficients, times in parts)
        leading = Relation(tidy(gap.diff(z, degree)), "!=")
        guard = _statement(line, Link(leading, equation.needs))
        found = [guard._replace(doubt=f"the equation loses its degree unless {leading}")]
        if vocabulary.quantities.model.domain.sign(leading.left):
            found = []
        shown = [leading] * len(found)
        for root in (x for coefficients, _ in parts for x in roots_of(coefficients, {})):
            under = [x.base for x in root.atoms(sp.Pow) if not x.exp.is_Integer]
            if root.has(sp.I):
                under.append(sp.S.NegativeOne)
            needs = (*claim.needs, *equation.needs, *(Relation(x, ">=") for x in under))
            at_root = _statement(line, claim._replace(needs=needs), *shown, Relation(z, "=", root))
            found.append(at_root._replace(may_be_empty=True))
        return found
    return general


def _gap(link: Link, vocabulary: Vocabulary) -> sp.Expr | None:
    """Return an equation's left side less its right, in full, or None if it is no formula."""
    with suppress(NoClosedFormError, ZeroDivisionError), time_limit(_SECONDS):
        meanings = Meanings(vocabulary)
        gap = meanings.in_full(link.relation.left - link.relation.right)
        if not (gap.has(Branch, Operator, sp.oo, -sp.oo) or meanings.defined):
            return sp.S.Zero if Domain().is_zero(gap) else gap
    return None


def _scalar(reader: Reader, tokens: list[Token]) -> Parsed:
    """Return the tokens parsed, but refuse a list."""
    if isinstance((side := reader.formula(tokens)).value, list):
        raise InputError("claim: an equation of lists cannot be solved; take its determinant")
    return side


def _equal(left: Parsed, right: Parsed) -> Link:
    """Return the equation of two sides."""
    return Link(Relation(left.value, "=", right.value), left.needs + right.needs)


def _statement(line: int, claim: Link, *conditions: Relation) -> Statement:
    """Return a statement of the claim, under conditions that need nothing."""
    return Statement(line, claim, tuple(Link(x, ()) for x in conditions), [*claim.relation[::2]])
