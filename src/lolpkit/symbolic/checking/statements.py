"""Hold what a text claims, and keep the list of each claim's conditions short.

A long derivation gathers assumptions, of which most are repeated or made redundant by a later one.
Dropping those keeps the cost of a line from growing with the number of lines before it.
"""

import functools
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.symbolic.parsing.operators import Operator, Relation

_FEW = 4  # So many conditions cost little, and are shown as they were written.
_SIDES = {">": 1, ">=": 1, "<": -1, "<=": -1}


class Link(NamedTuple):
    """One relation, as a claim or a condition, with what its sides need to be real."""

    relation: Relation
    needs: tuple[Relation, ...]
    is_definition: bool = False  # It follows "Let" or "where", so may hold while a symbol moves.


class Statement(NamedTuple):
    """A claimed relation, with its conditions and the number of its line."""

    line: int
    claim: Link
    conditions: tuple[Link, ...]
    chain: list[Any]  # These are all the sides of the chain that the claim is a link of.
    doubt: str = ""  # If set, this says why a counterexample would not show the text to be wrong.
    may_be_empty: bool = False  # It is one of several cases, so its conditions may exclude it.
    note: str = ""  # This says what part it plays in the text, if that is not plain.

    def __str__(self) -> str:
        conditions = " and ".join(_text(frozen(link.relation)) for link in self.conditions)
        return f"{self.claim.relation}{' if ' * bool(conditions)}{conditions}"

    def given(self, *links: Link) -> "Statement":
        """Return the statement with these conditions added before its own, without repeats."""
        distinct = {(frozen(x.relation), *x[1:]): x for x in (*links, *self.conditions)}
        return self._replace(conditions=tuple(distinct.values()))

    def formulas(self) -> sp.Tuple:
        """Return every formula of the claim and of its conditions."""
        links = (self.claim, *self.conditions)
        return sp.Tuple(*sp.flatten([list(link.relation[::2]) for link in links]))


def frozen(value: Any) -> Hashable:
    """Return a relation, or one of its sides, with tuples for lists so that it can be a key."""
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


@functools.lru_cache(maxsize=1024)
def _text(relation: tuple[Any, ...]) -> str:
    """Return a frozen relation as text."""

    def thawed(value: Any) -> Any:
        return list(map(thawed, value)) if isinstance(value, tuple) else value

    return str(Relation(*thawed(relation)))


def without_implied(statement: Statement, parameters: Iterable[sp.Symbol]) -> Statement:
    """Return the statement without the bounds that follow from a tighter one on the same names.

    Only the signs of the ``parameters`` are relied on.
    """
    if len(statement.conditions) <= _FEW:
        return statement
    kept, signed = list[Link](), frozenset(parameters)
    for link in statement.conditions:
        if not _is_bound(link):
            kept.append(link)
        elif not any(_is_bound(x) and _implies(x, link, signed) for x in kept):
            kept = [*(x for x in kept if not (_is_bound(x) and _implies(link, x, signed))), link]
    return statement._replace(conditions=tuple(kept))


def _is_bound(link: Link) -> bool:
    """Return whether the link is an inequality, whose sides are therefore not lists."""
    return link.relation.sign in _SIDES


@functools.lru_cache(maxsize=65536)
def _implies(tight: Link, loose: Link, signed: frozenset[sp.Symbol]) -> bool:
    """Return whether one inequality plainly makes another redundant.

    Both must have the same names, since a name can bring conditions of its own.
    """
    first, second = (_SIDES[sign] * (x - y) for x, sign, y in (tight.relation, loose.relation))
    if first.free_symbols != second.free_symbols or (first + second).has(Operator, sp.oo, -sp.oo):
        return False
    if first.atoms(sp.Function) != second.atoms(sp.Function):
        return False
    if any(need not in tight.needs and not _is_plain(need) for need in loose.needs):
        return False
    if second.is_Symbol and loose.relation.sign in (">=", "<="):
        return False  # B >= 0 widens the usual range.
    slack = second - first
    if not slack.free_symbols <= signed:
        return False
    needs_room = tight.relation.sign in (">=", "<=") and loose.relation.sign in (">", "<")
    return bool(slack.is_positive if needs_room else slack.is_nonnegative)


def _is_plain(need: Relation) -> bool:
    """Return whether the need only says that a positive number, such as a divisor, is one."""
    return bool(need.sign != "=" and need.left.is_Rational and need.left > 0)
