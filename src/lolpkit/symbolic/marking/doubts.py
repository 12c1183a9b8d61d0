"""Find the reasons why an answer may not mean what it was read to mean.

Each function returns words that follow "A person needs to look at this answer", or "" if it has no
doubt.
"""

from itertools import product

import sympy as sp

from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.marking import words
from lolpkit.symbolic.marking.audit import Audit, Step
from lolpkit.symbolic.marking.chains import Chain, Side
from lolpkit.symbolic.marking.prose import Piece
from lolpkit.symbolic.marking.values import is_close, is_probability

_PREFIXES = [sp.Integer(1000) ** k for k in range(-3, 4)]
_TIMES = [sp.Integer(n) ** k for n in (1, 24, 60, 3600, 8760) for k in (-1, 1)]


def not_understood(side: Side) -> str:
    """Return the doubt about a formula that could not be read or has no value."""
    if side.is_ambiguous:
        return f"part of line {side.line} can be read in two ways, which brackets or a * would mend"
    return f"part of line {side.line} was not understood"


def not_placed(line: int) -> str:
    """Return the doubt about a line that has the true value, but does not give it as the answer."""
    return f"it is not clear what the value on line {line} stands for"


def about_choice(step: Step, audit: Audit) -> str:
    """Return the doubt about "x or y", unless x and y are two ways to write one value."""
    if not step.right.is_alternative:
        return ""
    left, right = audit.value(step.left.value), audit.value(step.right.value)
    is_rounded = any(
        audit.is_rounding(side, other) and (not side.literal or side.literal.as_tuple().digits[1:])
        for side, other in ((step.left, right), (step.right, left))
        if side.literal != 0
    )
    if is_rounded or is_close(right, left, audit.tolerance):
        return ""
    return f"line {step.right.line} offers two different values"


def about_words(last: Side, pieces: list[Piece]) -> str:
    """Return the doubt about words beside the final value, whether that is right or wrong."""
    sentence = (x for x in pieces if x.sentence == last.piece.sentence and x.role == "prose")
    spoken = {word for piece in sentence for word in piece.text.split()}
    is_scaled = spoken & words.SCALING and "%" not in last.text
    if is_scaled or last.piece.has_noun or last.piece.role != "claim":
        return f"the words beside the value on line {last.line} may change it"
    return ""


def about_unit(last: Side, pieces: list[Piece], asked: sp.Expr, vocabulary: Vocabulary) -> str:
    """Return the doubt about a unit after the final value, if a probability is asked for."""
    if _has_unit(last, pieces) and is_probability(asked, vocabulary):
        return f"the value on line {last.line} has a unit, but a probability has none"
    return ""


def _has_unit(side: Side, pieces: list[Piece]) -> bool:
    """Return whether a unit follows the formula that the side belongs to."""
    after = pieces[pieces.index(side.piece) + 1 :]
    return bool(after) and after[0].text.split()[:1] == ["units"]


def about_wrong(last: Side, chains: list[Chain], pieces: list[Piece], audit: Audit) -> str:
    """Return the doubt about a final value that seems wrong. All its line must be understood."""
    sides = [side for chain in chains for side in chain.sides]
    for side in sides[sides.index(last) :]:
        if side.line == last.line and side.piece.role in ("aside", "qualified"):
            return not_understood(side)
    for side in sides:
        if side.line == last.line and side.value is None and not side.is_list:
            return not_understood(side)
    if last is not sides[0] and not last.sign and last.text[0] in "+-":
        return f"line {last.line} may continue the formula before it"
    spoken = {word for piece in pieces for word in piece.text.split()}
    if spoken & words.SCALING and "%" not in last.text:
        return f"the value on line {last.line} may be on another scale"
    if _has_unit(last, pieces):
        value, truth = audit.value(last.value), audit.task.truth
        factors = (prefix * time for prefix, time in product(_PREFIXES, _TIMES))
        if audit.task.given is None or any(
            is_close(value, truth * factor, audit.tolerance) for factor in factors
        ):
            return f"the value on line {last.line} may be in other units than the question"
    return ""
