"""Add complex numbers and roots of polynomials to the evaluators whose formulas need them."""

# Like runtime.py, this file must stay pure ASCII.

from fractions import Fraction
from inspect import signature
from math import isqrt
from typing import Any

import mpmath

from lolpkit.symbolic.evaluation.balls import Ball, Undecided
from lolpkit.symbolic.evaluation.runtime import (
    Laurent,
    _ball,
    _by_squaring,
    _is_exact,
    _local,
    _series,
    _sign,
    exp,
    sqrt,
)


class Complex:
    """A complex number whose real and imaginary parts are `Laurent` series."""

    def __init__(self, re: Any, im: Any = 0) -> None:
        self.re, self.im = _series(re), _series(im)

    def __add__(self, other: Any) -> "Complex":
        other = _complex(other)
        return Complex(self.re + other.re, self.im + other.im)

    def __mul__(self, other: Any) -> "Complex":
        a, b, c, d = self.re, self.im, _complex(other).re, _complex(other).im
        return Complex(a * c - b * d, a * d + b * c)

    def __pow__(self, power: int) -> "Complex":
        if power < 0:
            return (Complex(self.re, -self.im) * (self.re**2 + self.im**2) ** -1) ** -power
        return _by_squaring(self, power) if power else Complex(1)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Complex":
        return self * -1

    def __sub__(self, other: Any) -> "Complex":
        return self + -other

    def __rsub__(self, other: Any) -> "Complex":
        return -self + other

    def __truediv__(self, other: Any) -> "Complex":
        return self * _complex(other) ** -1

    def __rtruediv__(self, other: Any) -> "Complex":
        return self**-1 * other


def _complex(x: Any) -> Complex:
    """Return a real or complex number as a `Complex`."""
    return x if isinstance(x, Complex) else Complex(x)


def real(z: Any) -> Any:
    """Return a number that should be real as a real series, or raise ValueError if it is not.

    Any uncertainty in its imaginary part is added to its error.
    """
    if not isinstance(z, Complex):
        return z
    im = _ball(z.im.value())
    if abs(im.middle) > im.radius:
        raise ValueError("the formula is not real at these parameters")
    return z.re + z.im


def complex_sqrt(x: Any) -> Any:
    """Return the square root of a real number: a `Complex` if the number is negative."""
    x = real(x)
    return Complex(0, sqrt(-x)) if _sign(_series(x).value()) < 0 else sqrt(x)


def complex_exp(z: Any) -> Any:
    """Return the exponential of a real or complex series."""
    if not isinstance(z, Complex):
        return exp(z)
    angle = z.im.value()
    turn = Complex(1) if _is_exact(angle) and not angle else _exp_i(_ball(angle))
    # The rest of the angle is a multiple of t, so its series ends.
    rest = Complex(0, Laurent([z.im.at(k) for k in range(1, z.im.end)], 1))
    term = total = Complex(1)
    for k in range(1, _local.length):
        term = term * rest / k
        total = total + term
    return turn * total * exp(z.re)


def _exp_i(angle: Ball) -> Complex:
    """Return exp(i * angle), by halving the angle, summing Taylor's series and squaring back."""
    halvings = max(angle.magnitude + isqrt(angle.bits) + 2, 0)
    bits = angle.bits + 2 * halvings + 32
    x = Ball(angle.middle, 0, angle.exponent - halvings, bits)
    term, parts, k = Ball(1, 0, 0, bits), [Ball(0, 0, 0, bits)] * 2, 0
    while term.magnitude > -bits and (term.middle or term.radius):
        parts[k % 2] += term if k % 4 < 2 else -term
        k += 1
        term *= x * Ball.around(Fraction(1, k), bits)
    cos, sin = (part + Ball(0, 2, -bits, bits) for part in parts)
    for _ in range(halvings):
        cos, sin = cos * cos + -(sin * sin), cos * sin + sin * cos
    spread = Ball(0, angle.radius, angle.exponent, angle.bits)  # Neither has a slope above 1.
    return Complex(*(_constant(spread + part) for part in (cos, sin)))


