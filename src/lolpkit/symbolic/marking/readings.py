"""Say how each line of an answer was read, as plain text and as typeset HTML."""

from html import escape
from itertools import groupby
from typing import NamedTuple

import sympy as sp

from lolpkit.symbolic.marking.chains import Chain, Side
from lolpkit.symbolic.marking.prose import Piece
from lolpkit.symbolic.printing.mathml import SIGNS, inline_mathml
from lolpkit.symbolic.printing.text import plain

_ROLES = {
    "condition": " (a condition)",
    "assumption": " (an assumption)",
    "aside": " (a remark, passed over)",
    "qualified": " (a remark, passed over)",
}


class Reading(NamedTuple):
    """How one line was read."""

    text: str
    html: str


_PROSE = Reading("passed over as prose", "passed over as prose")


def readings(pieces: list[Piece], chains: list[Chain]) -> list[Reading]:
    """Return one reading for each line that has any words or formulas, in order."""
    formulas: dict[int, list[Reading]] = {piece.line: [] for piece in pieces}
    for chain in chains:
        for line, sides in groupby(chain.sides, lambda side: side.line):
            parts = [_of_side(side) for side in sides]
            if chain.defines and line == chain.piece.line:
                parts.insert(0, Reading(chain.defines, inline_mathml(sp.Symbol(chain.defines))))
            role = _ROLES.get(chain.piece.role, "")
            formulas[line].append(Reading(*(" ".join(x) + role for x in zip(*parts, strict=True))))
    lines = []
    for line, found in formulas.items():
        joined = ("; ".join(x) for x in zip(*found or [_PROSE], strict=True))
        lines.append(Reading(*(f"Line {line}: {text}" for text in joined)))
    return lines


def _of_side(side: Side) -> Reading:
    """Return a side after its sign. A number is shown as typed, and a formula as parsed."""
    sign = f"{SIGNS.get(side.sign, side.sign)} ".lstrip()
    sign = "or " if side.is_alternative else sign
    if side.value is None:
        text = f"{sign}[not read: {side.text[:60].replace('⌿', 'frac') or 'nothing follows'}]"
    elif side.literal is not None:
        text = f"{sign}{side.literal:g}"
    else:
        formula = _with_decimals(side)
        return Reading(sign + plain(formula), escape(sign) + inline_mathml(formula))
    return Reading(text, escape(text))


def _with_decimals(side: Side) -> sp.Expr:
    """Return the side's formula, with decimals for its fractions if the student wrote decimals."""
    if not any(token.kind == "number" and "." in token.text for token in side.tokens):
        return side.value
    fractions = (x for x in side.value.atoms(sp.Rational) if x.q > 2)
    return side.value.xreplace({x: x.evalf(6) for x in fractions})
