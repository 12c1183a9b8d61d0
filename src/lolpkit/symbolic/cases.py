"""Divide the range of a claim into cases, in each of which every condition is strict."""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.domain import Condition, Domain
from lolpkit.symbolic.limits import Limit, at_infinity, value_at
from lolpkit.symbolic.signs import possible_signs
from lolpkit.symbolic.tidy import tidy

_MOST_CASES = 30


class Case(NamedTuple):
    domain: Domain
    fixed: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # symbols that equations have eliminated

    def of(self, expr: sp.Expr) -> sp.Expr:
        """The formula in this case, with its limits taken."""
        for symbol, value in self.fixed:
            if not any(limit.args[1] == symbol for limit in expr.atoms(Limit)):
                expr = self._outside_limits(expr, symbol, value)
        expr = expr.replace(Limit, self._limit)
        for symbol, value in self.fixed:
            expr = value_at(expr, symbol, value, self.domain)
        return expr

    def _outside_limits(self, expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
        def inside(body: sp.Expr, variable: sp.Expr, point: sp.Expr) -> sp.Expr:
            if variable.is_Symbol and value.has(variable):
                raise NoClosedFormError("a condition ties down the variable of the limit")
            return Limit(value_at(body, symbol, value, self.domain), variable, point)

        return expr.replace(Limit, inside)

    def _limit(self, body: sp.Expr, variable: sp.Expr, point: sp.Expr) -> sp.Expr:
        if not variable.is_Symbol:  # such as the drift, which a condition has already put there
            return body
        free = Domain(tuple(c for c in self.domain.conditions if not c.expr.has(variable)))
        if point is sp.oo:
            return at_infinity(body, variable, free)
        if point.has(sp.oo, -sp.oo):
            raise NoClosedFormError("only limits at a number, or at plus infinity, are in reach")
        return value_at(body, variable, point, free)


def split(
    domain: Domain, conditions: Iterable[tuple[sp.Expr, set[int]]], order: list[sp.Symbol]
) -> list[Case]:
    """The cases in which each formula has one of its signs. ``order`` is whom to eliminate first.

    Equations go first, since a capacity of 0 lies just outside the domain and must be reached.
    """
    options = [[(expr, sign) for sign in (1, -1, 0) if sign in signs] for expr, signs in conditions]
    if math.prod(map(len, options)) > _MOST_CASES:
        raise NoClosedFormError(f"the conditions make more than {_MOST_CASES} cases")
    cases = []
    for choice in product(*options):
        case: Case | None = Case(domain)
        for expr, sign in sorted(choice, key=lambda pair: pair[1] != 0):
            if case is None:
                break
            value = case.of(expr)
            case = _where(case, sign * value) if sign else _solved(case, value, order)
        if case is not None:
            cases.append(case)
    return cases


def _where(case: Case, positive: sp.Expr) -> Case | None:
    signs = possible_signs(positive, case.domain)
    if 1 not in signs:
        return None
    return case if signs == {1} else case._replace(domain=case.domain.where(positive, ""))


def _solved(case: Case, zero: sp.Expr, order: list[sp.Symbol]) -> Case | None:
    """The case in which the formula is zero, by eliminating a symbol in which it is linear."""
    top = sp.numer(tidy(zero))
    if top == 0:
        return case
    for symbol in (x for x in order if top.has(x)):
        slope = sp.expand(top.diff(symbol))
        if (
            slope.has(symbol)
            or not top.is_polynomial(symbol)
            or 0 in possible_signs(slope, case.domain)
        ):
            continue
        value = tidy(symbol - top / slope)
        conditions = list(case.domain.at(symbol, value).conditions)
        is_level = symbol in order[:2]  # the capacity or the charge, which may be 0
        if (symbol.is_nonnegative or symbol.is_negative) and not (is_level and value == 0):
            conditions.insert(0, Condition(-value if symbol.is_negative else value, ""))
        result: Case | None = Case(Domain(), (*case.fixed, (symbol, value)))
        for condition in conditions:
            if result and (condition.strict or tidy(condition.expr) != 0):
                result = _where(result, condition.expr)
        return result
    if 0 not in possible_signs(zero, case.domain):
        return None
    raise NoClosedFormError("a condition cannot be solved for any one symbol")
