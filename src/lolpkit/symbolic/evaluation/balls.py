"""Do ball arithmetic on Python's integers. Every generated evaluator carries a copy of this file.

A *ball* is a midpoint with a radius. Each operation returns a ball that contains every possible
result.
"""

# mpmath's own intervals can miss the true value of exp and log, and are documented as experimental.
# Here each bound follows from integer arithmetic alone. This file must stay pure ASCII.

from fractions import Fraction
from math import isqrt

import mpmath


class Undecided(ArithmeticError):
    """A ball is too wide to go on with."""


class Ball:
    """The numbers within ``radius`` of ``middle``, times 2**exponent, kept to ``bits`` bits."""

    def __init__(self, middle: int, radius: int, exponent: int, bits: int) -> None:
        excess = max(abs(middle), radius).bit_length() - bits
        self.middle, self.radius, self.exponent, self.bits = middle, radius, exponent, bits
        if excess > 0:
            self.middle, self.radius = self._in_units(exponent + excess)
            self.exponent += excess

    @staticmethod
    def around(number: Fraction, bits: int) -> "Ball":
        """Return a ball of this many bits that contains the number."""
        top, bottom = number.numerator, number.denominator
        shift = bits - top.bit_length() + bottom.bit_length()
        middle, rest = divmod(top << max(shift, 0), bottom << max(-shift, 0))
        return Ball(middle, 1 if rest else 0, -shift, bits)

    def _in_units(self, exponent: int) -> tuple[int, int]:
        """Return a middle and a radius, as multiples of 2**exponent, that cover this ball."""
        if not (self.middle or self.radius):
            return 0, 0
        shift = exponent - self.exponent
        if shift <= 0:
            return self.middle << -shift, self.radius << -shift
        return self.middle >> shift, (self.radius >> shift) + 2  # Each floor loses under 1.

    @property
    def magnitude(self) -> int:
        """A k such that every number in the ball is less than 2**k in size."""
        return (abs(self.middle) + self.radius).bit_length() + self.exponent

    def sign(self) -> int:
        """Return the sign of all the ball's numbers, 1 or -1. Raise `Undecided` if it holds 0."""
        if abs(self.middle) <= self.radius:
            raise Undecided
        return 1 if self.middle > 0 else -1

    def __neg__(self) -> "Ball":
        return Ball(-self.middle, self.radius, self.exponent, self.bits)

    def __add__(self, other: "Ball") -> "Ball":
        sizes = [x.magnitude for x in (self, other) if x.middle or x.radius]
        exponent = max(sizes, default=0) - self.bits
        (first, one), (second, two) = self._in_units(exponent), other._in_units(exponent)
        return Ball(first + second, one + two, exponent, self.bits)

    def __mul__(self, other: "Ball") -> "Ball":
        radius = abs(self.middle) * other.radius + self.radius * (abs(other.middle) + other.radius)
        return Ball(self.middle * other.middle, radius, self.exponent + other.exponent, self.bits)

    def inverse(self) -> "Ball":
        """Return a ball that contains 1/x for every x in this one."""
        least = self.sign() * self.middle - self.radius
        shift = self.bits + self.middle.bit_length()
        middle = (1 << shift) // self.middle
        # |1/x - 1/m| = |x - m|/(|x| |m|)
        radius = (abs(middle) + 1) * self.radius // least + 2
        return Ball(middle, radius, -shift - self.exponent, self.bits)

    def sqrt(self) -> "Ball":
        """Return a ball that contains the square root of every number in this positive ball."""
        half = self.magnitude // 2 - self.bits
        middle, radius = self._in_units(2 * half)
        root = isqrt(middle)
        # |sqrt(x) - sqrt(m)| <= |x - m|/sqrt(m)
        return Ball(root, radius // root + 2, half, self.bits)

    def exp(self) -> "Ball":
        """Return a ball that contains exp(x) for every x in this one.

        The method halves x until it is small, sums Taylor's series, and squares back.
        """
        if self.radius and self.radius.bit_length() + self.exponent > 0:
            raise Undecided
        halvings = max(self.magnitude + isqrt(self.bits) + 2, 0)
        bits = self.bits + halvings + 32  # Each squaring doubles the relative error.
        x, x_error = self._in_units(halvings - bits)
        total = term = 1 << bits
        k = 0
        while abs(term) > 1:
            k += 1
            term = (term * x >> bits) // k
            total += term
        # As |x| <= 1/4, each term is off by under 3, the rest of the series is under 2, and the
        # slope of exp is under 2.
        ball = Ball(total, 3 * k + 2 + 2 * x_error, -bits, bits)
        for _ in range(halvings):
            ball *= ball
        return Ball(ball.middle, ball.radius, ball.exponent, self.bits)

    def log(self) -> "Ball":
        """Return a ball that contains log(x) for every x in this positive ball.

        mpmath only supplies a guess y, which log(x) = y + log(x exp(-y)) then corrects.
        """
        bits = self.bits + abs(self.magnitude).bit_length() + 8
        guess = mpmath.ln(mpmath.ldexp(self.middle, self.exponent), prec=bits)
        y = Ball(int(mpmath.ldexp(guess, self.bits)), 0, -self.bits, bits)
        rest = (-y).exp() * self + Ball(-1, 0, 0, bits)
        if rest.magnitude > -1:
            raise Undecided
        # |log(1 + d) - d| <= d**2 for |d| <= 1/2
        return Ball(0, 1, 2 * rest.magnitude, self.bits) + rest + y
