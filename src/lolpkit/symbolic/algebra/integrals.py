"""Integrate the kinds of formula that a fluid queue has: powers, exponentials and simple ratios.

The integrand is split into terms so simple that SymPy surely finishes each.
"""

import functools
from collections.abc import Callable

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import Field
from lolpkit.symbolic.algebra.tidy import tidy

_HIGHEST_POWER = 8
_OUT_OF_REACH = "only integrals of powers, exponentials and simple ratios of them are in reach"
_Y, _RATE = sp.symbols("y mu", positive=True, cls=sp.Dummy)


def antiderivative(
    expr: sp.Expr, x: sp.Symbol, is_zero: Callable[[sp.Expr], bool]
) -> tuple[sp.Expr, list[sp.Expr]]:
    """Return an antiderivative in x, and a list of divisors at whose zeros it fails.

    Each divisor is monotone in x. ``is_zero`` says whether a formula in the other symbols, such as
    a rate of growth, is zero.
    """
    field = Field([expr, x])
    ratio, moving = field.of(expr), [atom for atom in field.atoms if atom.has(x)]
    exponentials = [atom for atom in moving if atom != x]
    if not all(isinstance(e, sp.exp) and not _rate(e, x).has(x) for e in exponentials):
        raise NoClosedFormError(_OUT_OF_REACH)
    place = field.atoms.index(x)
    (below, bottom), *others = field.collect(ratio.bottom, moving).items()
    if others or below[place]:
        return _of_ratio(tidy(expr), exponentials[0] if exponentials else x, x, is_zero)
    total = sp.S.Zero
    for powers, coefficient in field.collect(ratio.top, moving).items():
        growth = field.monomial(powers) / field.monomial(below) / x ** powers[place]
        rate = _rate(growth, x)
        found = _of_power(powers[place], is_zero(rate)).xreplace({_Y: x, _RATE: rate})
        total += field.expression(coefficient) * growth * found
    return total / field.expression(bottom), []


def _rate(growth: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return the logarithmic derivative in x, which is μ for exp(μx)."""
    return tidy(growth.diff(x) / growth)


@functools.cache
def _of_power(power: int, is_flat: bool) -> sp.Expr:
    """Return the integral of yᵏ·exp(μy), divided by exp(μy). ``is_flat`` means that μ = 0."""
    if power > _HIGHEST_POWER:
        raise NoClosedFormError(_OUT_OF_REACH)
    growth = sp.S.One if is_flat else sp.exp(_RATE * _Y)
    return sp.expand(sp.integrate(_Y**power * growth, _Y) / growth)


def _of_ratio(
    expr: sp.Expr, y: sp.Expr, x: sp.Symbol, is_zero: Callable[[sp.Expr], bool]
) -> tuple[sp.Expr, list[sp.Expr]]:
    """Return what `antiderivative` does, by partial fractions in y, which is x or exp(μx)."""
    constant, in_y = tidy((expr / y.diff(x)).subs(y, _Y)).as_independent(_Y, as_Add=False)
    divisors = [f.as_base_exp()[0] for f in sp.Mul.make_args(sp.denom(in_y)) if f.has(_Y)]
    if (
        (constant * in_y).has(x)
        or not in_y.is_rational_function()
        or len(divisors) > 2
        or any(divisor.diff(_Y).has(_Y) for divisor in divisors)
        or max(sp.degree(part, _Y) for part in sp.fraction(in_y)) > _HIGHEST_POWER
    ):
        raise NoClosedFormError(_OUT_OF_REACH)
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.apart(in_y, _Y)):
        factor, term = tidy(term).as_independent(_Y, as_Add=False)
        line, power = term.as_base_exp() if term.has(_Y) else (_Y, 0)
        if is_zero(sp.denom(factor := tidy(constant * factor / line.diff(_Y)))):
            raise NoClosedFormError(_OUT_OF_REACH)
        found = sp.integrate(_Y**power, _Y).xreplace({_Y: abs(line) if power == -1 else line})
        total += factor * found
    placed = {_Y: y} if y == x else {_Y: y, sp.log(_Y): y.args[0]}
    return total.xreplace(placed), [divisor.xreplace(placed) for divisor in divisors]
