"""Work out branches, limits and integrals within one case of a claim.

Every limit is turned into a limit at infinity of a new variable called ``far``: the point p is
approached along p ± 1/far.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.asymptotics import at_infinity, final_sign
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.integrals import antiderivative
from lolpkit.symbolic.algebra.ratios import substituted
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.parsing.operators import (
    Branch,
    Diff,
    Integral,
    Limit,
    Near,
    differentiated,
    sided,
)


class Context(Protocol):
    """What this module needs of a `Case`."""

    @property
    def model(self) -> Domain:
        """The model's own conditions, which a limit must not leave."""

    def of(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula as it is in this case."""

    def sign(self, expr: sp.Expr) -> int:
        """Return the one sign, −1, 0 or 1, that the formula has in this case."""

    def is_free(self, variable: sp.Symbol) -> bool:
        """Return whether the variable can move a little without leaving this case."""


@dataclass(frozen=True)
class _Eventually:
    """A case, once ``far`` is large enough. What lies inside a limit is worked out in this."""

    case: Context
    far: sp.Symbol
    model: Domain

    def of(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula as it is in the case, once ``far`` is large enough."""
        return self.case.of(resolved(self, expr))

    def sign(self, expr: sp.Expr) -> int:
        """Return the sign, −1, 0 or 1, that the formula has once ``far`` is large enough."""
        if expr.is_infinite or not expr.has(self.far):
            return self.case.sign(expr)
        return final_sign(expr, self.far, self.case.sign)

    def is_free(self, variable: sp.Symbol) -> bool:
        """Return False, since no derivative of a limit is taken inside another limit."""
        return False


def resolved(case: Context, expr: sp.Expr) -> sp.Expr:
    """Return the formula with its branches chosen, and its limits and integrals worked out."""
    if isinstance(expr, Branch):
        test, *values = expr.args
        return resolved(case, values[1 + case.sign(case.of(test))])
    if isinstance(expr, Limit):
        return _limit(case, expr)
    if isinstance(expr, Integral):
        return _integral(case, expr)
    if isinstance(expr, Diff):
        if not all(map(case.is_free, expr.args[1:])):
            raise NoClosedFormError("this derivative of a limit or an integral is not in reach")
        return resolved(case, differentiated(case.of(expr.args[0]), *expr.args[1:]))
    is_open = expr.has(Branch, Limit, Integral)
    return expr.func(*(resolved(case, x) for x in expr.args)) if is_open else expr


def _limit(case: Context, limit: Limit) -> sp.Expr:
    """Return the value of a limit, taken from each side on which its subject has a value.

    Raise `NoClosedFormError` if the sides may differ. For `Near`, the value is a sign.
    """
    subject, variable, approach = limit.args
    point, side = sided(approach)
    inner = (
        x.args[1:2] if isinstance(x, Limit) else x.args[1:] for x in subject.atoms(Limit, Diff)
    )
    if point.has(variable) or any(variable in variables for variables in inner):
        raise NoClosedFormError(f"this limit uses {variable} in two ways")
    # The variable inside is not the one that the claim's conditions speak of.
    far, found = sp.Dummy(positive=True), []
    for path in _paths(case.of(point), side, far):
        moved = (c._replace(expr=c.expr.xreplace({variable: path})) for c in case.model.conditions)
        there = _Eventually(case, far, Domain(tuple(moved)))
        edges = (there.of(edge.xreplace({variable: path})) for edge in _edges(case, variable))
        if all(there.sign(edge) > 0 for edge in edges):
            on_path = resolved(there, subject.xreplace({variable: path}))
            if on_path.has(sp.oo, -sp.oo):
                raise NoClosedFormError("infinity may only stand alone")
            if not on_path.has(sp.nan):
                question = final_sign if isinstance(limit, Near) else at_infinity
                found.append(sp.S(question(case.of(on_path), far, case.sign)))
    if not found:
        raise NoClosedFormError(f"on the way to this limit, {variable} leaves its range")
    first, last = found[0], found[-1]
    if first != last and (
        first.is_infinite or last.is_infinite or not Domain().is_zero(first - last)
    ):
        raise NoClosedFormError("the limit may depend on the side from which it is taken")
    return first


def _paths(point: sp.Expr, side: int, far: sp.Symbol) -> list[sp.Expr]:
    """Return formulas in ``far`` that tend to the point as it grows, one for each side.

    ``side`` is 1 for above, −1 for below, and 0 for both.
    """
    if point in (sp.oo, -sp.oo):
        return [sp.sign(point) * far]
    if point.has(sp.oo, -sp.oo):
        raise NoClosedFormError("infinity may only stand alone")
    return [point + way / far for way in ((side,) if side else (1, -1))]


def _edges(case: Context, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """Yield formulas that are positive inside the variable's range."""
    yield from (c.expr for c in case.model.conditions if c.expr.has(variable))
    yield from (sign * variable for sign in (1, -1) if (sign * variable).is_nonnegative)


def _integral(case: Context, integral: Integral) -> sp.Expr:
    """Return the value of a definite integral in this case, which may be infinite."""
    subject, x, *ends = integral.args
    low, high = map(case.of, ends)
    if subject.has(Limit, Integral):
        raise NoClosedFormError("an integral of a limit or an integral is not in reach")
    if (way := _compare(case, high, low)) <= 0:
        return -_over(case, subject, x, high, low) if way else sp.S.Zero
    return _over(case, subject, x, low, high)


def _over(case: Context, subject: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return the integral of the subject in x from low to high, where low < high.

    The range is cut wherever the integrand changes its formula.
    """
    subject = subject.replace(sp.Abs, lambda u: Branch(u, -u, 0, u))
    if branches := [b for b in sp.ordered(subject.atoms(Branch)) if not b.args[0].has(Branch)]:
        test, *values = branches[0].args
        test = case.of(test)
        if (slope := tidy(test.diff(x))).has(x):
            raise NoClosedFormError("the integrand changes its formula at an unknown place")
        if not (side := case.sign(slope)):
            side = case.sign(test)
        elif _compare(case, root := tidy(x - test / slope), high) >= 0:
            side = -side
        elif _compare(case, root, low) > 0:
            return _over(case, subject, x, low, root) + _over(case, subject, x, root, high)
        return _over(case, subject.xreplace({branches[0]: values[1 + side]}), x, low, high)

    far = sp.Dummy(positive=True)
    ends = [*_paths(low, 1, far), *_paths(high, -1, far)]
    found, divisors = antiderivative(case.of(subject), x, lambda rate: not case.sign(rate))
    for divisor in divisors:
        if len({final_sign(divisor.xreplace({x: end}), far, case.sign) for end in ends}) > 1:
            raise NoClosedFormError("the integrand is infinite inside the range")
    first, last = (
        at_infinity(found.xreplace({x: path}), far, case.sign)
        if divisors or end.is_infinite
        else substituted(found, {x: end})
        for end, path in zip((low, high), ends, strict=True)
    )
    if first.is_infinite or last.is_infinite:
        return (last if last.is_infinite else 0) - (first if first.is_infinite else 0)
    return last - first


def _compare(case: Context, first: sp.Expr, second: sp.Expr) -> int:
    """Return the sign of first − second in this case, where either may be infinite."""
    if first.is_infinite or second.is_infinite:
        ranks = [{sp.oo: 1, -sp.oo: -1}.get(x, 0) for x in (first, second)]
        return int(sp.sign(ranks[0] - ranks[1]))
    return case.sign(first - second)
