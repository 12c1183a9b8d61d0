"""Prove one relation in every case of its scope, or find a point at which it fails.

The *gap* of a relation is its left side less its right side.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice, zip_longest
from typing import Any, Literal, NamedTuple

import mpmath
import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import check_time, substituted, time_left, time_limit
from lolpkit.symbolic.algebra.signs import ANY
from lolpkit.symbolic.checking.balance import relaxations
from lolpkit.symbolic.checking.calculus import resolved
from lolpkit.symbolic.checking.cases import Case, UnknownSign
from lolpkit.symbolic.checking.scope import Scope
from lolpkit.symbolic.evaluation.points import CompiledExpression, Point, points
from lolpkit.symbolic.parsing.operators import (
    RELATIONS,
    Branch,
    Integral,
    Limit,
    Operator,
    Relation,
)
from lolpkit.symbolic.printing.text import plain


class Finding(NamedTuple):
    """The judge's result, with the evidence if the relation is refuted."""

    status: Literal["proved", "refuted", "undecided"]
    reason: str
    point: Point | None = None
    numbers: tuple[Any, ...] = ()  # These are the two sides at the point, and their gap.
    sides: tuple[sp.Expr, ...] = ()  # These are the formulas in the case that holds the point.


_IDENTITY = Finding("proved", "the difference of the two sides reduces to 0")
_BY_SIGNS = Finding("proved", "each factor of the difference has a known sign")
_NO_VALUES = Finding("undecided", "no values were found that meet all its conditions")
_FIRST_POINTS = 6  # This many are tried before a proof by signs, which is slow to fail.
_SHARE_FOR_PROOF = 0.7  # A proof may take this share of the time that is left.


class _Open(NamedTuple):
    """A case in which the relation is no identity, so it needs a proof by signs or a point."""

    case: Case
    formulas: tuple[sp.Expr, ...]  # These are the two sides and their gap.
    unproved_needs: list[Relation]
    obstacle: str


