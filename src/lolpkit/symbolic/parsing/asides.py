"""Read a bracket at the end of a claim, as in "lolp < 1 (Δ > 0)", as its condition."""

import re
from collections.abc import Collection
from contextlib import suppress

from lolpkit.support.errors import InputError
from lolpkit.symbolic.parsing.operators import RELATIONS
from lolpkit.symbolic.parsing.tokens import KEYWORDS, Token, flat, grouped, inside, mark, tokenize


def with_aside(
    tokens: list[Token], text: str, names: Collection[str], parameters: Collection[str]
) -> list[Token]:
    """Return the tokens of ``text`` with a last bracket that holds a condition put after "if".

    An equation just after a quantity is its argument, as in lolp(B = 1), unless a LaTeX quad or a
    comma sets it apart.
    """
    if tokens[-1] != mark(")"):
        return tokens
    try:
        *groups, last = grouped(tokens)
    except RecursionError:  # The parser reports this.
        return tokens
    within = [group[0] for group in inside(last)]
    signs = [token.text for token in within if token.kind == "sign"]
    is_range = len(within) == 1 + (within[:1] == [mark("for")]) and within[-1].kind == "binder"
    if not (groups and len(last) > 2 and (is_range or {*signs} & {*RELATIONS, "->"})):
        return tokens
    if within[0].text in RELATIONS or {*signs} & {"=>", "<=>", "so"}:
        return tokens
    before = groups[-1][-1]
    if before.kind == "function" or (before.kind == "sign" and before.text not in ")]}|'%†!,"):
        return tokens
    is_quantity = before.text == "'" or (before.kind == "name" and before.text not in parameters)
    if is_quantity and last[2] == mark("=") and not _is_set_apart(text, len(last), names):
        return tokens
    word = "for" if is_range else "as" if "->" in signs else "if"
    if word == "if" and any(group in ([mark("if")], [mark("when")]) for group in groups):
        word = "and"
    joint = [] if within[0].text in KEYWORDS and within[0].kind == "sign" else [mark(word)]
    return [*flat(groups[:-1] if before == mark(",") else groups), *joint, *last[1:-1]]


def _is_set_apart(text: str, count: int, names: Collection[str]) -> bool:
    """Return whether a LaTeX quad stands just before the last ``count`` tokens of the text."""
    with suppress(InputError):
        return len(tokenize(re.split(r"\\q?quad\b", text)[-1], "", names)) == count
    return False
