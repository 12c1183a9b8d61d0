"""Results with proven bounds, and the loop that raises precision until they are narrow enough.

*Guard bits* are the working precision beyond the bits that the result must have.
"""

import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import mpmath
from flint import arb, ctx, fmpq, fmpz

from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import Jumps
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError, InputError, OverflowWarning, UnderflowWarning

T = TypeVar("T")

MAX_DIGITS = 10_000
MAX_SIZE = 10**7  # This limits states² times digits.
MAX_GUARD_BITS = 50_000

# FLINT's precision is one setting for the whole process.
_precision_lock = threading.RLock()
_outer_precisions: list[int] = []  # The lock's holder will put these back.


@dataclass(frozen=True)
class Enclosure:
    """Bounds that are proven to contain a true value. The functions of `lolpkit.precise` return it.

    It prints only digits that are certain, and ``number in enclosure`` tests a number without
    rounding it.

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
    """

    value: mpmath.mpf
    lower: mpmath.mpf
    upper: mpmath.mpf
    _text: str

    def __contains__(self, number: Any) -> bool:
        """Return whether the number, or all of an interval, lies between the bounds."""
        if scalars.is_infinite(number):
            return bool(self.upper == mpmath.inf)
        if ends := interval_ends(number):
            return bool(self.lower <= ends[0] and ends[1] <= self.upper)
        if isinstance(number, float | mpmath.mpf):
            return bool(self.lower <= number <= self.upper)
        if hasattr(number, "evalf") and number.is_number and scalars.is_approximated(number):
            return self._contains_constant(number)
        if type(number).__name__ == "constant":  # That is one of mpmath's, such as mpmath.pi.
            return self._contains_constant(number)
        scalars.check_provable(number, "number")
        exact = scalars.rational(number, "number")
        low, high = (
            mpmath.fmul(x, exact.denominator, exact=True) for x in (self.lower, self.upper)
        )
        return bool(low <= exact.numerator <= high)

    def _contains_constant(self, constant: Any) -> bool:
        """Return whether a SymPy or mpmath constant is within the bounds, using far more digits."""
        digits = 50 + max(int(x.man).bit_length() for x in (self.lower, self.upper))
        try:
            is_sympy = hasattr(constant, "evalf")
            near = constant.evalf(digits, strict=True) if is_sympy else constant(dps=digits)
        except ArithmeticError:  # SymPy could not reach those digits.
            near = None
        if near is not None:
            if not hasattr(near, "_mpf_"):
                raise InputError(f"number: {scalars.brief(constant)} is not a real number")
            middle = mpmath.mp.make_mpf(near._mpf_)
            error = abs(mpmath.ldexp(middle, -3 * digits))
            low, high = (add(middle, error, exact=True) for add in (mpmath.fsub, mpmath.fadd))
            if self.lower <= low and high <= self.upper:
                return True
            if high < self.lower or self.upper < low:
                return False
        raise AccuracyError(
            f"number: {scalars.brief(constant)} cannot be told apart from a bound of the "
            "enclosure; simplify it to a rational number if it is one"
        )

    def __float__(self) -> float:
        number = float(self.value)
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
        return _restored, (parts, self._text)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<Enclosure {self._text}>"


def _restored(parts: list[Any], text: str) -> Enclosure:
    """Rebuild a pickled enclosure from the (sign, mantissa, exponent, bits) of each number."""
    value, lower, upper = (
        mpmath.mp.make_mpf((x[0], mpmath.libmp.MPZ(x[1]), *x[2:])) if isinstance(x, tuple) else x
        for x in parts
    )
    return Enclosure(value, lower, upper, text)


def interval_ends(number: Any) -> tuple[mpmath.mpf, mpmath.mpf] | None:
    """Return the exact ends of an `Enclosure`, a FLINT ball or an mpmath interval, or else None."""
    if isinstance(number, Enclosure):
        return number.lower, number.upper
    if isinstance(number, arb):
        if not number.is_finite():
            return -mpmath.inf, mpmath.inf
        middle, radius = _to_mpf(number.mid()), _to_mpf(number.rad())
        return mpmath.fsub(middle, radius, exact=True), mpmath.fadd(middle, radius, exact=True)
    if hasattr(number, "_mpi_"):
        return mpmath.mp.make_mpf(number._mpi_[0]), mpmath.mp.make_mpf(number._mpi_[1])
    return None