def _constant(x: Any) -> Laurent:
    """Return a Fraction or a ball as a series that does not depend on t."""
    return Laurent([x, *[Fraction(0)] * (_local.length - 1)])


def root(number: int, *coefficients: Any) -> Any:
    """Return the series of one root of c0 + c1 z + ... + z**n, given c0, c1 and so on.

    ``number`` counts the roots from 1, by real part and then by imaginary part.
    """
    _local.is_costly = True
    series = [*map(_series, coefficients), _series(1)]
    re, im = _isolated([c.value() for c in series])[number - 1]
    z: Any = _constant(re) if _is_exact(im) else Complex(_constant(re), _constant(im))
    # The true series is a fixed point of Newton's map, and each step doubles the terms known.
    for _ in range(3 if _local.length > 1 else 0):
        slopes = [k * c for k, c in enumerate(series)][1:]
        z = z - _horner(series, z) / _horner(slopes, z)
    return z


def _horner(coefficients: list[Any], z: Any) -> Any:
    """Return the value at z of the polynomial with these coefficients, from the constant up."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = z * total + coefficient
    return total


def guessed_roots(context: Any, rising: list[Any], **options: int) -> Any:
    """Return mpmath's unproven roots of a polynomial whose coefficients run from the constant up.

    mpmath takes the constant last before version 1.4, and first from then on.
    """
    if "asc" in signature(context.polyroots).parameters:
        return context.polyroots(rising, asc=True, **options)
    return context.polyroots(rising[::-1], **options)


def _isolated(coefficients: list[Any]) -> list[tuple[Any, Any]]:
    """Return the roots of a monic polynomial in order, as enclosures of (real, imaginary) parts.

    mpmath only guesses. The disc about each guess z, of radius n |p(z)| over the product of the
    distances to the other guesses, holds exactly one root if it meets no other disc.
    """
    n, bits = len(coefficients) - 1, _local.bits
    context = mpmath.mp.clone()
    context.prec = bits
    rising = [context.ldexp(c.middle, c.exponent) for c in map(_ball, coefficients)]
    try:
        guesses = guessed_roots(context, rising, maxsteps=200 + bits, extraprec=2 * bits)
    except context.NoConvergence:
        raise Undecided from None

    def exactly(x: Any) -> Fraction:
        return Fraction(int(context.ldexp(x, 2 * bits)), 1 << 2 * bits)

    upper = [(exactly(z.real), exactly(z.imag)) for z in guesses if z.imag >= 0]
    centres = sorted({(re, side * im) for re, im in upper for side in (-1, 1)})
    if len(centres) != n:
        raise Undecided
    points, radii = [Complex(*centre) for centre in centres], []
    for z in points:
        offset = _horner(list(map(_constant, coefficients)), z)
        for other in points:
            offset = offset if other is z else offset / (z - other)
        parts = [x for x in (offset.re.value(), offset.im.value()) if not (_is_exact(x) and x == 0)]
        radii.append(
            max((2 * n * Fraction(2) ** _ball(x).magnitude for x in parts), default=Fraction(0))
        )

    # Laurent parts must differ too, or the roots have no sure order, unless they are conjugate.
    for k in range(n - 1):
        (re, im), (next_re, next_im) = centres[k : k + 2]
        gap = next_im - im if re == next_re and im == -next_im else next_re - re
        if gap <= 2 * max(radii) or 0 < abs(im) <= max(radii):
            raise Undecided

    def widened(centre: Fraction, radius: Fraction) -> Any:
        error = Ball(0, 1, _ball(radius).magnitude, bits)
        return _ball(centre) + error if radius else centre

    # A disc on the real axis holds a real root, since it would hold the conjugate too.
    return [
        (widened(re, radius), _ball(widened(im, radius)) if im else im)
        for (re, im), radius in zip(centres, radii, strict=True)
    ]
