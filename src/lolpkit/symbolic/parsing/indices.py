"""Write out the notation that ranges over states or over a variable: Σ, min, max, "for all" and ∫.

These functions rewrite tokens before they are parsed. A *binder* is a token such as i∈S, which
names an index and its range.
"""

import re
from collections.abc import Callable
from typing import TypeAlias

from lolpkit.support.errors import InputError
from lolpkit.symbolic.parsing.tokens import (
    CLOSING,
    Group,
    Token,
    braced,
    flat,
    grouped,
    inside,
    mark,
)

# This gives the numbers of the states in a set, such as "S-".
States: TypeAlias = Callable[[str], list[int]]

_MOST_TOKENS = 20_000
_OVER_STATES = ("sum", "min", "max")
_INDICES = "ijk"


def for_each(binder: Token, tokens: list[Token], states: States) -> list[list[Token]]:
    """Return a copy of the tokens for each value of the binder's index, with it put in."""
    index, _, where = binder.text.partition("∈")

    def placed(token: Token, number: int) -> list[Token]:
        if token == Token("name", index):
            return braced([Token("number", str(number))])
        if token.kind == "name" and re.fullmatch(r"[MPQ]_\w+_\w+", token.text):  # It is an entry.
            return [Token("name", token.text.replace(f"_{index}", f"_{number}"))]
        if token.kind == "name" and token.text.endswith(f"_{index}"):
            stem, shift = re.split(r"(?=[-+]\d_.$)|(?=.$)", token.text, maxsplit=1)
            return [Token("name", f"{stem}{number + int(shift[:-2] or 0)}")]
        return [token]

    return [[x for token in tokens for x in placed(token, number)] for number in states(where)]


def with_sums(tokens: list[Token], states: States, label: str) -> list[Token]:
    """Return the tokens with each sum, minimum and maximum over states written out in full."""

    def rewritten(groups: list[Group]) -> list[Token]:
        for k, [first, *_] in enumerate(groups):
            is_ours = first.kind == "function" and first.text in _OVER_STATES
            if is_ours and (found := _subject(first.text, groups[k + 1 :], label)):
                binder, body, rest = found
                terms = [rewritten(grouped(x)) for x in for_each(binder, body, states)]
                joint = mark("+" if first.text == "sum" else ",")
                listed = [token for term in terms for token in (joint, *braced(term))][1:]
                if len(listed) > _MOST_TOKENS or not (terms or first.text == "sum"):
                    raise InputError(f"{label}: {first.text} has too many terms, or none")
                whole = braced(listed or [Token("number", "0")])
                groups = [*groups[:k], *grouped(whole if joint.text == "+" else [first, *whole])]
                return [*inner(groups), *rewritten(rest)]
        return inner(groups)

    def inner(groups: list[Group]) -> list[Token]:
        return flat([[x[0], *rewritten(inside(x)), x[-1]] if x[1:] else x for x in groups])

    return rewritten(grouped(tokens))


def _subject(
    name: str, groups: list[Group], label: str
) -> tuple[Token, list[Token], list[Group]] | None:
    """Return the binder of a sum, min or max, the tokens that it binds, and the groups after them.

    ``groups`` is what follows the name. Return None for a plain call, such as max(0, a).
    """
    binder = groups[0][0] if groups and groups[0][0].kind == "binder" else None
    if not binder and groups and len(groups[0]) > 4 and groups[0][-2].kind == "binder":
        if groups[0][-3].text not in (",", "for"):
            raise InputError(f"{label}: write {name}(formula, i in S), with a comma before the i")
        return groups[0][-2], groups[0][1:-3], groups[1:]  # An example is min{r_i, i ∈ S}.
    if not binder and name != "sum" and groups and [mark(",")] in inside(groups[0]):
        return None
    groups = groups[bool(binder) :]
    ends = (
        k
        for k in range(1, len(groups))
        if groups[k][0].text in ("+", "-", ",") and groups[k - 1][0].text not in ("*", "/", "^")
    )
    end = next(ends, len(groups))
    if groups and groups[0][0].text in CLOSING and (name != "sum" or not binder):
        end = 1 if not _indices(flat(groups[1:end])) or _has_sum(groups[1:end]) else end
    body = flat(groups[:end])
    if name != "sum" and body and groups[end - 1][0].kind == "name" and not _indices(body[-1:]):
        raise InputError(f"{label}: put brackets around what {name} applies to")
    if not binder and len(used := _indices(body)) == 1:
        binder = Token("binder", f"{min(used)}∈S")
    if not (binder and body):
        raise InputError(
            f"{label}: write {name}(formula, i in S), with S, S_+ or S_- for the states"
        )
    if _has_sum(groups[:end]) and not _indices(body) - {binder.text[0]}:
        raise InputError(f"{label}: put brackets around each {name}, to show where it ends")
    return binder, body, groups[end:]


def _indices(tokens: list[Token]) -> set[str]:
    """Return which of the indices i, j and k appear as subscripts in the tokens."""
    return {i for i in _INDICES for x in tokens if x.kind == "name" and x.text.endswith(f"_{i}")}


def _has_sum(groups: list[Group]) -> bool:
    """Return whether the groups hold a sum or a binder."""
    return any(x.kind == "binder" or x.text == "sum" for x in flat(groups))


def with_integrals(tokens: list[Token], is_level: Callable[[str], bool], label: str) -> list[Token]:
    """Return the tokens with each "∫ low ^ high formula dx" as integrate(formula, x, low, high).

    The demand is called d too. So dx is told from a product by ``is_level``, which says whether a
    name is a level of charge, such as x.
    """

    def rewritten(groups: list[Group]) -> list[Token]:
        starts = [k for k, group in enumerate(groups) if group == [mark("∫")]]
        if not starts:
            return flat([[x[0], *rewritten(inside(x)), x[-1]] if x[1:] else x for x in groups])
        at = starts[-1]
        before, bounds, rest = groups[:at], groups[at + 1 : at + 4], groups[at + 4 :]
        ends = [
            k
            for k in range(len(rest) - 1)
            if rest[k] == [Token("name", "d")]
            and rest[k + 1][0].kind == "name"
            and rest[k - 1 : k] != [[mark("/")]]
        ]
        ends = [k for k in ends if is_level(rest[k + 1][0].text)] or ends
        names = [rest[k + 1][0] for k in ends]
        if bounds[1:2] != [[mark("^")]] or not ends or len(set(names)) < len(names):
            raise InputError(f"{label}: write integrate(formula, x, from, to), or ∫_0^B formula dx")
        if len(ends) > len(starts):
            raise InputError(f"{label}: it is not clear where the integral ends; add brackets")
        parts = (
            rest[: ends[0]] or [[Token("number", "1")]],
            [rest[ends[0] + 1]],
            bounds[:1],
            bounds[2:],
        )
        listed = [token for part in parts for token in (mark(","), *flat(part))][1:]
        call = [[Token("function", "integrate")], braced(listed)]
        return rewritten([*before, *call, *rest[ends[0] + 2 :]])

    return rewritten(grouped(tokens))
