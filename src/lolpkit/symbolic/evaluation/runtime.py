"""Evaluate a formula to certain digits. Every generated evaluator carries a copy of this file.

A number is a Fraction for as long as it can be, and after that a `Ball`. To take a limit where a
formula is 0/0, every parameter is moved by a multiple of a small t, and values become `Laurent`
series in t. The names with a capital letter match those that SymPy prints.
"""

# Like balls.py, this file must stay pure ASCII, so that any editor or shell can save a copy.

import threading
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import isqrt
from typing import Any

import mpmath

from lolpkit.symbolic.evaluation.balls import Ball, Undecided

MAX_DIGITS = 20_000
MAX_WORKING_DIGITS = 100_000

_local = threading.local()  # This holds the working precision, and the length of a series.


class Indeterminate(ArithmeticError):
    """The formula is 0/0 as far as the series go."""


class Laurent:
    """A truncated Laurent series, t**order * (terms[0] + terms[1] t + ...).

    A term is a Fraction for as long as it can be, and otherwise a ball that contains it. One term
    is enough except at a point such as zero drift, where a formula is exactly 0/0.
    """

    def __init__(self, terms: list[Any], order: int = 0) -> None:
        zeros = next((k for k, x in enumerate(terms) if not (_is_exact(x) and x == 0)), len(terms))
        self.terms, self.order = terms[zeros:], order + zeros

    def at(self, power: int) -> Any:
        """Return the coefficient of t**power, as a Fraction or a ball."""
        return self.terms[power - self.order] if power >= self.order else Fraction(0)

    @property
    def end(self) -> int:
        """The first power of t whose coefficient is not known."""
        return self.order + len(self.terms)

    def __add__(self, other: Any) -> "Laurent":
        if hasattr(other, "im"):
            return NotImplemented
        other = _series(other)
        powers = range(min(self.order, other.order), min(self.end, other.end))
        return Laurent([_sum(self.at(k), other.at(k)) for k in powers], powers.start)

    def __mul__(self, other: Any) -> "Laurent":
        if hasattr(other, "im"):
            return NotImplemented
        other = _series(other)
        length = min(len(self.terms), len(other.terms))
        terms = [_convolve(self.terms, other.terms, k) for k in range(length)]
        return Laurent(terms, self.order + other.order)

    def __pow__(self, power: int) -> "Laurent":
        if power > 0:
            return _by_squaring(self, power)
        if not self.terms:
            raise Indeterminate
        first = self.terms[0]
        inverse = [1 / first if _is_exact(first) else first.inverse()]
        for k in range(1, len(self.terms)):
            inverse.append(_times(-inverse[0], _convolve(self.terms[1:], inverse, k - 1)))
        return Laurent(inverse, -self.order) ** -power

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Laurent":
        return self * -1

    def __sub__(self, other: Any) -> "Laurent":
        return self + -other

    def __rsub__(self, other: Any) -> "Laurent":
        return -self + other

    def __truediv__(self, other: Any) -> "Laurent":
        return self * (other if hasattr(other, "im") else _series(other)) ** -1

    def __rtruediv__(self, other: Any) -> "Laurent":
        return self**-1 * other

    def value(self) -> Any:
        """Return the value at t = 0, or raise if that is infinite or the series is too short."""
        if self.end <= 0:
            raise Indeterminate
        if self.order < 0 and _sign(self.terms[0]):
            raise ValueError("the formula is infinite at these parameters")
        return self.at(0)

    def compose(self, value: Any, slope: Callable[["Laurent"], "Laurent"]) -> "Laurent":
        """Return the series of f(self), given f's value at t = 0.

        ``slope`` takes the series of f found so far, and returns that of the derivative of f.
        """
        terms, change = [value], [_times(Fraction(k), self.at(k)) for k in range(1, self.end)]
        for k in range(1, self.end):
            derivative = slope(Laurent(terms))
            known = [derivative.at(j) for j in range(k)]
            terms.append(_times(Fraction(1, k), _convolve(known, change, k - 1)))
        return Laurent(terms)


