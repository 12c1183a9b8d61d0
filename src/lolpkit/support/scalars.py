"""Read single numbers from the user without rounding them, and format numbers for messages.

A number is *exact* if it means what was typed: an int, a Fraction, a Decimal or a string. A float
stands for its binary value. Each reader takes the ``name`` of the argument, and raises an
`InputError` that begins with that name.
"""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, SupportsFloat, TypeAlias

from lolpkit.support.errors import InputError

Number: TypeAlias = SupportsFloat | str

MAX_EXPONENT = 1_000_000
MAX_LENGTH = 20_000

# The floating-point solvers take inputs in this range, which leaves room for sums over many states.
LEAST_MAGNITUDE, MOST_MAGNITUDE = 1e-300, 1e300


class Approximation(float):
    """The float nearest to an input that is not one rational number, such as √2 or an interval.

    The floating-point solvers use it like any float. A proof must refuse it, since its
    true value is lost.
    """


def is_exact(value: object) -> bool:
    """Return whether the value means precisely what was typed, which the float 0.1 does not."""
    return isinstance(value, str | Decimal) or _is_ratio(value)


def _is_ratio(value: object) -> bool:
    """Return whether the value has an integer numerator and denominator."""
    return isinstance(value, numbers.Rational) or type(value).__name__ in ("fmpq", "fmpz")


def is_timedelta(value: object) -> bool:
    """Return whether the value is a length of time from `datetime`, pandas or NumPy."""
    return isinstance(value, datetime.timedelta) or type(value).__name__ == "timedelta64"


def interval_ends(number: Any) -> tuple[Any, Any] | None:
    """Return the exact ends of an `Enclosure`, a FLINT ball or an mpmath interval, or else None.

    The ends are mpmath numbers.
    """
    is_ball = type(number).__name__ == "arb"
    if not (is_ball or hasattr(number, "_mpi_")):
        return None
    import mpmath

    if not is_ball:
        return mpmath.mp.make_mpf(number._mpi_[0]), mpmath.mp.make_mpf(number._mpi_[1])
    if number.is_nan() or not number.rad().is_finite():
        return -mpmath.inf, mpmath.inf
    middle, radius = (mpmath.mp.make_mpf(x._mpf_) for x in (number.mid(), number.rad()))
    return mpmath.fsub(middle, radius, exact=True), mpmath.fadd(middle, radius, exact=True)


def is_approximated(value: Any) -> bool:
    """Return whether `rational` can only approximate the value, as for √2 or an interval."""
    value = _unwrapped(value)
    if isinstance(value, Approximation):
        return True
    if ends := interval_ends(value):
        return bool(ends[0] != ends[1])
    if type(value).__name__ == "constant":  # mpmath.pi takes whatever precision is current.
        return True
    return not (is_exact(value) or hasattr(value, "_mpf_") or hasattr(value, "as_integer_ratio"))


def check_provable(value: object, name: str) -> None:
    """Refuse an input to a proof if it would have to be rounded first."""
    if not (is_infinite(value) or is_timedelta(value)) and is_approximated(value):
        rational(value, name)  # What is no number at all gets the usual error.
        raise cannot_prove(f"{name}: {brief(value)}")


def cannot_prove(subject: str) -> InputError:
    """Return the error for an input that a proof would have to round. ``subject`` names it."""
    return InputError(
        f"{subject} is not one rational number, and rounding it would prove another problem; "
        "give a Fraction or a decimal string"
    )


def as_given(number: Fraction, value: object) -> Fraction | float:
    """Return ``number``, which was read from ``value``, in the type that an attribute keeps.

    That is a float if the user gave a float, and a Fraction if a float would lose digits.
    """
    if is_approximated(value):
        return Approximation(number)
    return number if is_exact(value) or float(number) != number else float(number)


def _unwrapped(value: Any) -> Any:
    """Return the one entry of an array of no dimensions, and any other value unchanged."""
    return value[()] if type(value).__name__ == "ndarray" and not value.ndim else value


def rational(value: Any, name: str, max_exponent: int = MAX_EXPONENT) -> Fraction:
    """Return the exact value of a finite number as a Fraction. A float stands for its binary value.

    A value for which `is_approximated` holds gives a nearby Fraction.

    >>> rational("1/3", "x"), rational("0.1", "x"), rational(0.25, "x")
    (Fraction(1, 3), Fraction(1, 10), Fraction(1, 4))
    """
    value = _unwrapped(value)
    if type(value).__name__ == "Enclosure":
        value = value.value
    elif type(value).__name__ in ("ivmpf", "AccumulationBounds"):
        low, high = interval_ends(value) or value.args
        return (rational(low, name, max_exponent) + rational(high, name, max_exponent)) / 2
    elif getattr(value, "is_number", False) and is_approximated(value):
        near = value.doit().evalf(30)  # SymPy's constant may be beyond the range of a float.
        value = near if near.is_Float and not 1e-300 < abs(near) < 1e300 else value.doit()
    if type(value).__name__ in ("bool", "bool_", "datetime64", "MaskedConstant"):
        raise InputError(f"{name}: {value} is not a number")
    if is_timedelta(value):  # NumPy's would pass for an integer.
        raise InputError(f"{name}: {brief(value)} is a length of time, and a number is needed here")
    if _is_ratio(value):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        if "+/-" in str(value):
            raise InputError(f"{name}: {brief(value)} is an interval; give it as a flint.arb")
        top, slash, bottom = str(value).partition("/")
        if slash and not (re.search(r"\d", top) and re.search(r"\d", bottom)):
            raise InputError(f"{name}: {brief(value)} is not a number")
        divisor = _decimal(bottom, name, max_exponent) if slash else 1
        if divisor == 0:
            raise InputError(f"{name}: {brief(value)} divides by zero")
        return _decimal(top, name, max_exponent) / divisor
    # The floats of mpmath and SymPy are wider and longer than Python's.
    sign, mantissa, exponent, bits = getattr(value, "_mpf_", (0, 0, 0, 0))
    if mantissa:
        if abs(exponent + bits) > 4 * max_exponent:
            raise InputError(f"{name}: the exponent is beyond ±{max_exponent:,}")
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    if getattr(value, "free_symbols", None):
        raise InputError(f"{name}: {brief(value)} has symbols; substitute numbers for them")
    try:
        is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
        if is_complex or getattr(value, "shape", ()) != ():
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: {brief(value)} is not a real number") from None
    if not math.isfinite(number):
        raise InputError(f"{name}: must be finite, not {'NaN' if math.isnan(number) else number}")
    # NumPy's long double has more digits than ``number`` kept.
    return Fraction(*(value if hasattr(value, "as_integer_ratio") else number).as_integer_ratio())


