"""Find the *scope* of a statement: the values of its symbols that it is about.

The scope is given both in words and as cases. Both come from the same lists of conditions, so no
verdict can rest on a condition that is not shown.
"""

import copy
import functools
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.checking.cases import Case
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.statements import Statement
from lolpkit.symbolic.parsing.matrices import WrongShape, mapped
from lolpkit.symbolic.parsing.operators import RELATIONS, SHAPES, Limit, Near, Relation
from lolpkit.symbolic.solving.model import SymbolicModel


class NoValues(InputError):
    """The conditions of a statement contradict one another."""


class Scope:
    """A statement's own conditions, and those that come with the names in it."""

    def __init__(self, statement: Statement, meanings: Meanings) -> None:
        self.statement, self.meanings = statement, meanings
        self.model, self.solution = meanings.model, meanings.solution
        self.assumed: list[Relation] = []
        self.symbols: set[sp.Symbol] = set()
        self.divisors: list[sp.Expr] = []
        self.realities: list[Relation] = []  # These are what its logarithms and roots need.

    def cases(self) -> list[Case]:
        """Return cases that together cover the scope, or raise `NoValues` if it is empty.

        This also collects the assumptions, so call it before `reading`.
        """
        statement, meanings, s = self.statement, self.meanings, self.solution
        if any(link.relation.sign in SHAPES for link in statement.conditions):
            raise InputError(
                "claim: a shape such as 'is convex in' can be claimed, but not assumed"
            )
        for side in statement.chain:
            for entry in sp.flatten([side]):
                self.symbols |= meanings.in_full(entry).free_symbols
        stated = [
            Relation(self._gap(x, y), sign)
            for link in statement.conditions
            for left, sign, right in (*link.needs, link.relation)
            for x, y in entries(left, right)
        ]
        if any(sign == "=" and gap.is_infinite for gap, sign, _ in stated):
            raise InputError("claim: nothing equals infinity; write limit(formula, B, oo)")
        self._sort_needs()
        self._check_ties()

        cases = [Case(self.model.domain, tuple(meanings.order), self.model.domain)]
        if any(gap in (s.B, -s.B) and 0 in RELATIONS[sign] for gap, sign, _ in stated):
            cases += cases[0].at(s.B, sp.S.Zero)
        elif s.B in self.symbols:
            self.assumed.append(Relation(s.B, ">"))
        for gap, sign, _ in sorted(stated, key=lambda condition: condition.sign != "="):
            if not (sign == "!=" and isinstance(gap, Near)):
                cases = _where(cases, gap, sign)
        for condition in self._defined():
            cases = _where(cases, self._gap(condition.left, condition.right), condition.sign)
            self.assumed.append(condition)
        if not cases:
            hint = ". Lambda is read only where it is finite" * ("cgf" in meanings.named)
            raise NoValues(f"claim: no values meet all the conditions of {self.reading()}{hint}")
        return self._usual(cases, [gap.free_symbols for gap, _, _ in stated])

    def without_needs(self) -> "Scope":
        """Return a copy that neither assumes nor proves what the claim needs to have a value."""
        plain = copy.copy(self)
        plain.divisors, plain.realities = [], []
        return plain

    def _gap(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        """Return left − right written out in the variables, and record the symbols in it."""
        gap = self.meanings.in_full(left - right)
        self.symbols |= gap.free_symbols
        return gap

    def _check_ties(self) -> None:
        """Raise `NoClosedFormError` if a condition ties a moving variable to another symbol.

        A condition says where a derivative is taken, but a definition may say along what.
        """
        meanings = self.meanings
        for (left, sign, right), _, is_definition in self.statement.conditions:
            moving = meanings.bound | (meanings.varied if is_definition else set())
            for x, y in entries(left, right) if sign == "=" else ():
                if len(symbols := unbound_symbols(self._gap(x, y))) < 2:
                    continue
                if tied := symbols & moving:
                    raise NoClosedFormError(
                        f"a condition ties {min(tied, key=str)} to other parameters, which may or "
                        "may not move with it; put the condition into the formula"
                    )
                if symbols & meanings.varied:
                    meanings.notes["derivatives are partial, and taken before the conditions"] = (
                        None
                    )

    def _sort_needs(self) -> None:
        """Sort what the claim needs into divisors, which are assumed not to be 0, and realities.

        A *reality* is what a logarithm or a root needs to be real. It must be proved.
        """
        for need in self.statement.claim.needs:
            is_met = self.model.domain.sign(need.left) in RELATIONS[need.sign]
            if is_met and not need.left.has(self.solution.B):  # A condition may set B to 0.
                continue
            subject = need.left.args[0] if isinstance(need.left, Near) else need.left
            if need.sign in (">", ">=") and self.meanings.decaying(subject):
                continue
            gap = self._gap(need.left, need.right)
            if need.sign != "!=":
                self.realities.append(Relation(gap, need.sign, need.left))
            elif not isinstance(gap, Near):
                self.divisors.append(gap)
                self.assumed.append(need)

    def _defined(self) -> Iterator[Relation]:
        """Yield the conditions without which a name that is used has no value, such as x ≥ 0."""
        s, seen = self.solution, set[Relation]()
        while waiting := [c for c in self.meanings.defined if c not in seen]:
            seen.update(waiting)
            yield from waiting  # The names in these may bring more.
        if s.x in self.symbols:
            yield Relation(s.x, ">=")
        if s.delta in self.symbols:
            yield from (Relation(s.delta, ">"), Relation(s.delta, "<", sp.S.One))
        yield from (Relation(n, ">=", sp.S.One) for n in self._sorted() if n.is_integer)

    def _usual(self, cases: list[Case], spoken_of: list[set[sp.Symbol]]) -> list[Case]:
        """Return the cases narrowed to where each name is usually meant, such as Δ < 0 for floor.

        ``spoken_of`` holds the symbols of each stated condition, which overrides the usual one.
        """
        usual = [*self.meanings.usual, *self._zero_drift(), *self._clock()]
        for left, sign, right in usual:
            gap = self._gap(left, right)
            is_open = gap.free_symbols not in spoken_of
            is_agreed = all(c.sign == sign for c in usual if (c.left, c.right) == (left, right))
            if is_open and is_agreed and (narrower := _where(cases, gap, sign)):
                cases = narrower
                self.assumed.append(Relation(left, sign, right))
        drift = self.solution.drift
        formulas = sorted(self.meanings.named & {"prefactor", "decay_rate"})
        if formulas and any(case.signs(case.of(drift)) != {1} for case in cases):
            note = "stands for the formula that it has at positive drift"
            self.meanings.notes |= dict.fromkeys(f"{name} {note}" for name in formulas)
        return cases

    def _zero_drift(self) -> Iterator[Relation]:
        """Yield Δ = 0 if the claim gives LOLP at zero drift by the parameter that Δ = 0 fixes.

        That LOLP has many right formulas, since at zero drift one parameter gives another.
        """
        vocabulary, sides = self.meanings.vocabulary, sp.flatten(self.statement.chain)
        others = [x for x in sides if vocabulary.name_of(x) != "zero_drift_lolp"]
        if self.statement.claim.relation.sign == "=" and len(others) < len(sides):
            gone = {x for x, _ in self.meanings.quantities["zero_drift_lolp"].fixed}
            used = set().union(*(side.free_symbols for side in others))
            is_named = any(map(vocabulary.name_of, sp.Tuple(*others).atoms(sp.Symbol, sp.Function)))
            if used & gone and not is_named:
                yield Relation(self.solution.Delta, "=")

    def _clock(self) -> Iterator[Relation]:
        """Yield that q exceeds each rate of leaving a state, unless a name has brought that."""
        q = self.meanings.quantities.q
        if q in self.symbols - self.meanings.bound and not any(c.left.has(q) for c in self.assumed):
            yield from (Relation(q, ">", -rate) for rate in self.model.generator.diagonal())

    def _sorted(self) -> list[sp.Symbol]:
        """Return the statement's symbols in alphabetical order."""
        return sorted(self.symbols, key=str)

    def reading(self) -> str:
        """Return the statement as text, with every condition that was assumed."""
        texts = (text for condition in self.assumed if (text := self._in_words(condition)))
        assumed = " and ".join(dict.fromkeys(texts))
        where = f", where {assumed}" if assumed else ""
        notes = filter(None, (self.statement.note, *self.meanings.notes))
        return "; ".join([f"{self.statement}{where}", *notes])

    def _in_words(self, condition: Relation) -> str | None:
        """Return a condition as text, or None if it goes without saying for this model."""
        left, sign, right = condition
        left = left.args[0] if isinstance(left, Near) else left
        if left == self.solution.Delta:
            return f"the drift {condition}"
        is_variable = left in self.meanings.quantities.variables and sign != "!="
        if not is_variable and self.model.domain.sign(left - right) in RELATIONS[sign]:
            return None
        return str(
            condition
            if sign == "!=" or right != 0 or left.is_number
            else _balanced(condition, self.model)
        )


def of_model(model: SymbolicModel) -> str:
    """Return, as text, the conditions that hold in every claim about the model."""
    kinds = {"{} > 0": "is_positive", "{} < 0": "is_negative", "{} whole": "is_integer"}
    signs = (
        text.format(", ".join(names))
        for text, test in kinds.items()
        if (names := [name for name, x in model.symbols.items() if getattr(x, test)])
    )
    others = (str(_balanced(Relation(c.expr, ">"), None)) for c in model.domain.conditions)
    return " and ".join(dict.fromkeys([*signs, *others]))


def _balanced(condition: Relation, model: SymbolicModel | None) -> Relation:
    """Return a condition such as g − d > 0 rearranged for reading, as g > d.

    Factors whose sign the model settles are dropped, if a model is given.
    """
    expr = condition.left
    if model and not expr.is_Symbol and expr.is_rational_function():
        factors = sp.Mul.make_args(tidy(expr))
        expr = sp.Mul(*(model.domain.sign(x) or x for x in factors))
    below = sp.Add(*(-x for x in sp.Add.make_args(expr) if x.could_extract_minus_sign()))
    return Relation(expr + below, condition.sign, below)


def unbound_symbols(expr: sp.Expr) -> set[sp.Symbol]:
    """Return the formula's symbols, without the variables of its limits."""
    if isinstance(expr, Limit):
        subject, variable, point = expr.args
        return unbound_symbols(subject) - {variable} | unbound_symbols(point)
    return set().union(*map(unbound_symbols, expr.args)) if expr.has(Limit) else expr.free_symbols


def _where(cases: list[Case], gap: sp.Expr, sign: str) -> list[Case]:
    """Return the parts of the cases in which ``gap`` has the relation ``sign`` to 0."""
    return [part for case in cases for part in _parts(case, gap, sign)]


@functools.lru_cache(maxsize=4096)
def _parts(case: Case, gap: sp.Expr, sign: str) -> tuple[Case, ...]:
    """Return what `_where` gives for one case. It is cached, since lines share assumptions."""
    return tuple(case.where(gap, RELATIONS[sign]))


def entries(left: Any, right: Any) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Yield the pairs of matching entries of two formulas, or of two nested lists of them."""
    # An example is πQ = 0.
    if isinstance(left, list) != isinstance(right, list) and 0 in (left, right):
        left, right = (
            mapped(lambda _: sp.S.Zero, y) if x == 0 else x for x, y in permutations((left, right))
        )
    lefts, rights = (side if isinstance(side, list) else [side] for side in (left, right))
    if len(lefts) != len(rights):
        raise WrongShape("claim: its two sides differ in shape")
    if isinstance(left, list) or isinstance(right, list):
        for pair in zip(lefts, rights, strict=True):
            yield from entries(*pair)
    else:
        yield left, right
