"""Results with proven bounds, and the loop that raises precision until they are narrow enough."""

import math
import operator
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import mpmath
from flint import arb

from lolpkit.balls import intervals
from lolpkit.balls.digits import certain_digits, formatted, interval_text
from lolpkit.balls.precision import NeedsPrecision, at_rising_precision, precision, to_flint, to_mpf
from lolpkit.support.errors import InputError, OverflowWarning, UnderflowWarning
from lolpkit.support.irrational import TrueValue
from lolpkit.support.scalars import brief, is_infinite, rational

_FRACTION_POWER = Fraction.__pow__.__code__


def _binary(bound: Callable[..., intervals.Ends], is_reflected: bool = False) -> Any:
    """Return the method for an operator. ``bound`` takes two pairs of ends and the digits."""

    def method(self: "Enclosure", other: Any) -> Any:
        if (ends := intervals.operand(other)) is None:
            return NotImplemented
        digits = max(x._wanted for x in (self, other) if isinstance(x, Enclosure))
        operands = (ends, self._ends) if is_reflected else (self._ends, ends)
        return between(*bound(*operands, digits), digits)

    return method


def _spanning(function: Callable[[arb, arb], arb]) -> Callable[..., intervals.Ends]:
    """Return what `_binary` needs for a function that is defined for all operands."""
    return lambda left, right, digits: intervals.spanned(function, digits, left, right)


def _read(number: Any) -> Any:
    """Return the exact value of text such as "1e-1000", and anything else unchanged."""
    if not isinstance(number, str):
        return number
    return math.inf if is_infinite(number) else rational(number, "number")


def _order(or_equal: bool, is_reflected: bool) -> Any:
    """Return the method for <, or for ≤ if ``or_equal``, or for their mirror images."""

    def method(self: "Enclosure", other: Any) -> Any:
        if (ends := intervals.operand(_read(other))) is None:
            return NotImplemented
        left, right = (ends, self._ends) if is_reflected else (self._ends, ends)
        return intervals.is_less(left, right, or_equal)

    return method


