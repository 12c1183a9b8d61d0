"""Divide the range of a claim into cases, in each of which a formula has one plain form."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.signs import ANY, possible_signs
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.limits import at_infinity, value_at
from lolpkit.symbolic.evaluation.points import is_somewhere_nonzero
from lolpkit.symbolic.parsing.operators import Branch, Limit, Near


class UnknownSign(Exception):
    """The work can go on in each of the cases into which the sign of ``expr`` divides this one."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr


@dataclass(frozen=True)
class Case:
    """Values of the symbols: those that meet the domain's strict conditions, and some equations."""

    model: Domain  # the model's own conditions, which a limit must not leave
    order: Sequence[sp.Symbol]  # whom to solve an equation for
    domain: Domain
    fixed: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # symbols that equations have eliminated
    unsolved: tuple[sp.Expr, ...] = ()  # these are 0 too: a proof may ignore that, a point may not

    def signs(self, expr: sp.Expr) -> frozenset[int]:
        """A set that holds every sign that the formula takes."""
        if expr.is_infinite:
            return frozenset({int(sp.sign(expr))})
        signs = possible_signs(expr, self.domain)
        for known in self.domain.conditions if len(signs) > 1 else ():
            if known.expr.free_symbols & expr.free_symbols:
                signs &= possible_signs(expr / known.expr, self.domain)
        return signs

    def sign(self, expr: sp.Expr) -> int:
        if len(signs := self.signs(expr)) == 1:
            return min(signs)
        if self.unsolved:
            raise NoClosedFormError("it depends on a sign that is not known")
        raise UnknownSign(expr)

    def where(self, expr: sp.Expr, signs: Collection[int] = ANY) -> Iterator["Case"]:
        """The parts of this case in which the formula has each of those signs."""
        try:
            value = self.of(expr)
        except UnknownSign as unknown:
            for part in self.where(unknown.expr):
                yield from part.where(expr, signs)
            return
        possible = self.signs(value)
        for sign in (x for x in (1, -1, 0) if x in signs and x in possible):
            if possible == {sign}:
                yield self
            elif sign:
                yield replace(self, domain=self.domain.where(sign * value, ""))
            else:
                yield from self._solved(value)

    def _solved(self, zero: sp.Expr) -> Iterator["Case"]:
        if not (root := linear_root(zero, self.order, self.domain)):
            yield replace(self, unsolved=(*self.unsolved, zero))
            return
        symbol, value = root
        signs = {-1} if symbol.is_negative else {1} if symbol.is_positive else ANY
        for case in self.at(symbol, value):
            for part in case.where(value, signs - {-1} if symbol.is_nonnegative else signs):
                yield from part.where(zero, {0})  # the root may be one of the denominator too

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> list["Case"]:
        """This case with the symbol eliminated, unless its conditions rule that value out."""
        rest = Domain(tuple(c for c in self.domain.conditions if not c.expr.has(symbol)))
        cases = [replace(self, domain=rest, fixed=(*self.fixed, (symbol, value)))]
        for condition in self.domain.conditions:
            if condition.expr.has(symbol):
                cases = [part for case in cases for part in case.where(condition.expr, {1})]
        return cases

    def of(self, expr: sp.Expr) -> sp.Expr:
        """The formula in this case, with its branches chosen and its limits taken."""
        expr = self.resolved(expr)
        for symbol, value in self.fixed:
            expr = value_at(expr, symbol, value, self._vanishes)
        if expr.has(sp.nan, sp.zoo):
            raise NoClosedFormError("a side has no value for some of the parameters")
        return expr

    def _vanishes(self, expr: sp.Expr) -> bool:
        """Our formulas are continuous, so a denominator's further zeros can be left for later."""
        if self.domain.is_zero(expr):
            return True
        if is_somewhere_nonzero(expr, self.domain):
            return False
        raise NoClosedFormError("a denominator there cannot be told from zero")

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, Branch):
            test, *values = expr.args
            return self.resolved(values[1 + self.sign(self.of(test))])
        if isinstance(expr, Limit):
            return self._limit(expr)
        return expr.func(*map(self.resolved, expr.args)) if expr.has(Branch, Limit) else expr

    def _limit(self, limit: Limit) -> sp.Expr:
        subject, variable, point = limit.args
        if subject.has(Limit) or point.has(variable):
            raise NoClosedFormError("a limit inside a limit, or at a moving point, is not in reach")
        point = self.of(point)
        if point is not sp.oo and point.has(sp.oo, -sp.oo):
            raise NoClosedFormError("only limits at a number, or at plus infinity, are in reach")
        subject = subject.replace(Branch, lambda t, *rest: Branch(Near(t, variable, point), *rest))

        # The variable inside is not the one that the claim's conditions speak of.
        moving = {variable: sp.Dummy(variable.name, **variable.assumptions0)}
        [bound] = moving.values()
        subject = self.of(self.resolved(subject).xreplace(moving))
        edges = [self.of(c.expr.xreplace(moving)) for c in self.model.conditions]
        edges = [edge for edge in edges if edge.has(bound)]
        edges += [sign * bound for sign in (1, -1) if (sign * bound).is_nonnegative]

        def end_of(expr: sp.Expr) -> sp.Expr:
            if point is sp.oo:
                return at_infinity(expr, bound, self.sign)
            return value_at(expr, bound, point, lambda part: self.sign(part) == 0)

        if any(self.sign(end_of(edge)) < (1 if point is sp.oo else 0) for edge in edges):
            raise NoClosedFormError(f"on the way to this limit, {variable} leaves its range")
        if not isinstance(limit, Near):
            return end_of(subject)
        inside = self.domain
        for edge in edges:
            inside = inside.where(edge, "")
        if len(signs := replace(self, domain=inside).signs(subject)) == 1:
            return sp.Integer(min(signs))
        if sign := self.sign(end_of(subject)):
            return sp.Integer(sign)
        raise NoClosedFormError("the limit may depend on the side from which it is taken")


def linear_root(
    zero: sp.Expr, order: Sequence[sp.Symbol], domain: Domain
) -> tuple[sp.Symbol, sp.Expr] | None:
    """The first symbol in which the numerator is linear, and the value that makes that 0."""
    top = sp.numer(tidy(zero))
    for symbol in (x for x in order if top.has(x) and top.is_polynomial(x)):
        slope = sp.expand(top.diff(symbol))
        if not slope.has(symbol) and 0 not in possible_signs(slope, domain):
            return symbol, tidy(symbol - top / slope)
    return None
