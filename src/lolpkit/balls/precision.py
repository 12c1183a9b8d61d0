"""Control FLINT's working precision, and turn exact numbers into balls of that precision.

*Guard bits* are the working precision beyond the bits that the result must have.
"""

import functools
import operator
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import mpmath
from flint import arb, ctx, fmpq, fmpz

from lolpkit.model.fluid import FluidModel
from lolpkit.model.generator import Jumps
from lolpkit.support import scalars
from lolpkit.support.errors import AccuracyError
from lolpkit.support.irrational import TrueValue

T = TypeVar("T")

MAX_GUARD_BITS = 50_000

# FLINT's precision is one setting for the whole process.
_precision_lock = threading.RLock()
_outer_precisions: list[int] = []  # The lock's holder will put these back.

# These are FLINT's names for SymPy's constants and functions.
_CONSTANTS: dict[str, Callable[[], arb]] = {
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
    "GoldenRatio": lambda: (1 + arb(5).sqrt()) / 2,
}
_FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"}
_FUNCTIONS |= {"gamma", "erf", "erfc", "zeta"}


class NeedsPrecision(Exception):
    """The balls have grown too wide to go on."""


def at_rising_precision(attempt: Callable[[], T], bits: int, guard: int) -> T:
    """Return ``attempt()`` at ``bits + guard`` bits, tripling the guard while it needs more."""
    while True:
        # A ZeroDivisionError says that a ball matrix is too wide to be proved regular.
        with precision(bits + guard), suppress(NeedsPrecision, ZeroDivisionError):
            return attempt()
        if guard >= MAX_GUARD_BITS:
            raise AccuracyError(f"the digits are not proven at the cap of {guard:,} extra bits")
        guard = min(3 * guard, MAX_GUARD_BITS)


@contextmanager
def precision(bits: int) -> Iterator[None]:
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


def to_flint(number: TrueValue | arb | mpmath.mpf) -> Any:
    """Return a rational number as an exact ``fmpq``, and any other as a ball around it."""
    if isinstance(number, arb):
        return number
    if hasattr(number, "denominator"):
        return rational(number)
    if hasattr(number, "_mpf_"):
        sign, mantissa, exponent, _ = number._mpf_
        if not mantissa:
            return arb(float(number))  # It is zero or infinite.
        with ctx.workprec(int(mantissa).bit_length() + 2):
            return arb((-1) ** sign * int(mantissa)) * arb(2) ** fmpz(int(exponent))
    kind, parts = type(number).__name__, [to_flint(x) for x in number.args]
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]()
    if kind in ("Add", "Mul"):
        return functools.reduce(
            operator.add if kind == "Add" else operator.mul, parts, arb(kind == "Mul")
        )
    if kind == "Pow":
        return arb(parts[0]) ** parts[1]
    if kind == "Abs":
        return abs(arb(parts[0]))
    if kind in _FUNCTIONS and len(parts) == 1:
        return getattr(arb(parts[0]), kind)()
    raise scalars.cannot_prove(f"{scalars.brief(number)}, which has no rigorous bounds,")


def sign_of(number: TrueValue) -> int:
    """Return the proven sign of a rational number or a SymPy constant, as −1, 0 or 1."""
    if isinstance(number, Fraction | int) or number.is_Rational:
        return bool(number > 0) - bool(number < 0)
    for bits in (64, 1024, 16384):
        with precision(bits):
            if (ball := to_flint(number)) > 0 or ball < 0:
                return 1 if ball > 0 else -1
        if bits == 1024 and number.simplify() == 0:
            return 0
    raise AccuracyError("two numbers cannot be told apart; if they are equal, write them alike")


def to_mpf(point: arb) -> mpmath.mpf:
    """Convert a ball of radius zero without rounding, whatever mpmath's precision is."""
    if not point.is_finite():
        return mpmath.mpf(float(point))
    mantissa, exponent = point.man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))