def _by_squaring(base: Any, power: int) -> Any:
    """Return base**power for a positive power, by a loop that needs no deep recursion."""
    result = base
    for bit in bin(power)[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


def exp(x: Any) -> Laurent:
    """Return the series of the exponential of a number or a series."""
    start = _series(x).value()
    if _ball(start).magnitude > 3322 and _sign(start):
        raise OverflowError("an exponent in the formula is beyond 1e1000")
    exact = _is_exact(start) and start == 0
    return _series(x).compose(Fraction(1) if exact else _ball(start).exp(), lambda f: f)


def log(x: Any) -> Laurent:
    """Return the series of the natural logarithm of a positive number or series."""
    start = _series(x).value()
    if _sign(start) <= 0:
        raise ValueError("the formula takes the logarithm of a number that is not positive")
    value = Fraction(0) if _is_exact(start) and start == 1 else _ball(start).log()
    return _series(x).compose(value, lambda _: 1 / _series(x))


def sqrt(x: Any) -> Laurent:
    """Return the series of the square root, which stays exact if the value is a perfect square."""
    start = _series(x).value()
    if _sign(start) < 0:
        raise ValueError("the formula takes the square root of a negative number")
    root: Any = None
    if _is_exact(start):
        root = Fraction(isqrt(start.numerator), isqrt(start.denominator))
    if root is None or root**2 != start:
        root = _ball(start).sqrt()
    return _series(x).compose(root, lambda f: 1 / (2 * f))


def Abs(x: Any) -> Laurent:
    """Return the series of the absolute value, taking the sign from the leading term."""
    x = _series(x)
    return x * _sign(x.terms[0]) if x.terms else x


def vanishing(x: Any, where: Any) -> Any:
    """Return x, but with its constant term exactly 0 if the value of ``where`` is 0.

    The caller knows that x vanishes there, although rounding may hide that.
    """
    if hasattr(x, "im"):
        return type(x)(vanishing(x.re, where), vanishing(x.im, where))
    x = _series(x)
    if _sign(_series(where).value()) or x.order < 0:
        return x
    return Laurent([x.at(k) for k in range(1, x.end)], 1)


def require(x: Any, message: str, strict: bool = True) -> None:
    """Raise ValueError(message) unless x is positive, or at least 0 if not ``strict``."""
    sign = _sign(_series(x).value())
    if sign < 0 or (strict and sign == 0):
        raise ValueError(message)


def _is_exact(x: Any) -> bool:
    """Return whether the term is a Fraction, and not a ball."""
    return isinstance(x, Fraction)


def _ball(x: Any) -> Ball:
    """Return a Fraction or a ball as a ball of the working precision."""
    return Ball.around(x, _local.bits) if _is_exact(x) else x


def _short(x: Any) -> Any:
    """Return the Fraction, or a ball around it if it is too long to compute with."""
    return _ball(x) if max(abs(x.numerator), x.denominator).bit_length() > 400_000 else x


def _sum(x: Any, y: Any) -> Any:
    """Return x + y, as a Fraction if both are Fractions and otherwise as a ball."""
    return x + y if _is_exact(x) and _is_exact(y) else _ball(x) + _ball(y)


def _times(x: Any, y: Any) -> Any:
    """Return x * y, as a Fraction if both are short Fractions or one is 0, else as a ball."""
    if any(_is_exact(factor) and factor == 0 for factor in (x, y)):
        return Fraction(0)
    return _short(x * y) if _is_exact(x) and _is_exact(y) else _ball(x) * _ball(y)


def _convolve(first: list[Any], second: list[Any], k: int) -> Any:
    """Return term k of the product of two power series, each given as its list of terms."""
    total = _times(first[0], second[k])
    for j in range(1, k + 1):
        total = _sum(total, _times(first[j], second[k - j]))
    return total


def _sign(x: Any) -> int:
    """Return -1, 0 or 1 for a Fraction or a ball. Raise `Undecided` if a ball contains 0."""
    return (x > 0) - (x < 0) if _is_exact(x) else x.sign()


def _series(x: Any, slope: int = 0) -> Laurent:
    """Return the number as the series x + slope * t. A series is returned unchanged."""
    if isinstance(x, Laurent):
        return x
    return Laurent([_short(Fraction(x)), Fraction(slope), *[Fraction(0)] * 4][: _local.length])


def _exact(name: str, value: Any) -> Fraction:
    """Return the value of the parameter ``name`` as a Fraction, or raise ValueError.

    Strings and rationals mean what they say, and a float means its binary value. Anything else is
    refused, since digits that are certain for a rounded input may be wrong.
    """
    try:
        if getattr(value, "shape", None) == ():  # This is a NumPy scalar or array.
            value = value[()]
        if isinstance(value, bool) or type(value).__name__ == "timedelta64":
            raise TypeError
        # An Arb ball and a constant such as mpmath's pi both pass for floats, but would be rounded.
        if hasattr(value, "rad") and not value.is_exact():
            raise TypeError
        if hasattr(value, "man_exp") and callable(value):
            raise TypeError
        if hasattr(value, "denominator"):
            return Fraction(int(value.numerator), int(value.denominator))
        # This is a float of mpmath or of SymPy.
        if hasattr(value, "man_exp") or getattr(value, "is_Float", False):
            value = mpmath.mpmathify(value)
            if not mpmath.isfinite(value) or abs(value.exp) > 4e7:
                raise ValueError
            return (-1 if value < 0 else 1) * abs(int(value.man)) * Fraction(2) ** int(value.exp)
        if isinstance(value, str) and "/" in value:
            top, bottom = value.split("/")
            return _exact(name, top) / _exact(name, bottom)
        if not isinstance(value, str | Decimal):
            return Fraction(*value.as_integer_ratio())
        number = Decimal(value)
        if abs(number.adjusted()) > 2_000_000:
            raise ValueError
        return Fraction(number)
    except (AttributeError, TypeError, ValueError, ArithmeticError):
        raise ValueError(
            f"{name}: must be a finite rational or float, with an exponent from -2e6 to 2e6; "
            "an interval or an irrational number would have to be rounded"
        ) from None


def _enclose(formula: Callable[..., Any], values: list[Fraction]) -> Any:
    """Return the formula's value as a Fraction or a ball, at the working precision.

    Where the formula is 0/0, return its limit, provided that two directions agree on it.
    """
    try:
        _local.length = 1
        return _series(formula(*map(_series, values))).value()
    except Indeterminate:
        _local.length = 6
    first, second = (
        _series(formula(*(_series(x, base**k) for k, x in enumerate(values, 1)))).value()
        for base in (101, -103)
    )
    gap = _ball(_sum(first, -second))
    if abs(gap.middle) > gap.radius:
        raise Indeterminate
    return first


def evaluate_to(
    digits: int,
    formula: Callable[..., Any],
    parameters: dict[str, Any],
    cap: int = MAX_WORKING_DIGITS,
) -> Any:
    """Return the formula's value as an mpf with this many correct digits.

    The working precision is tripled until the digits are certain, or until it reaches ``cap``.
    """
    if not (hasattr(digits, "__index__") and 1 <= digits <= MAX_DIGITS):
        raise ValueError(f"digits: must be a whole number from 1 to {MAX_DIGITS:,}")
    digits = int(digits)
    values = [_exact(name, value) for name, value in parameters.items()]
    working, _local.is_costly = digits + 20, False
    while True:
        _local.bits = working * 10 // 3
        try:
            value = _ball(_enclose(formula, values))
            if value.radius * 10 ** (digits + 6) <= abs(value.middle):
                return mpmath.ldexp(value.middle, value.exponent)
        except Undecided:
            pass
        except Indeterminate:
            raise ValueError("the formula has no value or limit at these parameters") from None
        if _local.is_costly:  # roots or a linear system would take hours at the full cap
            cap = min(cap, 1000 + 2 * digits)
        if working >= cap:
            raise ArithmeticError(
                f"{digits} digits are still not certain at the cap of {cap:,} working digits; "
                "the value may be exactly zero"
            )
        working = min(3 * working, cap)
