"""Prove or refute a claim, or find the first wrong line of a working."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import mpmath
import sympy as sp

from lolpkit.errors import InputError, NoClosedFormError
from lolpkit.scalars import brief
from lolpkit.symbolic.cases import Case, split
from lolpkit.symbolic.domain import Domain
from lolpkit.symbolic.evaluators import exact
from lolpkit.symbolic.limits import Infinite, Limit
from lolpkit.symbolic.points import Point, Valued, points
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.quantities import Quantities, Quantity
from lolpkit.symbolic.ratios import time_limit
from lolpkit.symbolic.signs import possible_signs
from lolpkit.symbolic.tidy import tidy
from lolpkit.symbolic.vocabulary import Vocabulary
from lolpkit.symbolic.working import RELATIONS, Relation, Statement, read_working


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
        How the text was read.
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

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        ratio = "" if self.ratio is None else f" The claim is the truth times {plain(self.ratio)}."
        return f"{self.status}: {self.reason}.{ratio}\nRead as: {self.reading}"


def check_claim(quantities: Quantities, claim: str, formula: sp.Expr | str | None) -> Verdict:
    vocabulary = Vocabulary(quantities)
    if isinstance(formula, sp.Expr):
        [(_, (left, _, _), conditions, _)] = read_working(f"{claim} = 0", vocabulary)
        relation = Relation(left, "=", _in_our_symbols(formula, vocabulary))
        statements = [Statement(1, relation, conditions, relation)]
    else:
        statements = read_working(claim if formula is None else f"{claim} = {formula}", vocabulary)

    verdicts = []
    for statement in statements:
        with time_limit():
            verdict = _Judge(vocabulary, statement).verdict()
        if not verdict:
            prefix = f"line {statement.line}: " if statements[-1].line > statements[0].line else ""
            verdict = replace(verdict, reason=prefix + verdict.reason, line=statement.line)
        if verdict.status == "refuted":
            return verdict
        verdicts.append(verdict)
    if len(verdicts) == 1 or not all(verdicts):
        return min(verdicts, key=bool)
    reading = "; ".join(verdict.reading for verdict in verdicts)
    return replace(verdicts[0], reason=f"each of its {len(verdicts)} steps is", reading=reading)


def _in_our_symbols(formula: sp.Expr, vocabulary: Vocabulary) -> sp.Expr:
    if unknown := {symbol.name for symbol in formula.free_symbols} - vocabulary.words.keys():
        raise InputError(f"formula: the name {brief(min(unknown))} is unknown")
    return exact(formula).xreplace({x: vocabulary.symbol(x.name) for x in formula.free_symbols})


class _Judge:
    def __init__(self, vocabulary: Vocabulary, statement: Statement) -> None:
        self.vocabulary, self.quantities = vocabulary, vocabulary.quantities
        self.statement, (left, self.sign, right) = statement, statement.relation
        first, sign, second = statement.opening

        # An equation with one quantity alone on a side is about that, wherever that is defined.
        names = [vocabulary.name_of(side) if sign == "=" else None for side in (first, second)]
        self.subject = names[0] or (names[1] if names[1] != "size" else None)
        self.is_about_subject = bool(self.subject) and statement.relation is statement.opening
        if self.is_about_subject:
            left, right = (left, right) if names[0] else (right, left)
            if self.subject == "size":
                left = vocabulary.stand_in("size")
        self.pairs = list(_entries(left, right))
        self.name = self.subject or plain(first)

    def verdict(self) -> Verdict:
        reading = re.sub(r"\b1(0{7,})\b", lambda m: f"10^{len(m[1])}", str(self.statement))
        try:
            context = list(self._context())
            assumed = [c for q in context for c in q.domain.conditions]
            general = self.quantities.domain.conditions
            notes = dict.fromkeys(
                c.message for c in assumed if c not in general and c.expr.free_symbols
            )
            reading += f", where {' and '.join(notes)}" if notes else ""
            found = [self._decide(*pair, context) for pair in self.pairs]
        except ZeroDivisionError:
            raise InputError("formula: divides by something that is always zero") from None
        worst = min(found, key=lambda v: ("refuted", "undecided", "proved").index(v.status))
        return replace(worst, reading=reading)

    def _context(self) -> Iterator[Quantity]:
        """The quantities whose domains the claim is taken within."""
        first, _, second = self.statement.opening
        if self.subject == "decay_rate":  # a root at any drift, but a decay rate only at this one
            with suppress(NoClosedFormError):
                yield self.quantities["prefactor"]
        elif self.subject == "size":
            yield self.quantities["size"]
        elif self.subject:
            yield from self.vocabulary.mentioned(
                first if self.vocabulary.name_of(first) else second
            )
        else:
            sides = [first, second, *(side for pair in self.pairs for side in pair)]
            sides += (side for c in self.statement.conditions for side in (c.left, c.right))
            for side in sides:
                if not isinstance(side, list):
                    yield from self.vocabulary.mentioned(side)
                    if any(
                        self.vocabulary.name_of(x) == "decay_rate" and not x.is_real
                        for x in side.free_symbols
                    ):
                        yield self.quantities["prefactor"]

    def _cases(self, sides: list[sp.Expr], context: list[Quantity]) -> list[Case]:
        s, model, full = self.quantities.solution, self.quantities.model, self.vocabulary.in_full
        known = dict.fromkeys(c for q in context for c in q.domain.conditions)
        bounds = [c._replace(expr=full(c.expr)) for c in known if c not in model.domain.conditions]
        conditions = [(x - value, {0}) for q in context for x, value in q.fixed]
        for left, sign, right in self.statement.conditions:
            conditions += [(full(x - y), RELATIONS[sign]) for x, y in _entries(left, right)]
        limits = [limit for side in sides for limit in side.atoms(Limit)]
        conditions += [
            (x - point, {0}) for _, x, point in (f.args for f in limits) if not x.is_Symbol
        ]

        is_pinned = any(signs == {0} for _, signs in conditions)
        # An identity extends to the edges of its domain, and an inequality need not.
        for expr, _, is_strict in bounds:
            # The distribution is meant for charges below the capacity, unless a condition says.
            is_reached = is_pinned or (self.sign != "=" and not expr.has(s.x))
            if is_strict or tidy(expr) != 0:
                conditions.append((expr, {0, 1} if is_reached and not is_strict else {1}))
        if self.sign != "=" and any(side.has(s.x) for side in sides):
            conditions.insert(0, (s.x, {0, 1}))
        if (limits or self.sign != "=") and s.deficit and s.surplus and s.drift.free_symbols:
            conditions.append((s.drift, {-1, 0, 1}))
        by_role = sorted(model.symbols.values(), key=self._precedence)
        return split(
            model.domain, conditions, [s.B, s.x, *self.quantities.variables[-4:], *by_role]
        )

    def _precedence(self, symbol: sp.Symbol) -> tuple[bool, bool]:
        """Zero drift is reached by changing the generation, as in the derivation."""
        slope = self.quantities.solution.drift.diff(symbol)
        return self.quantities.model.generator.has(symbol), not tidy(slope).is_positive

    def _decide(self, left: sp.Expr, right: sp.Expr, context: list[Quantity]) -> Verdict:
        if self.sign == "=" and self._is_plain_identity(left, right):
            return Verdict(self.name, "proved", "the difference of the two sides reduces to 0")
        sides = [self.vocabulary.in_full(side) for side in (left, right)]
        try:
            cases = self._cases(sides, context)
        except NoClosedFormError as error:
            return Verdict(self.name, "undecided", str(error))
        outcomes = []
        for case in cases:
            try:
                outcome = self._in_case(case.of(sides[0]), case.of(sides[1]), case)
                if outcome.status == "refuted":
                    return outcome
                outcomes.append(outcome)
            except Infinite as error:  # the claim says nothing where a side has no value
                if len(cases) == 1 or any(side.has(Limit) for side in sides):
                    outcomes.append(Verdict(self.name, "undecided", str(error)))
            except NoClosedFormError as error:
                outcomes.append(Verdict(self.name, "undecided", str(error)))
        if not outcomes:
            raise InputError("claim: no values of the parameters meet all its conditions")
        return min(outcomes, key=bool)

    def _is_plain_identity(self, left: sp.Expr, right: sp.Expr) -> bool:
        """Whether it holds whatever some of its names stand for, which spares writing them out."""
        if self.statement.conditions or (left - right).has(Limit, sp.oo, -sp.oo, sp.nan):
            return False
        for gap in list(self.vocabulary.unfoldings(left - right))[:-1]:
            with suppress(NoClosedFormError):
                if Domain().is_zero(gap):
                    return True
        return False

    def _in_case(self, left: sp.Expr, right: sp.Expr, case: Case) -> Verdict:
        allowed, domain = RELATIONS[self.sign], case.domain
        is_finite = not (left.has(sp.oo, -sp.oo) or right.has(sp.oo, -sp.oo))
        gap = left - right if is_finite else _infinite_gap(left, right)
        obstacle = "the difference does not reduce to 0"
        signs = {-1, 0, 1}
        try:
            if domain.is_zero(gap):
                signs = {0}
            elif self.sign != "=":
                obstacle = "the sign of the difference could not be proved"
                signs, gap = set(possible_signs(gap, domain)), tidy(gap)
        except NoClosedFormError as error:
            obstacle = str(error)
        symbols = left.free_symbols.union(
            right.free_symbols, *(v.free_symbols for _, v in case.fixed)
        )
        symbols -= {symbol for symbol, _ in case.fixed}
        if signs <= allowed:
            if signs == {0}:
                return Verdict(self.name, "proved", "the difference of the two sides reduces to 0")
            return Verdict(self.name, "proved", "each factor of the difference has a known sign")

        try:
            difference = Valued(sp.S.Zero if signs == {0} else gap)
            values = [Valued(side) if is_finite else None for side in (left, right)]
        except InputError:
            return Verdict(
                self.name, "undecided", f"{obstacle}, and it cannot be evaluated rigorously"
            )
        tried = 0
        for point in points(domain, symbols):
            tried += 1
            if (found := difference(point)) is None or int(mpmath.sign(found)) in allowed:
                continue
            both = [
                value(point) if value else side.xreplace(point)
                for value, side in zip(values, (left, right), strict=True)
            ]
            if None not in both:
                ratio = _simple_ratio(right, left) if self.is_about_subject and is_finite else None
                return self._refutation(point, case, [*both, found], ratio)
        return Verdict(self.name, "undecided", f"{obstacle}, and none of {tried} points refutes it")

    def _refutation(self, point: Point, case: Case, numbers: list[Any], ratio: Any) -> Verdict:
        for symbol, value in reversed(case.fixed):
            point = point | {symbol: value.xreplace(point)}
        left, right, gap = (
            str(x) if isinstance(x, sp.Basic) else mpmath.nstr(x, 10) for x in numbers
        )
        evidence = f"the left side is {left} and the right side is {right}"
        if self.is_about_subject:
            evidence = f"the claim gives {right} and the truth is {left}"
        if numbers[2] and not isinstance(numbers[0], sp.Basic):
            evidence += f"; they differ by {gap.lstrip('-')}"
        values = {symbol.name: value for symbol, value in point.items()}
        where = ", ".join(f"{name} = {_shortly(value)}" for name, value in values.items())
        return Verdict(
            self.name, "refuted", f"at {where} {evidence}" if where else evidence, values, ratio
        )


def _entries(left: Any, right: Any) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The matching entries of two formulas, or of two nested lists of them."""
    lefts, rights = (side if isinstance(side, list) else [side] for side in (left, right))
    if len(lefts) != len(rights):
        raise InputError("claim: its two sides differ in shape")
    if isinstance(left, list) or isinstance(right, list):
        for pair in zip(lefts, rights, strict=True):
            yield from _entries(*pair)
    else:
        yield left, right


def _infinite_gap(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A number with the sign of left less right."""
    ranks = [{sp.oo: 1, -sp.oo: -1}.get(side, 0) for side in (left, right)]
    if any(
        not rank and side.has(sp.oo, -sp.oo)
        for rank, side in zip(ranks, (left, right), strict=True)
    ):
        raise NoClosedFormError("infinity may only stand alone")
    return sp.Integer(ranks[0] - ranks[1])


def _shortly(value: sp.Expr) -> str:
    """The counterexample itself keeps every digit."""
    is_long = value.is_Rational and max(abs(value.p), value.q) > 10**15
    return f"about {value.evalf(6)}" if is_long else str(value)


def _simple_ratio(claimed: sp.Expr, truth: sp.Expr) -> sp.Expr | None:
    try:
        alike = (claimed / truth).replace(sp.exp, lambda u: sp.exp(tidy(u)))
        ratio = tidy(alike)
    except (NoClosedFormError, ZeroDivisionError):
        return None
    return ratio if truth != 0 and ratio != 0 and sp.count_ops(ratio) <= 8 else None
