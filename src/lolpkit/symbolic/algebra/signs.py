"""Prove the sign of a formula in positive symbols and exponentials.

The formula is factored. A factor whose terms all have one sign has that sign. Otherwise, take a
variable that stands in an exponent: if the factor starts from the same side of zero at 0 as its
derivative lies on throughout, it stays on that side. Repeated, this uses every bound of the kind
exp(u) > 1 + u + u²/2.
"""

from itertools import permutations
from typing import Any

import sympy as sp

from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import Field
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.tidy import tidy

ANY = frozenset({-1, 0, 1})
_MOST_DERIVATIVES = 8


def possible_signs(expr: sp.Expr, domain: Domain) -> frozenset[int]:
    """A set that holds every sign that the formula takes, where it is real in the domain."""
    if expr.has(sp.I, Root):  # a square of these may be negative
        return ANY
    expr = domain.unbounded(expr)
    negative = {x: -sp.Dummy(positive=True) for x in expr.free_symbols if x.is_negative}
    return _signs(expr.xreplace(negative), _MOST_DERIVATIVES)


def _signs(expr: sp.Expr, budget: int) -> frozenset[int]:
    if any(not x.exp.is_Integer and -1 in _signs(x.base, budget) for x in expr.atoms(sp.Pow)):
        return ANY  # it may be imaginary
    expr, meanings = _with_growing_exponentials(expr)
    field = Field([expr])
    ratio, signs = field.of(expr), {1}
    if not ratio:
        return frozenset({0})
    for polynomial, is_divisor in ((ratio.top, False), (ratio.bottom, True)):
        content, factors = polynomial.factor()
        signs = {sign * (1 if content > 0 else -1) for sign in signs}
        for factor, times in factors:
            own = _of_factor(field, factor, meanings, budget) - ({0} if is_divisor else set())
            signs = {sign * other ** int(times) for sign in signs for other in own}
    return frozenset(signs)


def _with_growing_exponentials(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """With the exponentials as whole powers of new symbols, and the exponent of each of those.

    Exponents are turned positive where their sign is known, so that derivatives come to an end.
    """
    # With a capacity of x + y, exp(λ(x + y)) must be seen to be exp(λx)·exp(λy).
    for whole, part in permutations(expr.atoms(sp.exp), 2):
        u, v = whole.args[0], part.args[0]
        if (u / v).is_rational_function() and all(
            x.is_Symbol for x in sp.fraction(tidy(u / v - 1))
        ):
            expr = expr.xreplace({whole: part * sp.exp(tidy(u - v))})

    bases: dict[sp.Expr, list[tuple[sp.Expr, sp.Rational]]] = {}
    for atom in expr.atoms(sp.exp):
        if atom.args[0].is_rational_function():
            factor, base = tidy(atom.args[0]).as_coeff_Mul()
            factor, base = (-factor, -base) if base.is_negative else (factor, base)
            bases.setdefault(base, []).append((atom, factor))
    meanings: dict[sp.Symbol, sp.Expr] = {}
    powers: dict[sp.Expr, sp.Expr] = {}
    for base, atoms in bases.items():
        name, unit = sp.Dummy(positive=True), sp.gcd_list([abs(factor) for _, factor in atoms])
        meanings[name] = unit * base
        powers |= {atom: name ** (factor / unit) for atom, factor in atoms}
    return expr.xreplace(powers), meanings


def _of_factor(
    field: Field, factor: Any, meanings: dict[sp.Symbol, sp.Expr], budget: int
) -> frozenset[int]:
    exponentials = {name: sp.exp(exponent) for name, exponent in meanings.items()}
    expr = field.expression(factor).xreplace(exponentials)
    used = [atom for atom, k in zip(field.atoms, factor.degrees(), strict=False) if k]
    atoms = [_of_atom(atom.xreplace(exponentials), budget) for atom in used]
    if len(factor) == 1:
        return atoms[0]
    if len({c > 0 for c in factor.coeffs()}) == 1 and all(signs == {1} for signs in atoms):
        return frozenset({1 if factor.coeffs()[0] > 0 else -1})

    exponents = [meanings[atom] for atom in used if atom in meanings]
    if budget and all(atom.is_Symbol for atom in used):
        symbols = set().union(*(exponent.free_symbols for exponent in exponents))
        linear = [
            x for x in symbols if all(u.is_polynomial(x) and u.diff(x, 2) == 0 for u in exponents)
        ]
        # The capacity comes first, since it stands nowhere but in the exponents.
        for x in sorted(linear, key=lambda x: (x in used, sp.default_sort_key(x)))[:2]:
            if x.is_positive and (found := _by_monotony(expr, x, budget)) != ANY:
                return found
    if expr.is_positive:
        return frozenset({1})
    return frozenset({-1}) if expr.is_negative else ANY


def _by_monotony(expr: sp.Expr, x: sp.Symbol, budget: int) -> frozenset[int]:
    start = _signs(expr.xreplace({x: sp.S.Zero}), budget - 1)
    if {-1, 1} <= start:
        return ANY
    slope = _signs(expr.diff(x), budget - 1)
    if len(slope) == 1 and start <= slope | {0}:
        return slope
    return start if slope == {0} else ANY


def _of_atom(atom: sp.Expr, budget: int) -> frozenset[int]:
    if isinstance(atom, sp.log):
        return _signs(atom.args[0] - 1, budget)
    if isinstance(atom, sp.Abs):
        return frozenset(map(abs, _signs(atom.args[0], budget)))
    if (atom.is_Pow and _signs(atom.base, budget) == {1}) or atom.is_positive:
        return frozenset({1})
    return frozenset({0, 1}) if atom.is_nonnegative else ANY
