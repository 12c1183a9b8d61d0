"""Keep the true value of an input that is not one rational number, so that a proof can use it.

The *true value* of a number is a Fraction if it is rational. It is a SymPy formula if it is a
constant such as √2, and SymPy's ``AccumBounds`` if it is only known to lie in an interval. All
three kinds can be added and multiplied together.
"""

from fractions import Fraction
from typing import Any, TypeAlias

from lolpkit.support import scalars
from lolpkit.support.errors import InputError

TrueValue: TypeAlias = Any

_CONSTANT_DIGITS = 10_100  # mpmath's constants become intervals, narrower than any proof's result.


def true_value(value: Any, near: Fraction) -> TrueValue:
    """Return the true value of an input. ``near`` is what the input's usual reader made of it."""
    if scalars.is_timedelta(value) or not scalars.is_approximated(value):
        return near
    import sympy

    value = value[()] if type(value).__name__ == "ndarray" else value
    if isinstance(value, sympy.Expr):
        return simplified(value)
    if type(value).__name__ == "constant":
        ends = [value(dps=_CONSTANT_DIGITS, rounding=way) for way in "fc"]
    elif not (ends := list(scalars.interval_ends(value) or ())):
        return rounded(near)
    return sympy.AccumBounds(*(scalars.rational(x, "an interval's end") for x in ends))


def simplified(value: TrueValue) -> TrueValue:
    """Return a true value as a Fraction if it plainly is one, and otherwise unchanged."""
    if isinstance(value, Fraction | int) or is_interval(value):
        return value
    expanded = value.expand()
    return Fraction(int(expanded.p), int(expanded.q)) if expanded.is_Rational else value


def rounded(near: Fraction) -> TrueValue:
    """Return a formula for a number of which only this approximation is left. No proof takes it."""
    import sympy

    return sympy.UnevaluatedExpr(sympy.sympify(near))


def is_interval(value: TrueValue) -> bool:
    """Return whether the true value is only known to lie in an interval."""
    return type(value).__name__ == "AccumulationBounds"


def ends_of(value: TrueValue) -> tuple[TrueValue, TrueValue]:
    """Return the least and the greatest that a true value can be, which may be equal."""
    if not is_interval(value):
        return value, value
    if not (value.min.is_finite and value.max.is_finite):
        raise InputError(f"{value} is an interval without an end")
    return simplified(value.min), simplified(value.max)
