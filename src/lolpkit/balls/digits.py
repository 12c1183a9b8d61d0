"""Write a proven interval as decimal text, with only the digits that are certain.

A number's *decade* is the power of ten of its first digit.
"""

import re
from decimal import Decimal

import mpmath
from flint import arb, ctx, fmpz

from lolpkit.balls.intervals import MORE_DIGITS
from lolpkit.balls.precision import NeedsPrecision, precision, to_flint
from lolpkit.support.errors import AccuracyError

_FORMAT = re.compile(
    r"(?P<fill>.?[<>^])?(?P<sign>[-+ ]?)(?P<width>[1-9]\d*)?"
    r"(?:\.(?P<places>\d+))?(?P<kind>[eEfFgG%]?)"
)
_MOST_PLAIN = 10**4  # A number is written without an exponent only below this decade.


def certain_digits(ball: arb, digits: int) -> str:
    """Return the decimal to which every point of the ball rounds, or raise `NeedsPrecision`.

    It has this many significant digits, or one more if the ball contains a tie.
    """
    if ball.is_zero():
        return "0"
    for length in (digits, digits + 1):
        if found := _rounded(ball, length):
            return _written(*found)
    raise NeedsPrecision


def _rounded(ball: arb, length: int) -> tuple[str, int] | None:
    """Return the signed digits and the decade to which the whole ball rounds, or None if none."""
    if ball.contains(0):
        return None
    size = abs(ball)
    with ctx.workprec(ctx.prec + abs(int(size.mid().man_exp()[1])).bit_length() + 32):
        decade = int(size.mid().log_base(10).mid().floor().fmpz())
        whole = (size * arb(10) ** fmpz(length - 1 - decade) + 0.5).floor().unique_fmpz()
    if whole is None:
        return None
    numerals = str(whole)
    return "-" * (ball < 0) + numerals[:length], decade + len(numerals) - length


def _written(signed: str, decade: int) -> str:
    """Return digits as a decimal, with an exponent if the number is small or large."""
    sign, numerals = signed[: signed.count("-")], signed.lstrip("-")
    if -5 <= decade < 0:
        return f"{sign}0.{'0' * (-decade - 1)}{numerals}"
    if 0 <= decade < len(numerals):
        return f"{sign}{numerals[: decade + 1]}.{numerals[decade + 1 :]}".rstrip(".")
    return f"{sign}{numerals[0]}.{numerals[1:]}".rstrip(".") + f"e{decade:+d}"


def interval_text(lower: mpmath.mpf, upper: mpmath.mpf, digits: int) -> str:
    """Return at most so many certain digits, or both bounds rounded outward if none is certain."""
    if mpmath.isinf(lower) and lower == upper:
        return str(float(lower))
    with precision(4 * digits + 64):
        ball = to_flint(lower).union(to_flint(upper))
        if ball.is_zero():
            return "0"
        most = min(digits, int(ball.rel_accuracy_bits() * 0.302) + 2) if ball.is_finite() else 0
        # A tie can spoil one length and not the next.
        lengths = [digits, digits + 1] * (most == digits) + list(range(most, 0, -1))
        for length in lengths:
            if found := _rounded(ball, length):
                return _written(*found)
        return f"[{_outward(lower, -1)}, {_outward(upper, 1)}]"


def _outward(end: mpmath.mpf, way: int) -> str:
    """Return an end to three digits, rounded down if ``way`` is −1 and up if it is 1."""
    if not end or mpmath.isinf(end):
        return f"{float(end):g}"
    signed, decade = _nearest(end, 3)
    with ctx.workprec(ctx.prec + decade.bit_length()):
        scale = arb(10) ** fmpz(abs(decade - 2))  # A whole power is exact, where it is small.
        near, true = (
            (int(signed) * scale, to_flint(end))
            if decade > 2
            else (int(signed), to_flint(end) * scale)
        )
        gap = way * (near - true)
    moved = str(int(signed) + (0 if gap >= 0 else way))
    extra = len(moved) - len(signed)
    return _written(moved[: len(signed)], decade + extra)


def _nearest(point: mpmath.mpf, length: int) -> tuple[str, int]:
    """Return the signed digits and the decade of a number that is not 0, to the nearest."""
    with precision(4 * length + 64):
        ball = to_flint(point)
        found = _rounded(ball, length) or _rounded(
            ball * (1 + arb(2) ** (-4 * length - 20)), length
        )
    assert found is not None  # The second attempt has stepped off the tie.
    return found


def formatted(value: mpmath.mpf, ends: tuple[mpmath.mpf, mpmath.mpf], text: str, spec: str) -> str:
    """Return an interval's midpoint in one of Python's formats for floats, but at any exponent.

    ``text`` serves a format that asks for no digits. Raise `AccuracyError` if the ``ends`` round
    differently, unless they are so close that they only lie on either side of a tie.
    """
    if not (parts := _FORMAT.fullmatch(spec)):
        raise ValueError(f"the format {spec!r} is not one such as '.3e', '.4f', '.5g' or '>12.1%'")
    kind, places = parts["kind"], int(parts["places"] or 6)
    if kind or parts["places"]:
        style = kind.lower() or "g"
        text, last_place = _in_style(value, style, places)
        if len({_in_style(x, style, places)[0].lstrip("-") for x in (value, *ends)}) > 1:
            is_tie = value and mpmath.log10(ends[1] - ends[0]) <= last_place - 3
            if not is_tie:
                raise AccuracyError(
                    f"the format {spec!r} shows digits that are not proven; {MORE_DIGITS}"
                )
    text = text.upper() if kind.isupper() else text
    sign = parts["sign"].strip("-") if text[0] not in "-[" else ""
    return format(sign + text, f"{parts['fill'] or '>'}{parts['width'] or ''}")


def _in_style(value: mpmath.mpf, kind: str, places: int) -> tuple[str, int]:
    """Return a number in the style "e", "f", "g" or "%", and the decade of its last place."""
    if not (value and mpmath.isfinite(value)):
        return format(float(value), f".{places}{kind}"), -places
    if kind in "f%":
        decade, last_place = _nearest(value, 30)[1], -places - 2 * (kind == "%")
        if decade > _MOST_PLAIN:
            raise ValueError("the number is too large to write out; use a format such as '.3e'")
        spare = 30 + value._mpf_[3] // 3  # Rounding to so many digits first cannot make a tie.
        signed, decade = _nearest(value, max(decade - last_place, 0) + spare)
        exponent = max(decade, last_place - 2) + 1 - len(signed.lstrip("-"))
        return format(Decimal(f"{signed}e{exponent}"), f".{places}{kind}"), last_place
    length = places + 1 if kind == "e" else max(places, 1)
    signed, decade = _nearest(value, length)
    if kind == "g" and -4 <= decade < length:
        text = _written(signed, decade)
        return text.rstrip("0").rstrip(".") if "." in text else text, decade + 1 - length
    mantissa = _written(signed if kind == "e" else signed.rstrip("0"), 0)
    return f"{mantissa}e{decade:+03d}", decade + 1 - length
