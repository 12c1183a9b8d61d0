"""Non-negative numbers with an unbounded exponent, for results far below 1e-308.

`Scaled` is the only such type for a single number. The types for arrays are kept apart because each
needs another exponent: one for each row (`Side`), one for each Laplace argument (`ScaledBatch`),
one that every matrix product renormalises (`Block`), and one that is fixed (`Masses`).
"""

import math
import sys
import warnings
from typing import NamedTuple

from lolpkit.support.errors import AccuracyError, UnderflowWarning
from lolpkit.support.scalars import from_log

# Inputs and heights stay between this and its inverse, which leaves room for arithmetic.
LARGEST = 1e300

# Any float times 2**LOWEST is zero. A lower exponent could overflow `ldexp`'s own argument.
LOWEST = -2200


def power_of_two(exponent: int) -> float:
    """Return 2**exponent, for an exponent that may be far too negative for `math.ldexp`."""
    return math.ldexp(1.0, max(exponent, LOWEST))


class Scaled(NamedTuple):
    """The number mantissa·2**exponent, whose exponent may be any integer."""

    mantissa: float
    exponent: int = 0

    @staticmethod
    def from_log(logarithm: float) -> "Scaled":
        """Return the number that has this natural logarithm."""
        exponent, fraction = divmod(logarithm / math.log(2), 1)
        return Scaled(2**fraction, int(exponent))

    def plus(self, other: "Scaled") -> "Scaled":
        """Return the sum of the two numbers."""
        if not (self.mantissa and other.mantissa):
            return self if self.mantissa else other
        top = max(self.exponent, other.exponent)
        return Scaled(sum(x.mantissa * power_of_two(x.exponent - top) for x in (self, other)), top)

    def over(self, other: "Scaled") -> "Scaled":
        """Return this number divided by the other."""
        (top, up), (bottom, down) = math.frexp(self.mantissa), math.frexp(other.mantissa)
        return Scaled(top / bottom, self.exponent + up - other.exponent - down)

    @property
    def log(self) -> float:
        """The natural logarithm of the number, which is −inf for zero."""
        if not self.mantissa:
            return -math.inf
        if (value := float(self)) >= sys.float_info.min:
            return math.log(value)
        if self.exponent < -sys.float_info.max:
            raise AccuracyError("capacity: even the logarithm of the answer overflows a float")
        return math.log(self.mantissa) + self.exponent * math.log(2)

    def __float__(self) -> float:
        return math.ldexp(self.mantissa, max(self.exponent, LOWEST))

    def at_most_one(self) -> "Scaled":
        """Return the smaller of this number and 1."""
        return Scaled(1.0) if float(self) > 1 else self

    def checked(self, name: str, remedy: str) -> float:
        """Return the nearest float, with an `UnderflowWarning` if the number is too small.

        The warning calls the number ``name``, and tells the user to use ``remedy`` instead.
        """
        value = float(self)
        if self.mantissa and value < sys.float_info.min:
            message = (
                f"{name} is about {from_log(self.log, 3)}, too small for a float; use {remedy}"
            )
            warnings.warn(message, UnderflowWarning, stacklevel=3)
        return value
