"""Non-negative numbers with an unbounded exponent."""

import math
import sys
import warnings
from typing import NamedTuple

from lolpkit.support.errors import AccuracyError, UnderflowWarning
from lolpkit.support.scalars import from_log

# Numbers given, and heights, stay between this and its inverse, which leaves room to work in.
LARGEST = 1e300

# Any float times 2**LOWEST is zero. A lower exponent could overflow `ldexp`'s own argument.
LOWEST = -2200


def power_of_two(exponent: int) -> float:
    """2**exponent for an exponent that may be far too negative for `math.ldexp`."""
    return math.ldexp(1.0, max(exponent, LOWEST))


class Scaled(NamedTuple):
    """mantissa·2**exponent."""

    mantissa: float
    exponent: int = 0

    @staticmethod
    def from_log(logarithm: float) -> "Scaled":
        exponent, fraction = divmod(logarithm / math.log(2), 1)
        return Scaled(2**fraction, int(exponent))

    def plus(self, other: "Scaled") -> "Scaled":
        if not (self.mantissa and other.mantissa):
            return self if self.mantissa else other
        top = max(self.exponent, other.exponent)
        return Scaled(sum(x.mantissa * power_of_two(x.exponent - top) for x in (self, other)), top)

    def over(self, other: "Scaled") -> "Scaled":
        (top, up), (bottom, down) = math.frexp(self.mantissa), math.frexp(other.mantissa)
        return Scaled(top / bottom, self.exponent + up - other.exponent - down)

    @property
    def log(self) -> float:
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
        return Scaled(1.0) if float(self) > 1 else self

    def checked(self, name: str, remedy: str) -> float:
        """The nearest float, with a warning if that is zero or short of digits."""
        value = float(self)
        if self.mantissa and value < sys.float_info.min:
            message = (
                f"{name} is about {from_log(self.log, 3)}, too small for a float; use {remedy}"
            )
            warnings.warn(message, UnderflowWarning, stacklevel=3)
        return value
