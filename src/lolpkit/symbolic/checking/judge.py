"""Prove one relation in every case of its scope, or find a point at which it fails."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import mpmath
import sympy as sp

from lolpkit.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.signs import ANY
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.cases import Case, UnknownSign
from lolpkit.symbolic.checking.scope import Scope
from lolpkit.symbolic.evaluation.points import Point, Valued, points
from lolpkit.symbolic.parsing.operators import RELATIONS, Limit, Relation
from lolpkit.symbolic.printing.text import plain


class Finding(NamedTuple):
    status: Literal["proved", "refuted", "undecided"]
    reason: str  # for a refutation, only where it is
    point: Point | None = None
    numbers: tuple[Any, ...] = ()  # there: the two sides, and their difference
    sides: tuple[sp.Expr, ...] = ()  # in the case that holds the point


_IDENTITY = Finding("proved", "the difference of the two sides reduces to 0")
_BY_SIGNS = Finding("proved", "each factor of the difference has a known sign")


class Judge:
    def __init__(self, relation: Relation, scope: Scope) -> None:
        self.relation, self.scope, self.meanings = relation, scope, scope.meanings
        self.sides = [self.meanings.in_full(side) for side in (relation.left, relation.right)]

    def finding(self, cases: list[Case]) -> Finding:
        findings: list[tuple[Case, Finding]] = []
        for whole in cases:
            for case, finding in self._findings(whole, self._dividers()):
                if finding.status == "refuted":
                    return finding
                findings.append((case, finding))
        if not findings:
            raise InputError("formula: divides by something that is zero wherever it is claimed")
        for _, finding in findings:
            if finding.status == "undecided":
                return finding
        if not any(True for case, _ in findings for _ in self._points(case, set())):
            return Finding("undecided", "no values were found that meet all its conditions")
        return findings[0][1]

    def _dividers(self) -> list[sp.Expr]:
        """An identity extends to zero drift and to an empty battery, but a sign need not."""
        s, is_signed = self.scope.solution, self.relation.sign != "=" or self.scope.realities
        symbols = self.scope.symbols
        return [x for x in (s.x, s.drift) if is_signed and x.free_symbols <= symbols]

    def _findings(self, case: Case, dividers: list[sp.Expr]) -> Iterator[tuple[Case, Finding]]:
        try:
            if dividers:
                for part in case.where(dividers[0]):
                    yield from self._findings(part, dividers[1:])
            elif not any(self._is_zero(divisor, case) for divisor in self.scope.divisors):
                yield case, self._in_case(case)
        except UnknownSign as unknown:
            yield from self._findings(case, [unknown.expr])
        except NoClosedFormError as error:
            yield case, Finding("undecided", str(error))

    def _is_zero(self, divisor: sp.Expr, case: Case) -> bool:
        value = case.of(divisor)
        with suppress(NoClosedFormError):
            return case.domain.is_zero(value)
        return False

    def _in_case(self, case: Case) -> Finding:
        doubts = [need for need in self.scope.realities if not self._is_real(need, case)]
        if not doubts and self._is_plain_identity(case):
            return _IDENTITY
        left, right = map(case.of, self.sides)
        is_finite = not (left.has(sp.oo, -sp.oo) or right.has(sp.oo, -sp.oo))
        gap = left - right if is_finite else _infinite_gap(left, right)
        obstacle, signs = "the difference does not reduce to 0", ANY
        try:
            if case.domain.is_zero(gap):
                signs, gap = frozenset({0}), sp.S.Zero
            elif self.relation.sign != "=":
                obstacle = "the sign of the difference could not be proved"
                signs, gap = case.signs(gap), tidy(gap)
        except NoClosedFormError as error:
            obstacle = str(error)
        if not signs <= RELATIONS[self.relation.sign]:
            return self._search(case, (left, right, gap), doubts, obstacle)
        if doubts:
            _, sign, written = doubts[0]
            reason = f"it has a real value only if {plain(written)} {sign} 0"
            return Finding("undecided", f"{reason}, which does not follow from its conditions")
        return _IDENTITY if signs == {0} else _BY_SIGNS

    def _is_real(self, need: Relation, case: Case) -> bool:
        value = case.of(need.left)
        with suppress(NoClosedFormError):
            if case.signs(value) <= RELATIONS[need.sign]:
                return True
            known = self.meanings.radicands(with_roots=need.sign == ">=")
            return any(case.domain.is_zero(need.left - other) for other in known)
        return False

    def _is_plain_identity(self, case: Case) -> bool:
        """Whether it holds whatever some of its names stand for, which spares writing them out."""
        left, sign, right = self.relation
        if sign != "=" or case.fixed or (left - right).has(Limit, sp.oo, -sp.oo, sp.nan):
            return False
        for gap in list(self.meanings.unfoldings(left - right))[:-1]:
            with suppress(NoClosedFormError):
                if not (gap := case.resolved(gap)).has(sp.nan) and Domain().is_zero(gap):
                    return True
        return False

    def _search(
        self, case: Case, formulas: tuple[sp.Expr, ...], doubts: list[Relation], obstacle: str
    ) -> Finding:
        """The formulas are the two sides, and one with the sign of their difference."""
        symbols = set().union(*(formula.free_symbols for formula in formulas))
        if moved := self.meanings.moved & symbols:
            reason = f"the limit changes {min(moved, key=str)}, so the rest must not depend on that"
            return Finding("undecided", reason)
        needs = [*doubts, *(Relation(divisor, "!=") for divisor in self.scope.divisors)]
        needs = [need._replace(left=case.of(need.left)) for need in needs]
        try:
            *sides, gap = (x if x.is_infinite else Valued(x) for x in formulas)
            tests = [(Valued(need.left), RELATIONS[need.sign]) for need in needs]
        except InputError:
            return Finding("undecided", f"{obstacle}, and it cannot be evaluated rigorously")
        tried = 0
        for point in self._points(case, symbols.union(*(n.left.free_symbols for n in needs))):
            tried += 1
            if _sign(difference := gap(point)) in {None, *RELATIONS[self.relation.sign]}:
                continue
            numbers = [side(point) if isinstance(side, Valued) else side for side in sides]
            if None not in numbers and all(_sign(test(point)) in signs for test, signs in tests):
                return Finding("refuted", "", point, (*numbers, difference), formulas[:2])
        return Finding("undecided", f"{obstacle}, and none of {tried} points refutes it")

    def _points(self, case: Case, symbols: set[sp.Symbol]) -> Iterator[Point]:
        """Points that meet every condition shown, with a value for each symbol of the claim."""
        free = (symbols | self.scope.symbols).union(*(x.free_symbols for _, x in case.fixed))
        with suppress(InputError):  # a condition that cannot be evaluated
            for point in () if case.unsolved else points(case.domain, free - {*dict(case.fixed)}):
                for symbol, value in reversed(case.fixed):
                    point = point | {symbol: value.xreplace(point)}
                if self.scope.model.admits(point) and all(x.is_real for x in point.values()):
                    yield point


def _sign(number: Any) -> int | None:
    return None if number is None else int(mpmath.sign(number))


def _infinite_gap(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A number with the sign of left less right."""
    ranks = {side: {sp.oo: 1, -sp.oo: -1}.get(side, 0) for side in (left, right)}
    if any(not rank and side.has(sp.oo, -sp.oo) for side, rank in ranks.items()):
        raise NoClosedFormError("infinity may only stand alone")
    return sp.Integer(ranks[left] - ranks[right])
