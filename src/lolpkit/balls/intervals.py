"""Do arithmetic on intervals by their ends, at as much precision as their widths deserve.

Each operation is monotone in each operand, so its range is spanned by its values at the *corners*,
where every operand is at one of its ends. Those values are bounded in ball arithmetic.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeAlias

import mpmath
from flint import arb

from lolpkit.balls.precision import precision, sign_of, to_flint, to_mpf
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.support.irrational import TrueValue, ends_of, true_value

Ends: TypeAlias = tuple[TrueValue, TrueValue]  # Each is an mpmath number or a true value.

_MOST_BITS = 1 << 21  # This is enough to keep the digits of 1e-600000 in a sum with 1.
MORE_DIGITS = "ask for more digits, or give narrower inputs"


def operand(number: Any) -> Ends | None:
    """Return the exact ends of a number or an interval of any kind, or None for anything else."""
    if ends := scalars.interval_ends(number):
        return ends
    if scalars.is_infinite(number) or (isinstance(number, float) and scalars.is_infinite(-number)):
        number = mpmath.mpf(float(number))
    if isinstance(number, mpmath.mpf) and not mpmath.isnan(number):
        return number, number
    if isinstance(number, str) or getattr(number, "shape", None):
        return None
    if not (hasattr(number, "__float__") or hasattr(number, "denominator")):
        return None
    return ends_of(true_value(number, scalars.rational(number, "operand")))


def compare(first: TrueValue, second: TrueValue) -> int:
    """Return the exact sign of first − second, for two ends of which one is an mpmath number."""
    if not isinstance(first, mpmath.mpf):
        return -compare(second, first)
    if mpmath.isinf(first) and first != second:
        return 1 if first > 0 else -1
    if hasattr(second, "denominator"):
        first, second = mpmath.fmul(first, second.denominator, exact=True), int(second.numerator)
    elif not isinstance(second, mpmath.mpf):
        return sign_of(scalars.rational(first, "enclosure") - second)
    return int(first > second) - int(first < second)


def is_less(left: Ends, right: Ends, or_equal: bool) -> bool:
    """Return whether left < right, or ≤ if ``or_equal``, but raise unless the answer is proven."""
    if compare(left[1], right[0]) < or_equal:
        return True
    if compare(left[0], right[1]) >= or_equal:
        return False
    raise AccuracyError(
        f"the two sides overlap, so their order is not proven; unless they are equal, {MORE_DIGITS}"
    )


def spanned(function: Callable[..., arb], digits: int, *operands: Ends) -> Ends:
    """Return bounds on a function that is monotone in each operand.

    The precision rises until rounding is negligible beside the width that the operands cause.
    """
    bits, are_points = 4 * digits + 64, all(low == high for low, high in operands)
    while True:
        with precision(bits):
            corners = product(*(dict.fromkeys(ends) for ends in operands))
            values = [arb(function(*(arb(to_flint(x)) for x in ends))) for ends in corners]
            if not any(x.is_nan() or (x.rad() == arb.pos_inf()) for x in values):
                low, high = min(x.lower() for x in values), max(x.upper() for x in values)
                rounding = max((x.upper() - x.lower()).upper() for x in values)
                is_sharp = not rounding * 2**16 > high - low
                if (
                    is_sharp
                    or (are_points and _is_relative(values[0], digits))
                    or bits >= _MOST_BITS
                ):
                    return to_mpf(low), to_mpf(high)
            elif bits > 64 * (digits + 64):
                raise InputError("the result is not a real number, or is too large to hold")
        bits = min(4 * bits, _MOST_BITS)


def _is_relative(ball: arb, digits: int) -> bool:
    """Return whether the ball is narrow enough for so many digits, with some to spare."""
    return bool(ball.rel_accuracy_bits() > 3.4 * digits + 24)


def _signs(ends: Ends) -> tuple[int, int]:
    """Return the sign of each end."""
    low, high = (-compare(mpmath.mpf(0), x) for x in ends)
    return low, high


def _check_not_zero(ends: Ends, role: str) -> None:
    """Raise an error if the interval is 0, or may be."""
    low, high = _signs(ends)
    if low == high == 0:
        raise ZeroDivisionError(f"the {role} is zero")
    if low <= 0 <= high:
        raise AccuracyError(f"the {role} may be zero; {MORE_DIGITS}")


def _check_not_negative(ends: Ends, role: str) -> None:
    """Raise an error if the interval is negative, or may be."""
    low, high = _signs(ends)
    if high < 0:
        raise InputError(f"the {role} is negative, so the result is not a real number")
    if low < 0:
        raise AccuracyError(f"the {role} may be negative; {MORE_DIGITS}")


def quotient(top: Ends, bottom: Ends, digits: int) -> Ends:
    """Return bounds on top/bottom."""
    _check_not_zero(bottom, "divisor")
    return spanned(operator.truediv, digits, top, bottom)


def power(base: Ends, exponent: Ends, digits: int) -> Ends:
    """Return bounds on base**exponent. A negative base needs a whole exponent."""
    whole = _whole_number(exponent)
    if whole is None:
        _check_not_negative(base, "base")
    if _signs(exponent)[0] < (whole is None):
        _check_not_zero(base, "base")
    if whole is None:
        return spanned(
            lambda x, y: x if x.is_zero() or not x.is_finite() else x**y, digits, base, exponent
        )
    low, high = spanned(lambda x: x**whole, digits, base)
    dips = whole > 0 and whole % 2 == 0 and _signs(base) == (-1, 1)
    return mpmath.mpf(0) if dips else low, high


def _whole_number(ends: Ends) -> int | None:
    """Return the interval as an int if it is one whole number, and otherwise None."""
    low, high = ends
    is_whole = (
        mpmath.isint(low) if isinstance(low, mpmath.mpf) else getattr(low, "denominator", 0) == 1
    )
    return int(low) if is_whole and low == high else None


def logarithm(ends: Ends, digits: int) -> Ends:
    """Return bounds on the natural logarithm, which is −∞ at 0."""
    _check_not_negative(ends, "argument")
    return spanned(lambda x: arb.neg_inf() if x.is_zero() else x.log(), digits, ends)


def square_root(ends: Ends, digits: int) -> Ends:
    """Return bounds on the square root."""
    _check_not_negative(ends, "argument")
    return spanned(arb.sqrt, digits, ends)


def absolute(ends: Ends) -> Ends:
    """Return exact bounds on the absolute value of an interval of mpmath numbers."""
    low, high = ends
    mirrored = [mpmath.fneg(x, exact=True) for x in (high, low)]
    return max(low, mirrored[0], mpmath.mpf(0)), max(high, mirrored[1])