class Judge:
    """Decides one relation within the scope of its statement."""

    def __init__(self, relation: Relation, scope: Scope) -> None:
        self.relation, self.scope, self.meanings = relation, scope, scope.meanings

    @cached_property
    def sides(self) -> list[sp.Expr]:
        """The relation's left and right sides, written out in the variables."""
        return [self.meanings.in_full(side) for side in self.relation[::2]]

    def _sides_in(self, case: Case) -> list[sp.Expr]:
        """Return the sides for one case, with a large model's metrics in short if B is 0 there."""
        s, sides = self.scope.solution, sp.Tuple(*self.relation[::2])
        if not s.is_large or dict(case.fixed).get(s.B) != 0 or sides.has(Operator):
            return self.sides
        names = {x: self.meanings.vocabulary.name_of(x) or "" for x in sides.free_symbols}
        values = {x: self.meanings.without_battery(name) for x, name in names.items()}
        known = {x: value for x, value in values.items() if value is not None}
        return [self.meanings.in_full(side.xreplace(known)) for side in sides]

    def finding(self, cases: list[Case]) -> Finding:
        """Return whether the relation is proved in all the cases, refuted in one, or undecided.

        The cheap methods come first in every case, since one refutation settles all.
        """
        if grounds := self._general_grounds(cases):
            return Finding("proved", grounds) if self._has_points(cases) else _NO_VALUES
        findings: list[tuple[Case, Finding | _Open]] = []
        searches, is_divided_by_zero = [], True
        for whole in cases:
            for case, found in self._findings(whole, self._dividers(), self._in_case):
                is_divided_by_zero = False
                if self._is_empty(case):
                    continue
                findings.append((case, found))
                if isinstance(found, _Open):
                    searches.append(self._search(found))
                    if refuted := next(filter(None, islice(searches[-1], _FIRST_POINTS)), None):
                        return refuted
        if is_divided_by_zero:
            raise InputError("formula: divides by something that is zero wherever it is claimed")
        with time_limit(_SHARE_FOR_PROOF * time_left()):
            proofs = (self._by_signs(x) if isinstance(x, _Open) else x for _, x in findings)
            failure = next((proof for proof in proofs if proof.status != "proved"), None)
        if failure:
            return next(filter(None, chain.from_iterable(zip_longest(*searches))), failure)
        if not self._has_points([case for case, _ in findings]):
            return _NO_VALUES
        return _BY_SIGNS if searches else _IDENTITY

    def _has_points(self, cases: list[Case]) -> bool:
        """Return whether a point is found in any of the cases, so that a proof is not vacuous."""
        found = any(True for case in cases for _ in self._points(case, set()))
        if not found:
            check_time()  # If the time is up, that is the reason to give.
        return found

    def _is_empty(self, case: Case) -> bool:
        """Return whether the case's conditions are proved to contradict one another."""
        with suppress(NoClosedFormError, UnknownSign):
            return case.is_empty()
        return False

    def _dividers(self) -> list[sp.Expr]:
        """Return the formulas, among the charge and the drift, by whose sign to split each case.

        An identity extends to zero drift and to an empty battery by continuity, but a sign need
        not.
        """
        s, is_signed = self.scope.solution, self.relation.sign != "=" or self.scope.realities
        symbols = self.scope.symbols
        return [x for x in (s.x, s.drift) if is_signed and x.free_symbols <= symbols]

    def _findings(
        self, case: Case, dividers: list[sp.Expr], judge: Callable[[Case], Any]
    ) -> Iterator[tuple[Case, Any]]:
        """Yield each part of the case, with what ``judge`` returns for it.

        The case is split by the sign of each divider, and of any formula whose sign ``judge``
        needs. Parts in which the claim divides by zero are left out.
        """
        try:
            if dividers:
                for part in case.where(dividers[0]):
                    yield from self._findings(part, dividers[1:], judge)
            elif not any(self._is_zero(divisor, case) for divisor in self.scope.divisors):
                yield case, judge(case)
        except UnknownSign as unknown:
            yield from self._findings(case, [unknown.expr], judge)
        except NoClosedFormError as error:
            yield case, Finding("undecided", str(error))

    def _general_grounds(self, cases: list[Case]) -> str | None:
        """Return the words for a fact in `balance` that proves the relation in all cases, or None.

        They are not tried for two states, whose formulas are small and give the plainer proof.
        """
        s, (left, sign, right) = self.scope.solution, self.relation
        has_battery = all(dict(case.fixed).get(s.B) != 0 for case in cases)
        divides_plainly = all(x.atoms(sp.Function) <= x.atoms(Branch) for x in self.scope.divisors)
        if len(s.moving) <= 2 or not (has_battery and divides_plainly) or self.scope.realities:
            return None
        for relaxed, grounds in relaxations(left - right, self.meanings.vocabulary):
            if self.meanings.vocabulary.needs_modes(relaxed):
                continue

            holds = functools.partial(_has_sign, self.meanings.in_full(relaxed), sign)
            parts = (part for case in cases for part in self._findings(case, [s.drift], holds))
            with time_limit(time_left() / 4):
                if all(found is True for _, found in parts):
                    return grounds
        return None

    def _is_zero(self, divisor: sp.Expr, case: Case) -> bool:
        """Return whether the divisor is proved to be 0 throughout the case."""
        value = case.of(divisor)
        with suppress(NoClosedFormError):
            return case.domain.is_zero(value)
        return False

    def _in_case(self, case: Case) -> Finding | _Open:
        """Return a proof if the relation is an identity in this case, and else what is open."""
        unproved_needs = [need for need in self.scope.realities if not self._is_real(need, case)]
        with time_limit(time_left() / 2):
            if not unproved_needs and self._is_plain_identity(case):
                return _IDENTITY
        left, right = map(case.of, self._sides_in(case))
        is_finite = not (left.has(sp.oo, -sp.oo) or right.has(sp.oo, -sp.oo))
        gap = left - right if is_finite else _infinite_gap(left, right)
        obstacle = "the difference does not reduce to 0"
        try:
            with time_limit(_SHARE_FOR_PROOF * time_left()):
                gap = sp.S.Zero if case.domain.is_zero(gap) else gap
        except NoClosedFormError as error:
            obstacle = str(error)
        if gap == 0 and 0 in RELATIONS[self.relation.sign] and not unproved_needs:
            return _IDENTITY
        return _Open(case, (left, right, gap), unproved_needs, obstacle)

    def _by_signs(self, found: _Open) -> Finding:
        """Return "proved" if the gap provably has the claimed sign, and otherwise "undecided"."""
        case, (_, _, gap), unproved_needs, obstacle = found
        signs = frozenset({0}) if gap == 0 else ANY
        if self.relation.sign != "=":
            obstacle = "the sign of the difference could not be proved"
        # Squaring can show that a sum of roots has no sign but 0.
        if self.relation.sign != "=" or any(
            x.exp.as_numer_denom()[1] == 2 for x in gap.atoms(sp.Pow)
        ):
            with suppress(NoClosedFormError):
                signs = case.signs(gap)
        if not signs <= RELATIONS[self.relation.sign]:
            return Finding("undecided", f"{obstacle}, and no point was found that refutes it")
        if unproved_needs:
            _, sign, written = unproved_needs[0]
            reason = f"it has a real value only if {plain(written)} {sign} 0"
            return Finding("undecided", f"{reason}, which does not follow from its conditions")
        return _BY_SIGNS

    def _is_real(self, need: Relation, case: Case) -> bool:
        """Return whether what a logarithm or a root needs to be real is proved in this case."""
        value = case.of(need.left)
        with suppress(NoClosedFormError):
            known = self.meanings.radicands(with_roots=need.sign == ">=")
            if any(Domain().is_zero(need.left - other) for other in known):
                return True
            return case.signs(value) <= RELATIONS[need.sign] or any(
                case.domain.is_zero(need.left - other) for other in known
            )
        return False

    def _is_plain_identity(self, case: Case) -> bool:
        """Return whether the equation holds without all its abbreviations being written out."""
        left, sign, right = self.relation
        if sign != "=" or case.fixed or (left - right).has(Limit, Integral, sp.oo, -sp.oo, sp.nan):
            return False
        s = self.scope.solution
        if s.is_large and self.meanings.is_boundary_condition(left - right):
            return True
        for gap in self.meanings.unfoldings(left - right):
            if time_left() < 0:
                break
            with suppress(NoClosedFormError):
                if not (gap := resolved(case, gap)).has(sp.nan) and Domain().is_zero(gap):
                    return True
        return False

    def _search(self, found: _Open) -> Iterator[Finding | None]:
        """Yield, for each point that is tried, a refutation or None."""
        case, formulas, unproved_needs, _ = found
        symbols = set().union(*(formula.free_symbols for formula in formulas))
        if self.meanings.moved & symbols:
            return  # The claim may mean that parameter before the limit moves it, or after.
        needs = [*unproved_needs, *(Relation(divisor, "!=") for divisor in self.scope.divisors)]
        # There may be no rigorous value.
        with suppress(InputError, NoClosedFormError, UnknownSign):
            needs = [need._replace(left=case.of(need.left)) for need in needs]
            value = functools.cache(CompiledExpression)
            for point in self._points(case, symbols.union(*(n.left.free_symbols for n in needs))):
                difference = value(formulas[2])(point)
                if _sign(difference) not in {None, *RELATIONS[self.relation.sign]}:
                    numbers = [x if x.is_infinite else value(x)(point) for x in formulas[:2]]
                    are_met = (_sign(value(x)(point)) in RELATIONS[sign] for x, sign, _ in needs)
                    if None not in numbers and all(are_met):
                        yield Finding("refuted", "", point, (*numbers, difference), formulas[:2])
                yield None

    def _points(self, case: Case, symbols: set[sp.Symbol]) -> Iterator[Point]:
        """Yield points that meet the case's conditions, with a value for each symbol used."""
        free = (symbols | self.scope.symbols).union(*(x.free_symbols for _, x in case.fixed))
        with suppress(InputError):  # Some conditions cannot be evaluated.
            for point in () if case.unsolved else points(case.domain, free - {*dict(case.fixed)}):
                try:
                    for symbol, value in reversed(case.fixed):
                        point = point | {symbol: substituted(value, point)}
                except NoClosedFormError:  # A value at this point is too large.
                    continue
                if self.scope.model.admits(point) and all(x.is_real for x in point.values()):
                    yield point


def _has_sign(gap: sp.Expr, sign: str, case: Case) -> bool:
    """Return whether ``gap`` provably has the relation ``sign`` to 0 throughout the case."""
    return case.signs(case.of(gap)) <= RELATIONS[sign]


def _sign(number: Any) -> int | None:
    """Return the sign of a number as −1, 0 or 1, or None for None."""
    return None if number is None else int(mpmath.sign(number))


def _infinite_gap(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """Return a number with the sign of left − right, where at least one side is infinite."""
    ranks = {side: {sp.oo: 1, -sp.oo: -1}.get(side, 0) for side in (left, right)}
    if any(not rank and side.has(sp.oo, -sp.oo) for side, rank in ranks.items()):
        raise NoClosedFormError("infinity may only stand alone")
    return sp.Integer(ranks[left] - ranks[right])
