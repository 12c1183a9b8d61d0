"""Read a claim, or a whole working, as a list of statements."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.errors import InputError
from lolpkit.scalars import brief
from lolpkit.symbolic.limits import Limit
from lolpkit.symbolic.parse import parse
from lolpkit.symbolic.printing import plain
from lolpkit.symbolic.tokens import KEYWORDS, Token, tokenize
from lolpkit.symbolic.vocabulary import Vocabulary

# For each relation, the signs of left less right that satisfy it.
RELATIONS = {"=": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "!=": {-1, 1}}
MAX_LINES = 200


class Relation(NamedTuple):
    left: Any  # a formula, or a nested list of them
    sign: str
    right: Any

    def __str__(self) -> str:
        return f"{plain(self.left)} {self.sign} {plain(self.right)}"


class Statement(NamedTuple):
    line: int
    relation: Relation
    conditions: tuple[Relation, ...]
    opening: Relation  # the first link of its chain, which says what the chain is about

    def __str__(self) -> str:
        conditions = " and ".join(map(str, self.conditions))
        return f"{self.relation} if {conditions}" if conditions else str(self.relation)


def read_working(text: str, vocabulary: Vocabulary) -> list[Statement]:
    statements: list[Statement] = []
    lines = list(_lines(text, vocabulary))
    for number, tokens in lines:
        label = f"line {number}" if len(lines) > 1 else "claim"
        (_, claim), *clauses = _split(tokens, KEYWORDS)
        continues = bool(claim) and claim[0].text in RELATIONS
        if continues and not statements:
            raise InputError(
                f"{label}: starts with {claim[0].text}, but there is nothing to continue"
            )
        previous = statements[-1] if continues else None
        conditions = previous.conditions if previous else ()
        approach = None
        for keyword, clause in clauses:
            for _, part in _split(clause, (",",)):
                if keyword == "as" and len(ends := _split(part, ("->",))) == 2:
                    approach = [parse(end, vocabulary, label) for _, end in ends]
                elif part:
                    conditions += tuple(_chain(part, vocabulary, label, None, None))
        links = _chain(claim, vocabulary, label, previous and previous.relation.right, approach)
        opening = previous.opening if previous else links[0]
        statements += (Statement(number, link, conditions, opening) for link in links)
    if not statements:
        raise InputError("claim: is empty")
    return statements


def _lines(text: str, vocabulary: Vocabulary) -> Iterator[tuple[int, list[Token]]]:
    """With a formula that is broken across lines put together again."""
    rows = text.splitlines()
    if len(rows) > MAX_LINES:
        raise InputError(f"claim: has more than the limit of {MAX_LINES} lines")
    first, held = 0, list[Token]()
    for number, row in enumerate(rows, 1):
        label = f"line {number}" if len(rows) > 1 else "claim"
        if row.lstrip().startswith(("#", "%")):
            continue
        pieces = [row] if "matrix" in row else re.split(r"(?<!\\);|\\\\", row)
        for piece in pieces:
            tokens = tokenize(piece, label, vocabulary.words)
            if tokens and _relates(tokens) and _relates(held) and _is_whole(held):
                yield first, held
                held = []
            first = first if held else number
            held += tokens
    if held:
        yield first, held


def _relates(tokens: list[Token]) -> bool:
    return bool(tokens) and len(_split(_split(tokens, KEYWORDS)[0][1], (*RELATIONS, "~", "->"))) > 1


def _is_whole(tokens: list[Token]) -> bool:
    return tokens[-1].kind != "sign" or tokens[-1].text in ")]}|"


def _split(tokens: list[Token], signs: tuple[str, ...]) -> list[tuple[str, list[Token]]]:
    """At those of the signs that are outside all brackets. Each part has the sign before it."""
    parts, depth = [("", list[Token]())], 0
    for token in tokens:
        if token.kind == "sign" and token.text in "([{":
            depth += 1
        elif token.kind == "sign" and token.text in ")]}":
            depth -= 1
        if token.kind == "sign" and token.text in signs and not depth:
            if parts[-1][1][-1:] == [Token("sign", ",")]:
                parts[-1][1].pop()
            parts.append((token.text, []))
        else:
            parts[-1][1].append(token)
    return parts


def _chain(
    tokens: list[Token], vocabulary: Vocabulary, label: str, left: Any, approach: list[Any] | None
) -> list[Relation]:
    """The links of a = b < c. ``left`` is what a continuation line goes on from."""
    (_, first), *rest = _split(tokens, (*RELATIONS, "~", "->"))
    if not rest:
        parse(first, vocabulary, label)  # an unclosed bracket is the better thing to report
        text = " ".join(token.text for token in tokens)
        raise InputError(f"{label}: {brief(text)} is no equation or inequality, as 'lolp = ...' is")
    if left is None:
        left = parse(first, vocabulary, label)
    links = []
    for sign, part in rest:
        right = parse(part, vocabulary, label)
        if sign != "=" and (isinstance(left, list) or isinstance(right, list)):
            raise InputError(f"{label}: lists can only be equal")
        if sign == "->" and approach is None:
            raise InputError(f"{label}: say what tends where, as in 'lolp -> 0 as B -> oo'")
        ends = approach or [vocabulary.quantities.solution.B, sp.oo]
        if sign == "~":
            links.append(Relation(Limit(left / right, *ends), "=", sp.S.One))
        elif sign == "->":
            links.append(Relation(Limit(left, *ends), "=", right))
        else:
            links.append(Relation(left, sign, right))
        left = right
    return links
