"""The value of a formula where it may be 0/0, and its limit as a variable grows."""

from collections.abc import Callable

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import Field
from lolpkit.symbolic.algebra.tidy import tidy

_MOST_DERIVATIVES = 4


def value_at(
    expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr, vanishes: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """By l'Hopital's rule where needed. ``vanishes`` judges formulas in the other symbols."""
    if not expr.has(symbol):
        return expr

    def put(part: sp.Expr) -> sp.Expr:
        placed = part.xreplace({symbol: value})
        return placed.replace(
            lambda e: isinstance(e, sp.exp | sp.log), lambda e: e.func(tidy(e.args[0]))
        )

    def is_singular(part: sp.Expr, kinks: bool = False) -> bool:
        powers = [
            p for p in part.atoms(sp.Pow) if p.exp.is_negative or (kinks and not p.exp.is_Integer)
        ]
        functions = part.atoms(sp.log, sp.Abs) if kinks else part.atoms(sp.log)
        risky = [f.args[0] for f in (*powers, *functions) if f.has(symbol)]
        return any(vanishes(put(inner)) for inner in sorted(risky, key=sp.count_ops))

    if not is_singular(expr):
        return put(expr)
    curved = [*expr.atoms(sp.Function), *(p for p in expr.atoms(sp.Pow) if not p.exp.is_Integer)]
    if any(is_singular(part, kinks=True) for part in curved):
        raise NoClosedFormError("the formula is not smooth there")
    top, bottom = sp.fraction(tidy(expr))
    for _ in range(_MOST_DERIVATIVES):
        if not vanishes(put(bottom)):
            return put(top) / put(bottom)
        if not vanishes(put(top)):
            raise NoClosedFormError("the formula is infinite there")
        top, bottom = top.diff(symbol), bottom.diff(symbol)
    raise NoClosedFormError("the formula is still 0/0 after l'Hopital's rule")


def at_infinity(expr: sp.Expr, x: sp.Symbol, sign: Callable[[sp.Expr], int]) -> sp.Expr:
    """For a ratio of sums of terms xᵏ·exp(μx), and for logarithms of such."""
    # A logarithm is its growth times a factor that tends to 1.
    factors = {f: sp.Dummy() for f in expr.atoms(sp.log) if f.has(x)}
    for logarithm, factor in factors.items():
        coefficient, growth, _ = _leading(logarithm.args[0], x, sign, {})
        if not sign(growth) or sign(coefficient) != 1:
            raise NoClosedFormError("the limit of this logarithm is not in reach")
        expr = expr.xreplace({logarithm: growth * x * factor})
    coefficient, growth, power = _leading(expr, x, sign, dict.fromkeys(factors.values(), sp.S.One))
    trend = sign(growth) or sp.sign(power)
    if trend <= 0 or coefficient == 0:
        return coefficient if trend == 0 else sp.S.Zero
    return sign(coefficient) * sp.oo


def _leading(
    expr: sp.Expr, x: sp.Symbol, sign: Callable[[sp.Expr], int], ends: dict[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, sp.Expr, int]:
    """c, μ and k such that the formula is asymptotic to c·xᵏ·exp(μx), as symbols tend to ends."""
    field = Field([expr, x])
    ratio, moving = field.of(expr), [atom for atom in field.atoms if atom.has(x)]
    if not ratio:
        return sp.S.Zero, sp.S.Zero, 0
    exponents = {atom: tidy(atom.args[0]) for atom in moving if isinstance(atom, sp.exp)}
    slopes = {atom: tidy(exponent.diff(x)) for atom, exponent in exponents.items()}
    if len(slopes) + 1 < len(moving) or any(slope.has(x, *ends) for slope in slopes.values()):
        raise NoClosedFormError("only limits of powers and exponentials are in reach")

    def largest(polynomial: object) -> tuple[sp.Expr, sp.Expr, int]:
        terms: dict[tuple[sp.Expr, int], sp.Expr] = {}
        for powers, coefficient in field.collect(polynomial, moving).items():
            used = dict(zip(field.atoms, powers, strict=False))
            key = tidy(sp.Add(*(used[atom] * slope for atom, slope in slopes.items()))), used[x]
            start = sp.Add(*(used[a] * u.xreplace({x: sp.S.Zero}) for a, u in exponents.items()))
            terms[key] = terms.get(key, 0) + field.expression(coefficient) * sp.exp(start)
        present = [key for key, total in terms.items() if not Domain().is_zero(total)]
        best, *others = present or [(0, 0)]
        for key in others:
            best = key if (sign(key[0] - best[0]) or key[1] - best[1]) > 0 else best
        coefficient = terms.get(best, sp.S.Zero).xreplace(ends)
        if ends and not sign(coefficient):
            raise NoClosedFormError("the limit needs more than the growth of a logarithm")
        return coefficient, *best

    (top, growth, power), (bottom, faster, higher) = largest(ratio.top), largest(ratio.bottom)
    if not sign(bottom):
        raise NoClosedFormError("the limit may differ for special values of the parameters")
    return top / bottom, sp.S(growth - faster), power - higher