def _decimal(text: str, name: str, max_exponent: int) -> Fraction:
    """Return the exact value of decimal text, unless it is too long or too large to expand."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{name}: a number may have at most {MAX_LENGTH:,} characters")
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{name}: {brief(text)} is not a number") from None
    if not number.is_finite():
        raise InputError(f"{name}: must be finite, not {number}")
    if number and abs(number.adjusted()) > max_exponent:
        raise InputError(f"{name}: {brief(text)} has an exponent beyond ±{max_exponent:,}")
    return Fraction(number) if number else Fraction(0)


def bounded(value: Any, name: str) -> Fraction:
    """Return the number as a Fraction, refusing a non-zero magnitude outside 1e-300 to 1e300."""
    number = rational(value, name, max_exponent=400)
    if number and abs(log(abs(number))) > math.ceil(math.log(MOST_MAGNITUDE)):
        raise InputError(f"{name}: its magnitude must lie between 1e-300 and 1e300")
    return number


def positive(value: Any, name: str) -> Fraction:
    """Return the number as a Fraction, refusing one that is not between 1e-300 and 1e300."""
    number = bounded(value, name)
    if number <= 0:
        raise InputError(f"{name}: must be positive, not {show(number)}")
    return number


def is_percentage(value: object) -> bool:
    """Return whether the value is text that ends in a percent sign."""
    return isinstance(value, str) and value.rstrip().endswith("%")


def share(value: Any, name: str) -> Fraction:
    """Return a number or a percentage as a Fraction, so that "1%" gives 1/100."""
    if is_percentage(value):
        return rational(value.rstrip()[:-1], name) / 100
    return rational(value, name)


def probability(value: Any, name: str) -> Fraction:
    """Return a number or a percentage as a Fraction, refusing one not strictly between 0 and 1."""
    number = share(value, name)
    if not 0 < number < 1:
        hint = '; write one below 1e-308 as text, "1e-400"' if value == 0.0 else ""
        raise InputError(f"{name}: must lie strictly between 0 and 1, not {show(number)}{hint}")
    return number


def count(value: Any, name: str, least: int, most: int) -> int:
    """Return the value as an int, if it is a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or is_timedelta(value) or not isinstance(value, numbers.Integral):
        kind = "the float " if isinstance(value, float) and value.is_integer() else ""
        raise InputError(f"{name}: must be a whole number, not {kind}{brief(value)}")
    if not least <= int(value) <= most:
        raise InputError(f"{name}: must lie between {least:,} and {most:,}, not {value}")
    return int(value)


def read_seed(seed: int) -> int:
    """Return the seed for a random generator, if it is a whole number from 0 to 2**64."""
    return count(seed, "seed", 0, 2**64)


def is_infinite(value: Any) -> bool:
    """Return whether the value is plus infinity, as a number or as text such as "inf"."""
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "+inf", "infinity", "∞")
    if type(value).__name__ == "Enclosure":
        value = value.lower
    return not (getattr(value, "ndim", 0) or is_timedelta(value)) and bool(value == math.inf)


def log(number: Fraction) -> float:
    """Return the natural logarithm of a positive Fraction, even one beyond the range of a float."""
    shift = number.numerator.bit_length() - number.denominator.bit_length()
    if abs(shift) < 1000:
        return math.log(number)
    return math.log(number.numerator) - math.log(number.denominator)


def from_log(logarithm: float, digits: int = 6) -> str:
    """Return exp(logarithm) as decimal text, even if it is beyond the range of a float.

    >>> from_log(-10000.0)
    '1.13548e-4343'
    """
    if logarithm == -math.inf or abs(logarithm) < 700:
        return f"{math.exp(logarithm):.{digits}g}"
    exponent, fraction = divmod(Fraction(logarithm) / Fraction(Decimal(10).ln(Context(40))), 1)
    mantissa, _, carry = f"{10 ** float(fraction):.{digits - 1}e}".partition("e")
    return f"{mantissa}e{exponent + int(carry):+d}"


def show(number: Fraction) -> str:
    """Return a Fraction of any size as decimal text of six digits, for a message."""
    if number < 0:
        return f"-{show(-number)}"
    return from_log(log(number)) if number else "0"


def brief(value: object) -> str:
    """Return the user's value in quotes, cut to 60 characters so that it fits in a message."""
    text = repr(value if isinstance(value, str) else str(value))
    return text if len(text) <= 60 else text[:57] + "..."


def some(words: Iterable[str], most: int = 12) -> str:
    """Return the first ``most`` words joined by commas, followed by a count of the rest."""
    words = list(words)
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
