"""Divide the range of a claim into *cases*, in each of which a formula has one plain form.

A case is a set of strict inequalities and equations. An equation is used to eliminate a symbol
where it can be solved.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.signs import ANY, possible_signs
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.algebra.values import value_at
from lolpkit.symbolic.checking.calculus import resolved
from lolpkit.symbolic.evaluation.points import is_somewhere_nonzero, sign_of_number


class UnknownSign(Exception):
    """The work can go on in each of the cases into which the sign of ``expr`` divides this one."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr


@dataclass(frozen=True)
class Case:
    """The values of the symbols that meet the domain's strict conditions, and some equations."""

    model: Domain  # A limit must not leave these conditions of the model.
    order: Sequence[sp.Symbol]  # An equation is solved for the first of these that works.
    domain: Domain
    fixed: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # Equations have eliminated these symbols.
    # These are 0 too. A proof may ignore that, but a point may not.
    unsolved: tuple[sp.Expr, ...] = ()

    def signs(self, expr: sp.Expr) -> frozenset[int]:
        """Return a subset of {−1, 0, 1} with every sign that the formula takes in this case."""
        if expr.is_infinite:
            if not (sign := sp.sign(expr)).is_Integer:
                raise NoClosedFormError("infinity may only stand alone")
            return frozenset({int(sign)})
        if expr in self.unsolved:
            return frozenset({0})
        if not expr.free_symbols and (sign := sign_of_number(expr)):
            return frozenset({sign})
        stated = {c.expr for c in self.domain.conditions if c.strict}
        if found := frozenset(sign for sign in (1, -1) if sign * expr in stated):
            return found
        signs = possible_signs(expr, self.domain)
        for known in self.domain.conditions if len(signs) > 1 else ():
            if known.expr.free_symbols & expr.free_symbols:
                signs &= possible_signs(expr / known.expr, self.domain)
        return signs

    def sign(self, expr: sp.Expr) -> int:
        """Return the one sign that the formula has in this case, or raise `UnknownSign`."""
        if len(signs := self.signs(expr)) == 1:
            return min(signs)
        # A simple factor, such as the drift in an exponent, makes cases that can be solved.
        wholes = [e.args[0] for e in sp.ordered(expr.atoms(sp.exp))] + [expr]
        factors = (x for whole in wholes for x in sp.Mul.make_args(sp.numer(tidy(whole))))
        bases = (x.base if x.is_Pow and x.exp.is_Integer else x for x in factors)
        raise UnknownSign(next((x for x in bases if len(self.signs(x)) > 1), expr))

    def where(self, expr: sp.Expr, signs: Collection[int] = ANY) -> Iterator["Case"]:
        """Yield the parts of this case in which the formula has each of the given signs."""
        try:
            value = self.of(expr)
        except UnknownSign as unknown:
            for part in self.where(unknown.expr):
                yield from part.where(expr, signs)
            return
        possible = self.signs(value)
        if 0 in signs and 0 in possible and self.domain.is_zero(value):
            possible = frozenset({0})
        for sign in (x for x in (1, -1, 0) if x in signs and x in possible):
            if possible == {sign}:
                yield self
            elif sign:
                yield replace(self, domain=self.domain.where(sign * value, ""))
            else:
                yield from self._solved(value)

    def _solved(self, zero: sp.Expr) -> Iterator["Case"]:
        """Yield the parts of this case where the formula is 0, solved for a symbol if possible."""
        if not (root := linear_root(zero, self.order, self.domain)):
            yield replace(self, unsolved=(*self.unsolved, zero))
            return
        symbol, value = root
        signs = {-1} if symbol.is_negative else {1} if symbol.is_positive else ANY
        for case in self.at(symbol, value):
            for part in case.where(value, signs - {-1} if symbol.is_nonnegative else signs):
                yield from part.where(zero, {0})  # The denominator may vanish there too.

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> list["Case"]:
        """Return the parts of this case in which the symbol has the value: none if it cannot."""
        rest = Domain(tuple(c for c in self.domain.conditions if not c.expr.has(symbol)))
        cases = [replace(self, domain=rest, fixed=(*self.fixed, (symbol, value)))]
        for condition in self.domain.conditions:
            if condition.expr.has(symbol):
                cases = [part for case in cases for part in case.where(condition.expr, {1})]
        return cases

    def of(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula in this case: its branches chosen, limits taken and equations used."""
        expr = resolved(self, expr)
        for symbol, value in self.fixed:
            expr = value_at(expr, symbol, value, self._vanishes)
        if expr.has(sp.nan, sp.zoo):
            raise NoClosedFormError("a side has no value for some of the parameters")
        return expr

    def _vanishes(self, expr: sp.Expr) -> bool:
        """Return whether a denominator is 0 throughout the case, or raise if that is not known.

        Our formulas are continuous, so a denominator's isolated zeros can be left for later.
        """
        if self.domain.is_zero(expr):
            return True
        if is_somewhere_nonzero(expr, self.domain):
            return False
        raise NoClosedFormError("a denominator there cannot be told from zero")

    def is_free(self, variable: sp.Symbol) -> bool:
        """Return whether the variable can move a little without leaving this case."""
        return not any(x.has(variable) for x in (*sp.flatten(self.fixed), *self.unsolved))

    def is_empty(self) -> bool:
        """Return whether the case's rational conditions provably contradict one of its others."""
        plain = tuple(c for c in self.domain.conditions if c.expr.is_rational_function())
        wider = replace(self, domain=Domain(plain), unsolved=())
        return any(0 not in wider.signs(self.of(zero)) for zero in self.unsolved) or any(
            1 not in wider.signs(c.expr) for c in self.domain.conditions if c not in plain
        )


def linear_root(
    zero: sp.Expr, order: Sequence[sp.Symbol], domain: Domain
) -> tuple[sp.Symbol, sp.Expr] | None:
    """Return a symbol and the value of it that makes the formula 0, or None if none is found.

    The symbol is the first in ``order`` in which the formula or its numerator is linear, with a
    slope that cannot be 0.
    """
    for symbol, form in product(order, (sp.numer(tidy(zero)), zero)):
        if form.has(symbol) and form.is_polynomial(symbol):
            slope = tidy(form.diff(symbol))
            if not slope.has(symbol) and 0 not in possible_signs(slope, domain):
                return symbol, tidy(symbol - form / slope)
    return None