def _to_mpf(point: arb) -> mpmath.mpf:
    """Convert a ball of radius zero without rounding, whatever mpmath's precision is."""
    mantissa, exponent = point.man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


class NeedsPrecision(Exception):
    """The balls have grown too wide to go on."""


def check_request(model: FluidModel, digits: int) -> None:
    """Refuse a proof that is too large, or whose model had to be rounded when it was built."""
    scalars.count(digits, "digits", 1, MAX_DIGITS)
    if model._approximated:
        raise scalars.cannot_prove("model: one of its numbers")
    states = model.n_states
    if states > MAX_PROVEN_STATES:
        raise InputError(
            f"model: proven digits are limited to {MAX_PROVEN_STATES} states, not {states:,}"
        )
    if states**2 * digits > MAX_SIZE:
        raise InputError(
            f"digits: at most {MAX_SIZE // states**2:,} for a model of {states} states"
        )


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


def known(value: Fraction | int | None, digits: int) -> Enclosure:
    """Return the enclosure of an exact number. None stands for infinity."""
    return refine_one(lambda _: arb.pos_inf() if value is None else arb(rational(value)), digits)


def at_rising_precision(attempt: Callable[[], T], bits: int, guard: int) -> T:
    """Return ``attempt()`` at ``bits + guard`` bits, tripling the guard while it needs more."""
    while True:
        # A ZeroDivisionError says that a ball matrix is too wide to be proved regular.
        with _precision(bits + guard), suppress(NeedsPrecision, ZeroDivisionError):
            return attempt()
        if guard >= MAX_GUARD_BITS:
            raise AccuracyError(f"the digits are not proven at the cap of {guard:,} extra bits")
        guard = min(3 * guard, MAX_GUARD_BITS)


@contextmanager
def _precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision for the block, and keep other threads from changing it meanwhile."""
    with _precision_lock:
        _outer_precisions.append(ctx.prec)
        try:
            with ctx.workprec(bits):
                yield
        finally:
            _outer_precisions.pop()


def _forget_other_threads() -> None:
    """Replace the locks in a forked child, where the threads that held them no longer exist."""
    global _precision_lock
    if _precision_lock.acquire(blocking=False):
        _precision_lock.release()
    else:
        _precision_lock = threading.RLock()
        while _outer_precisions:
            ctx.prec = _outer_precisions.pop()
    # Before Python 3.12, a cached property has one lock for all the instances of its class.
    for member in (*vars(FluidModel).values(), *vars(Jumps).values()):
        if isinstance(member, cached_property) and "lock" in vars(member):
            vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


def rational(number: Fraction | int) -> fmpq:
    """Return the number as FLINT's exact rational."""
    return fmpq(int(number.numerator), int(number.denominator))


def _enclosure(ball: arb, digits: int) -> Enclosure:
    """Return the ball as an `Enclosure` that prints this many certain digits."""
    if ball == arb.pos_inf():
        return Enclosure(mpmath.inf, mpmath.inf, mpmath.inf, "inf")
    value, lower, upper = map(_to_mpf, (ball.mid(), ball.lower(), ball.upper()))
    return Enclosure(value, lower, upper, _certain_digits(ball, digits))


def _certain_digits(ball: arb, digits: int) -> str:
    """Return the decimal to which every point of the ball rounds, or raise `NeedsPrecision`.

    It has this many significant digits, or one more if the ball contains a tie.
    """
    if ball.is_zero():
        return "0"
    with ctx.workprec(ctx.prec + abs(int(ball.mid().man_exp()[1])).bit_length() + 32):
        decade = int(ball.mid().log_base(10).mid().floor().fmpz())
        for length in (digits, digits + 1):
            scaled = ball * arb(10) ** fmpz(length - 1 - decade)
            if (whole := (scaled + 0.5).floor().unique_fmpz()) is not None:
                break
        else:
            raise NeedsPrecision
    numerals = str(whole)
    decade += len(numerals) - length
    numerals = numerals[:length]
    if -5 <= decade < 0:
        return f"0.{'0' * (-decade - 1)}{numerals}"
    if 0 <= decade < len(numerals):
        return f"{numerals[: decade + 1]}.{numerals[decade + 1 :]}".rstrip(".")
    return f"{numerals[0]}.{numerals[1:]}".rstrip(".") + f"e{decade:+d}"
