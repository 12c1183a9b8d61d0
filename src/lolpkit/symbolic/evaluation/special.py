"""Add the incomplete beta integral and linear systems to the evaluators that need them."""

# Like runtime.py, this file must stay pure ASCII.

from fractions import Fraction
from typing import Any

from lolpkit.symbolic.evaluation.balls import Ball
from lolpkit.symbolic.evaluation.runtime import (
    Indeterminate,
    Laurent,
    _ball,
    _is_exact,
    _local,
    _series,
    _sign,
    exp,
    log,
)

_MOST_TERMS = 5_000_000


def Min(*values: Any) -> Laurent:
    """Return the least of the numbers or series, as a series."""
    least, *others = map(_series, values)
    for other in others:
        least = other if _sign((other - least).value()) < 0 else least
    return least


def betainc(*arguments: Any) -> Laurent:
    """Return the integral of t**(p - 1) (1 - t)**(q - 1), given p, q and the two limits."""
    if _local.length > 1:  # Its series is not implemented.
        raise Indeterminate
    p, q, low, high = values = [_series(x).value() for x in arguments]
    if not (all(map(_is_exact, values)) and p > 0 and q > 0 and 0 <= low <= high <= 1):
        raise ValueError(
            "betainc(p, q, low, high) needs rationals: p, q > 0, 0 <= low <= high <= 1"
        )
    peak, total = (p + 1) / (p + q + 2), _series(0)
    if low < min(high, peak):
        total += _from_zero(p, q, min(high, peak)) - _from_zero(p, q, low)
    if high > max(low, peak):
        total += _from_zero(q, p, 1 - max(low, peak)) - _from_zero(q, p, 1 - high)
    return total


def _from_zero(p: Fraction, q: Fraction, t: Fraction) -> Laurent:
    """Return the integral of s**(p - 1) (1 - s)**(q - 1) from 0 to t.

    That is t**p (1 - t)**q / p, times a series whose terms have the ratios t (p + q + n)/(p + 1 +
    n). For t up to (p + 1)/(p + q + 2) these are below 1, and they move steadily toward t.
    """
    if not t:
        return _series(0)
    gap = 1 - max(t, t * (p + q) / (p + 1))
    bits = _local.bits + 64
    unit = t.denominator * p.denominator * q.denominator
    top, bottom, step = int(t * (p + q) * unit), int((p + 1) * unit), int(t * unit)
    total, term, n = 0, 1 << bits, 0
    while term:
        total += term
        term = term * (top + n * step) // (bottom + n * unit)
        n += 1
        if n > _MOST_TERMS:
            raise ArithmeticError("the series of the beta integral converges too slowly here")
    # Each term is short by less than n, and so the first that is left out is less than n.
    series = Ball(total, n * n + int(n / gap) + 1, -bits, _local.bits)
    return exp(p * log(t) + q * log(1 - t)) / p * Laurent([series])


def solve(size: int, *entries: Any) -> list[Laurent]:
    """Return the solution of ``size`` linear equations, given row by row with right sides last.

    The pivot is the largest entry left. So modes that grow with the capacity are eliminated first,
    and a tiny constant is not found as the difference of large ones.
    """
    _local.is_costly = True
    rows = [list(map(_series, entries[k : k + size + 1])) for k in range(0, len(entries), size + 1)]
    # At zero drift the first two columns are equal. Rounding would hide that.
    are_twins = all(_is_exact(gap := (row[1] - row[0]).value()) and not gap for row in rows)
    for row in rows if are_twins else ():
        row[1] -= row[0]
    columns, done = set(range(size)), []
    while rows:
        places = ((i, j) for i in range(len(rows)) for j in columns if rows[i][j].terms)
        if (best := max(places, key=lambda at: _size(rows[at[0]][at[1]]), default=None)) is None:
            raise Indeterminate
        row, j = rows.pop(best[0]), best[1]
        columns.remove(j)
        inverse = row[j] ** -1
        scaled = {k: row[k] * inverse for k in (*columns, size)}
        for other in rows:
            for k, value in scaled.items():
                other[k] -= other[j] * value
        done.append((j, scaled))
    found = {size: _series(-1)}
    for j, scaled in reversed(done):
        found[j] = -sum((value * found[k] for k, value in scaled.items()), _series(0))
    if are_twins:
        found[0] -= found[1]
    return [found[j] for j in range(size)]


def _size(x: Laurent) -> tuple[int, int]:
    """Return a key that orders series by size: by lowest power of t, and then by magnitude."""
    return -x.order, _ball(x.terms[0]).magnitude
