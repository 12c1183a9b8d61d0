"""Simplify a formula to a product of factors, as a textbook would write it."""

import functools
from collections.abc import Mapping
from typing import Any

import sympy as sp

from lolpkit.symbolic.algebra.ratios import Field, Ratio


def tidy(
    expr: sp.Expr,
    point: Mapping[sp.Symbol, sp.Expr] | None = None,
    names: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> sp.Expr:
    """Return the formula as a product of factors, each with its terms grouped by exponential.

    Factors are written so that they are positive at ``point``. ``names`` maps abbreviations to
    their values, and one is used where that makes the result shorter.

    >>> a, b, t = sp.symbols("a b t")
    >>> tidy(1 / (sp.exp(t) * (1 + b / a) - 1))
    a/(-a + (a + b)*exp(t))
    """
    if not (point or names):
        return _tidy_cached(expr)
    names = {name: value for name, value in (names or {}).items() if value.is_rational_function()}
    field = Field([expr, *names, *names.values()])
    ratio = field.of(expr)
    options = [ratio]
    for name, value in names.items():
        swap = field.of(name) / field.of(value) if field.of(value) else field.of(sp.S.One)
        options += [ratio * swap, ratio / swap]
    return min((_factored(option, point or {}) for option in options), key=sp.count_ops)


@functools.lru_cache(maxsize=4096)
def _tidy_cached(expr: sp.Expr) -> sp.Expr:
    """Return what `tidy` gives without a point or abbreviations, and remember it."""
    return _factored(Field([expr]).of(expr), {})


def _factored(ratio: Ratio, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the ratio as a SymPy product of factors, each positive at ``point`` if it can be."""
    field = ratio.field
    exponentials = [atom for atom in field.atoms if isinstance(atom, sp.exp)]

    def collected(polynomial: Any) -> sp.Expr:
        groups = field.collect(polynomial, exponentials)
        if len(groups) == 1:
            return field.expression(polynomial)
        return sp.Add(*(sp.Mul(field.monomial(k), *factors(c, 1)) for k, c in groups.items()))

    def factors(polynomial: Any, power: int) -> list[sp.Expr]:
        content, parts = polynomial.factor()
        written = []
        for part, times in parts:
            mixed = len(part) < 200 and min(part.coeffs()) < 0
            if mixed and _is_negative(field.expression(part), point):
                part, content = -part, content * (-1) ** int(times)
            written.append(collected(part) ** (power * int(times)))
        return [sp.Rational(int(content.p), int(content.q)) ** power, *written]

    return sp.Mul(*factors(ratio.top, 1), *factors(ratio.bottom, -1))


def _is_negative(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Return whether the formula is negative at the point, or False if it has no value there."""
    return bool((point or expr.is_number) and expr.evalf(subs=point).is_negative)
