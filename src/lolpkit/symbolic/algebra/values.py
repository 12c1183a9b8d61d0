"""Substitute a value into a formula, and take the limit where the result would be 0/0."""

from collections.abc import Callable

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.parts import Part
from lolpkit.symbolic.algebra.ratios import applied, check_time, substituted
from lolpkit.symbolic.algebra.tidy import tidy

_MOST_DERIVATIVES = 6


def value_at(
    expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr, vanishes: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """Return the formula at ``symbol`` = ``value``, by l'Hôpital's rule where it is 0/0 there.

    ``vanishes`` says whether a formula in the other symbols is zero. Raise `NoClosedFormError` if
    the value is infinite or cannot be found.
    """
    if not expr.has(symbol):
        return expr

    def put(part: sp.Expr) -> sp.Expr:
        check_time()
        placed = substituted(part, {symbol: value})
        return placed.replace(
            lambda e: isinstance(e, sp.exp | sp.log), lambda e: applied(e.func, tidy(e.args[0]))
        )

    def is_singular(part: sp.Expr, kinks: bool = False) -> bool:
        powers = [
            p for p in part.atoms(sp.Pow) if p.exp.is_negative or (kinks and not p.exp.is_Integer)
        ]
        functions = part.atoms(sp.log, sp.Abs) if kinks else part.atoms(sp.log)
        risky = [f.args[0] for f in (*powers, *functions) if f.has(symbol)]
        return any(vanishes(put(inner)) for inner in sorted(risky, key=sp.count_ops))

    poles = {part.at_arguments(part.pole) for part in expr.atoms(Part) if part.has(symbol)}
    if any(vanishes(put(pole)) for pole in poles):
        raise NoClosedFormError("the constants of the modes are infinite at zero drift")
    if not is_singular(expr):
        return put(expr)
    curved = [*expr.atoms(sp.Function), *(p for p in expr.atoms(sp.Pow) if not p.exp.is_Integer)]
    if rough := [part for part in curved if is_singular(part, kinks=True)]:
        # Each is continuous where its argument has a value, as log(LOLP) is at zero drift.
        if not all(part.is_Pow or part.func in (sp.exp, sp.log, sp.Abs) for part in rough):
            raise NoClosedFormError("the formula is not smooth there")
        placeholders = {part: sp.Dummy() for part in rough}
        outside = expr.xreplace(placeholders)
        values = {
            name: part.func(value_at(part.args[0], symbol, value, vanishes), *part.args[1:])
            for part, name in placeholders.items()
            if outside.has(name)
        }
        whole = outside.xreplace(values)
        powers = sp.Tuple(outside, *values.values()).atoms(sp.Pow)
        divisors = [x.base for x in powers if x.exp.is_negative]
        divisors += [x.args[0] for x in values.values() if isinstance(x, sp.log)]
        if whole.has(sp.zoo, sp.nan) or any(vanishes(put(x.xreplace(values))) for x in divisors):
            raise NoClosedFormError("the formula is not smooth there")
        return put(whole)
    top, bottom = sp.fraction(tidy(expr))
    for _ in range(_MOST_DERIVATIVES):
        if not vanishes(put(bottom)):
            return put(top) / put(bottom)
        if not vanishes(put(top)):
            raise NoClosedFormError("the formula is infinite there")
        top, bottom = top.diff(symbol), bottom.diff(symbol)
    raise NoClosedFormError("the formula is still 0/0 after l'Hopital's rule")
