"""Estimate how wide a typeset formula is, and find where a line may break within it."""

import functools
import re

import sympy as sp

from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.printing.greek import LETTERS
from lolpkit.symbolic.printing.text import PositiveFirst, Row, plain

# Widths are in characters of a formula. This many fit on a line of an article, after an indent.
LINE = 46

# A chunk is what must stay on one line. It lists formulas, signs such as "+" or "[", and
# pieces of very long numbers.
Chunk = list[sp.Basic | str]


@functools.lru_cache(maxsize=100_000)
def width(expr: sp.Basic) -> float:
    """Return roughly how many characters wide the typeset formula is, erring on the wide side."""
    if isinstance(expr, sp.MatrixBase):
        return 2 + sum(2 + max(map(width, expr.col(k))) for k in range(expr.cols))
    if expr.is_Rational:
        return 0.31 * max(abs(expr.p), expr.q).bit_length() + 0.7
    if not expr.args:
        stem, _, index = str(expr).partition("_")
        stem = LETTERS.get(stem, stem)
        return len(stem) + 0.4 * len(re.findall("[A-Zmw]", stem)) + 0.8 * len(index)
    if expr.is_Mul or expr.is_Pow:
        # LaTeX keeps exp(-x) beside the other factors, where sp.fraction would put it under them.
        decays = [x for x in expr.args if expr.is_Mul and isinstance(x, sp.exp)]
        top, bottom = sp.fraction(expr / sp.Mul(*decays) if decays else expr)
        if bottom != 1:
            return 2 + max(width(top) + sum(map(width, decays)), width(bottom))
        if expr.is_Pow:
            return width(expr.base) + 1.2 + 1.5 * expr.base.is_Add
        return sum(width(x) + 1.5 * x.is_Add + 0.1 for x in expr.args)
    if isinstance(expr, sp.exp):
        return 1 + 0.8 * width(expr.args[0])
    gap = 4.5 if isinstance(expr, Root) else 2.3  # A power of z follows each coefficient.
    return sum(width(x) + gap for x in expr.args) + (4 if expr.is_Function else -2.3)


def equations(equation: sp.Rel) -> list[tuple[sp.Basic, sp.Basic]]:
    """Return the sides of each equation that this one stands for: x, y = 1, 2 stands for two."""
    left, right = equation.args
    if isinstance(left, sp.Tuple) and isinstance(right, sp.Tuple):
        return list(zip(left, right, strict=True))
    return [(left, right)]


def chunks(left: sp.Basic, right: sp.Basic, room: float = LINE) -> list[Chunk]:
    """Return an equation in chunks, between which a line may break.

    Sums and lists that are wider than ``room`` are split. Anything else is split only if it is
    wider than a whole line.
    """
    return [*_split(left, room), *_between("=", _split(right, room))]


def _split(expr: sp.Basic, room: float) -> list[Chunk]:
    """Return one formula in chunks."""
    if width(expr) <= room:
        return [[expr]]
    if expr.is_Add:
        found: list[Chunk] = []
        for term in PositiveFirst()._as_ordered_terms(expr):
            is_negative = term.could_extract_minus_sign()
            sign = "-" if is_negative else "+" if found else ""
            found += _between(sign, _factor(-term if is_negative else term, room))
        return found
    if isinstance(expr, sp.MatrixBase) and (expr.rows == 1 or width(expr) > LINE):
        rows = [Row(*row) for row in expr.tolist()]
        return _split(rows[0] if expr.rows == 1 else Row(*rows), room)
    if isinstance(expr, Row):
        *entries, last = (_split(x, room) for x in expr.args)
        listed = [chunk for entry in entries for chunk in _between("", entry, ",")]
        return _between("[", [*listed, *last], "]")
    if (expr.is_Mul or expr.is_Rational) and width(expr) > LINE:
        top, bottom = sp.fraction(expr)
        if bottom != 1:  # No line could hold it as a stacked fraction.
            return [*_factor(top, room), *_between("/", _between("(", _split(bottom, room), ")"))]
        if expr.could_extract_minus_sign():
            return _between("-", _factor(-expr, room))
        if expr.is_Integer:
            return [[digits] for digits in re.findall(".{1,10}", plain(expr))]
        return [chunk for x in expr.as_ordered_factors() for chunk in _factor(x, room)]
    return [[expr]]


def _factor(expr: sp.Basic, room: float) -> list[Chunk]:
    """Return a formula in chunks, and in brackets if it is a sum."""
    return _between("(", _split(expr, room), ")") if expr.is_Add else _split(expr, room)


def _between(before: str, middle: list[Chunk], after: str = "") -> list[Chunk]:
    """Return the chunks with a sign before the first and one after the last. Either may be ""."""
    found = [list(chunk) for chunk in middle]
    found[0][:0] = before
    found[-1] += after
    return found
