"""Read a claim, or a whole working, as a list of statements."""

from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.errors import InputError
from lolpkit.scalars import brief
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.leibniz import with_derivatives
from lolpkit.symbolic.parsing.lines import LINKS, TWO_STATEMENTS, lines, split
from lolpkit.symbolic.parsing.operators import Relation
from lolpkit.symbolic.parsing.parser import Parsed, in_the_limit, parse
from lolpkit.symbolic.parsing.tokens import KEYWORDS, Token


class Link(NamedTuple):
    relation: Relation
    needs: tuple[Relation, ...]  # for both sides to have real values


class Statement(NamedTuple):
    line: int
    claim: Link
    conditions: tuple[Link, ...]
    chain: list[Any]  # every side of the a = b < c that it is a link of

    def __str__(self) -> str:
        conditions = " and ".join(str(link.relation) for link in self.conditions)
        return f"{self.claim.relation}{' if ' * bool(conditions)}{conditions}"


def read_working(text: str, vocabulary: Vocabulary) -> list[Statement]:
    statements: list[Statement] = []
    found = list(lines(text, vocabulary.words))
    last: Parsed | None = None
    for number, tokens in found:
        reader = _Reader(vocabulary, f"line {number}" if len(found) > 1 else "claim")
        claims, conditions, approach = reader.clauses(tokens)
        for claim in claims:
            goes_on = bool(claim) and claim[0].text in LINKS
            if goes_on and last is None:
                raise reader.refusal(f"starts with {claim[0].text}, but has nothing to continue")
            sides, links = reader.chain(claim, last if goes_on else None, approach)
            chain = statements[-1].chain if goes_on else []
            chain += (side.value for side in sides)
            given = (*(statements[-1].conditions if goes_on else ()), *conditions)
            statements += (Statement(number, link, given, chain) for link in links)
            last = sides[-1]
    if not statements:
        raise InputError("claim: is empty")
    return statements


class _Reader:
    def __init__(self, vocabulary: Vocabulary, label: str) -> None:
        self.vocabulary, self.label = vocabulary, label

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.label}: {problem}")

    def formula(self, tokens: list[Token]) -> Parsed:
        try:
            tokens = with_derivatives(tokens, self.vocabulary.is_quantity, self.label)
        except RecursionError:
            raise self.refusal("has too many brackets inside one another") from None
        return parse(tokens, self.vocabulary, self.label)

    def clauses(self, tokens: list[Token]) -> tuple[list[list[Token]], list[Link], list[Any]]:
        """The claims of a line, its conditions, and the variable and the point after "as"."""
        parts = split(tokens, KEYWORDS)
        keywords = [keyword for keyword, _ in parts]
        if keywords.count("if") + keywords.count("when") > 1 or keywords.count("for") > 1:
            raise self.refusal("has two sets of conditions; give each claim a line of its own")
        claims = []
        while parts and parts[0][0] in ("", "and"):
            claims.append(parts.pop(0)[1])
        conditions, approach = [], []
        for keyword, clause in parts:
            for _, part in split(clause, (",",)):
                if keyword == "as" and len(ends := split(part, ("->",))) == 2:
                    approach = [self.formula(end).value for _, end in ends]
                elif part:
                    conditions += self.chain(part, None, [])[1]
        return claims, conditions, approach

    def chain(
        self, tokens: list[Token], start: Parsed | None, approach: list[Any]
    ) -> tuple[list[Parsed], list[Link]]:
        """The sides and the links of a = b < c. ``start`` is what a continuation goes on from."""
        (_, first), *rest = split(tokens, LINKS)
        if any(len(split(part, (",",))) > 1 for _, part in rest[:-1]):
            raise self.refusal(TWO_STATEMENTS)
        if any(not part and sign in "=<" for sign, part in rest[:-1]):
            raise self.refusal("write an implication as 'claim if condition', or as two lines")
        sides = [start or self.formula(first), *(self.formula(part) for _, part in rest)]
        signs = [sign for sign, _ in rest]
        if not signs:
            text = " ".join(token.text for token in tokens)
            raise self.refusal(f"{brief(text)} is no equation or inequality, as 'lolp = ...' is")
        if ("->" in signs and not approach) or (approach and not {"->", "~"} & set(signs)):
            raise self.refusal("say what tends where, as in 'lolp -> 0 as B -> oo'")
        ends = approach or [self.vocabulary.quantities.solution.B, sp.oo]
        links = []
        for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
            if sign != "=" and any(isinstance(x, list) for x in (left.value, right.value, *ends)):
                raise self.refusal("lists can only be equal")
            if sign == "~":
                needs = (*left.needs, *right.needs, Relation(right.value, "!="))
                left, right = Parsed(left.value / right.value, needs), Parsed(sp.S.One, ())
            if sign in ("~", "->"):
                left, sign = in_the_limit(left, *ends), "="
            links.append(Link(Relation(left.value, sign, right.value), left.needs + right.needs))
        return sides, links