@dataclass(frozen=True)
class Enclosure:
    """Bounds that are proven to contain a true value. The functions of `lolpkit.precise` return it.

    It prints only digits that are certain, or both bounds if none is. Arithmetic with other
    enclosures and with numbers gives enclosures. A comparison such as ``<`` raises `AccuracyError`
    unless the bounds prove its answer, but ``==`` only asks whether two enclosures are the same.
    ``number in enclosure`` tests a number without rounding it. A format such as ".3e" works at any
    exponent, and ``mpmath.iv.mpf(enclosure)`` gives an mpmath interval.

    Attributes
    ----------
    value : mpmath.mpf
        The midpoint, in the unit of the quantity.
    lower, upper : mpmath.mpf
        The bounds.

    Examples
    --------
    >>> import lolpkit as lk
    >>> from fractions import Fraction
    >>> found = lk.precise.lolp(lk.two_state(a=1, b=1, g=2, d=1), capacity=4)
    >>> Fraction(1, 10) in found, 0.1 in found  # the float is not quite a tenth
    (True, False)
    >>> f"{found ** 1000 / 3:.3e}", found.log() < -2
    ('3.333e-1001', True)
    """

    value: mpmath.mpf
    lower: mpmath.mpf
    upper: mpmath.mpf
    _text: str
    # A result of arithmetic aims at so many digits, although it may print fewer.
    _digits: int = field(default=0, compare=False)

    __add__, __radd__ = (_binary(_spanning(operator.add), way) for way in (False, True))
    __sub__, __rsub__ = (_binary(_spanning(operator.sub), way) for way in (False, True))
    __mul__, __rmul__ = (_binary(_spanning(operator.mul), way) for way in (False, True))
    __truediv__, __rtruediv__ = (_binary(intervals.quotient, way) for way in (False, True))
    __pow__, _raise = (_binary(intervals.power, way) for way in (False, True))
    __lt__, __gt__ = (_order(False, way) for way in (False, True))
    __le__, __ge__ = (_order(True, way) for way in (False, True))

    @property
    def _ends(self) -> intervals.Ends:
        """The two bounds."""
        return self.lower, self.upper

    @property
    def _wanted(self) -> int:
        """The number of digits that were asked for."""
        return self._digits or max(
            len(self._text.partition("e")[0].replace(".", "").lstrip("0")), 1
        )

    @property
    def _mpi_(self) -> tuple[Any, Any]:
        """The bounds, in the form by which mpmath knows an interval."""
        return self.lower._mpf_, self.upper._mpf_

    def _sympy_(self) -> Any:
        """Return the bounds as SymPy's interval, or else SymPy would round them to one float."""
        import sympy

        return sympy.AccumBounds(
            *(sympy.Rational(*mpmath.libmp.to_rational(x)) for x in self._mpi_)
        )

    def __rpow__(self, base: Any) -> "Enclosure":
        # Before Python 3.13, Fraction's own method rounds the base to a float and then calls this.
        caller = sys._getframe(1)
        return self._raise(caller.f_locals["a"] if caller.f_code is _FRACTION_POWER else base)

    def __neg__(self) -> "Enclosure":
        upper, lower = (mpmath.fneg(x, exact=True) for x in self._ends)
        return between(lower, upper, self._wanted)

    def __pos__(self) -> "Enclosure":
        return self

    def __abs__(self) -> "Enclosure":
        return between(*intervals.absolute(self._ends), self._wanted)

    def log(self) -> "Enclosure":
        """Return the natural logarithm.

        Returns
        -------
        Enclosure
            Proven bounds on it.

        Examples
        --------
        >>> import lolpkit as lk
        >>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=2, d=1), 4, digits=5).log())
        -2.3026
        """
        return between(*intervals.logarithm(self._ends, self._wanted), self._wanted)

    def exp(self) -> "Enclosure":
        """Return the exponential.

        Returns
        -------
        Enclosure
            Proven bounds on it.

        Examples
        --------
        >>> import lolpkit as lk
        >>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=2, d=1), 4, digits=5).exp())
        1.1052
        """
        return between(*intervals.spanned(arb.exp, self._wanted, self._ends), self._wanted)

    def sqrt(self) -> "Enclosure":
        """Return the square root.

        Returns
        -------
        Enclosure
            Proven bounds on it.

        Examples
        --------
        >>> import lolpkit as lk
        >>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=2, d=1), 4, digits=5).sqrt())
        0.31623
        """
        return between(*intervals.square_root(self._ends, self._wanted), self._wanted)

    def to_arb(self) -> arb:
        """Return a FLINT ball that contains the enclosure, whatever FLINT's precision is.

        Returns
        -------
        flint.arb
            Its midpoint is not rounded.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.precise.lolp(lk.two_state(a=1, b=1, g=3, d=1), 10**6).to_arb().str(5, radius=False)
        '1.4355e-217148'
        """
        with precision(max(x._mpf_[3] for x in self._ends) + 64):
            return to_flint(self.lower).union(to_flint(self.upper))

    def __contains__(self, number: Any) -> bool:
        """Return whether the number, or all of an interval, lies between the bounds."""
        number = _read(number)
        if isinstance(number, float | mpmath.mpf) and number != number:
            return False
        if (ends := intervals.operand(number)) is None:
            raise InputError(f"number: {brief(number)} is not a real number")
        return intervals.compare(self.lower, ends[0]) <= 0 <= intervals.compare(self.upper, ends[1])

    def __format__(self, spec: str) -> str:
        """Return the enclosure in a format for floats, unless that would show unproven digits."""
        return formatted(self.value, self._ends, self._text, spec)

    def __ceil__(self) -> int:
        return self._whole("c", math.ceil)

    def __floor__(self) -> int:
        return self._whole("f", math.floor)

    def _whole(self, rounding: str, of_float: Callable[[float], int]) -> int:
        """Return the ceiling or the floor. Warn, and use the midpoint, if the bounds disagree."""
        low, high = (int(mpmath.libmp.to_int(x, rounding)) for x in self._mpi_)
        if low == high:
            return low
        message = f"{self} is only proven to round to a whole number from {low} to {high}"
        warnings.warn(f"{message}; round its .upper or .lower to be safe", stacklevel=3)
        return of_float(float(self.value))

    def __float__(self) -> float:
        number = float(self.value)
        if self._text.startswith("["):
            message = f"no digit of {self} is certain, and a float keeps only its midpoint"
            warnings.warn(f"{message}; use its .lower and .upper", stacklevel=2)
        if self.value and abs(number) < sys.float_info.min:
            message = f"{self} is too small for a float; use its .value, which is an mpmath number"
            warnings.warn(message, UnderflowWarning, stacklevel=2)
        if math.isinf(number) and mpmath.isfinite(self.value):
            message = f"{self} is too large for a float; use its .value, which is an mpmath number"
            warnings.warn(message, OverflowWarning, stacklevel=2)
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the bounds as integers, because mpmath 1.4 rounds the numbers that it loads."""
        numbers = self.value, self.lower, self.upper
        parts = [tuple(map(int, x._mpf_)) if hasattr(x, "_mpf_") else x for x in numbers]
        return _restored, (parts, self._text, self._digits)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<Enclosure {self._text}>"


def _restored(parts: list[Any], text: str, digits: int = 0) -> Enclosure:
    """Rebuild a pickled enclosure from the (sign, mantissa, exponent, bits) of each number."""
    value, lower, upper = (
        mpmath.mp.make_mpf((x[0], mpmath.libmp.MPZ(x[1]), *x[2:])) if isinstance(x, tuple) else x
        for x in parts
    )
    return Enclosure(value, lower, upper, text, digits)


def between(lower: mpmath.mpf, upper: mpmath.mpf, digits: int) -> Enclosure:
    """Return the enclosure with these bounds, which prints up to so many digits."""
    bits = max(x._mpf_[3] for x in (lower, upper)) + 2
    middle = mpmath.ldexp(mpmath.fadd(lower, upper, prec=max(bits, 53)), -1)
    return Enclosure(middle, lower, upper, interval_text(lower, upper, digits), digits)


def refine(
    compute: Callable[[int], Sequence[arb]], digits: int, guard: int = 128
) -> list[Enclosure]:
    """Return an enclosure of each ball from ``compute``, at a precision that proves the digits.

    ``compute`` is told how many bits are wanted, and is called again with more guard bits as
    needed.
    """
    digits = int(digits)
    wanted = math.ceil((digits + 6) * math.log2(10))

    def attempt() -> list[Enclosure]:
        balls = compute(wanted)
        if not all(x.is_exact() or x.rel_accuracy_bits() >= wanted for x in balls):
            raise NeedsPrecision
        return [_enclosure(x, digits) for x in balls]

    return at_rising_precision(attempt, wanted, guard)


def refine_one(compute: Callable[[int], arb], digits: int, guard: int = 128) -> Enclosure:
    """Return the enclosure of the one ball from ``compute``, as `refine` does for several."""
    (enclosure,) = refine(lambda bits: [compute(bits)], digits, guard)
    return enclosure


def known(value: TrueValue | None, digits: int) -> Enclosure:
    """Return the enclosure of an exact number. None stands for infinity."""
    return refine_one(lambda _: arb.pos_inf() if value is None else arb(to_flint(value)), digits)


def _enclosure(ball: arb, digits: int) -> Enclosure:
    """Return the ball as an `Enclosure` that prints this many certain digits."""
    if ball == arb.pos_inf():
        return Enclosure(mpmath.inf, mpmath.inf, mpmath.inf, "inf", digits)
    value, lower, upper = map(to_mpf, (ball.mid(), ball.lower(), ball.upper()))
    return Enclosure(value, lower, upper, certain_digits(ball, digits), digits)
