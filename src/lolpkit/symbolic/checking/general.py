"""Read a claim about every model, whatever its number of states, for the verifier to test.

The checker's reader is given a *stub*: a model whose net rates are symbols, and which is never
solved. What it reads is then put in a form that only needs evaluating. Symbols such as B, Delta and
pi_0 stand for exact numbers, and each other quantity is a function of three things: a state, the
capacity of a distribution, and an argument. So lolp(2B) becomes lolp(0, 0, 2*B), and F_1(x) becomes
F(1, B, x).
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError
from lolpkit.symbolic.checking.reader import read_statements
from lolpkit.symbolic.checking.scope import entries
from lolpkit.symbolic.checking.statements import Statement
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.parsing.operators import SHAPES, Greatest, Least, Limit, Relation, Side
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.model import MAX_STATES, SymbolicModel
from lolpkit.symbolic.solving.quantities import Quantities

_B, _X, _DELTA, _DRIFT = sp.symbols("B x delta Delta")
_OF_CAPACITY = ("lolp", "lost_load_rate", "curtailment_rate", "mean_charge")
_EVALUATED = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, Greatest, Least)
_DRIFT_SIGNS = {">": "positive", "<": "negative", "=": "zero"}
_FIRST_SIGNS = (-1, 1, -1, 1, -1, 1)  # A text is first read for this model, to find any mistake.
_OTHER_SIGNS = (1, -1, 0, -1, 1, -1, -1)


class Inequality(NamedTuple):
    """One relation between two numbers, with the conditions under which it is claimed."""

    relation: Relation
    conditions: tuple[Relation, ...]
    text: str
    capacity: sp.Expr  # This is B, unless a condition gives it a value.


class GeneralClaim:
    """A text in the checker's notation, read for models of any size.

    If it names a, b, g or d, it is about the two-state model alone.
    """

    def __init__(self, text: str) -> None:
        self.text, self.is_about_two_states = text, False
        try:
            self._first, self._is_by_state = _read(text, _FIRST_SIGNS)
        except InputError as error:
            try:
                self._first, self._is_by_state = _read(text, None)
            except InputError as other:
                raise (
                    other if re.search("name '[abgd]+' is unknown", str(error)) else error
                ) from None
            self.is_about_two_states = True
        # Most claims that name a state read the same for every model, which saves reading again.
        if self._is_by_state and not self.is_about_two_states:
            self._is_by_state = self._statements(_OTHER_SIGNS) != self._first
        self.statements = functools.cache(self._statements)

    def _statements(self, signs: tuple[int, ...]) -> list[Inequality]:
        """Return what the text claims of a model whose net rates have these signs."""
        if self.is_about_two_states:
            return self._first if signs == (-1, 1) else []
        if not self._is_by_state:
            return self._first
        try:
            return _read(self.text, signs)[0] if len(signs) <= MAX_STATES else []
        except InputError:  # It names a state that this model lacks.
            return []

    @property
    def drift(self) -> str | None:
        """The sign that all its statements require of the drift, such as "positive", or None."""
        found = [
            {
                _DRIFT_SIGNS.get(sign)
                for left, sign, right in x.conditions
                if (left, right) == (_DRIFT, 0)
            }
            for x in self._first
        ]
        return next(iter(set.intersection(*found) - {None}), None) if found else None


@functools.cache
def _stub(signs: tuple[int, ...] | None) -> Quantities:
    """Return the quantities of a stub with these signs, or for None of the two-state model."""
    if signs is None:
        return Quantities(SymbolicModel([["-a", "a"], ["b", "-b"]], ["-d", "g - d"], "-+"))
    n = len(signs)
    cycle = [[(j == (i + 1) % n) - (j == i) for j in range(n)] for i in range(n)]
    rates = [
        sp.Symbol(f"r_{i}", positive=x > 0, negative=x < 0) if x else 0 for i, x in enumerate(signs)
    ]
    return Quantities(SymbolicModel(cycle, rates, signs))


def _read(text: str, signs: tuple[int, ...] | None) -> tuple[list[Inequality], bool]:
    """Return what the text claims of a stub, and whether that depends on the stub's states."""
    vocabulary = Vocabulary(quantities := _stub(signs), {}, 0)
    words, states = vocabulary.words, range(len(quantities.model.rates))
    for word in [x for x in words if re.fullmatch(r"K|[Qzkv]_\d+(_\d+)?", x)]:
        del words[word]  # These would be the stub's own.
    for i in states:
        words |= {f"Q_{i}_{j}": functools.partial(sp.Symbol, f"Q_{i}_{j}") for j in states}
    words["Q"] = lambda: [[sp.Symbol(f"Q_{i}_{j}") for j in states] for i in states]
    words["pi"] = lambda: [sp.Symbol(f"pi_{i}") for i in states]
    words |= {name: functools.partial(sp.Symbol, name) for name in ("r_min", "r_max")}
    for word in ("lambda", "lambda_c") if signs else ():
        words[word] = functools.partial(vocabulary.stand_in, "decay_rate")
    found = [
        x
        for statement in read_statements(text, vocabulary)
        for x in _plainly(statement, vocabulary)
    ]
    formulas = sp.Tuple(
        *(side for x in found for y in (x.relation, *x.conditions) for side in y[::2])
    )
    names = {x.name for x in formulas.atoms(sp.Symbol, sp.core.function.AppliedUndef)}
    is_by_state = any(re.fullmatch(r"[FT]|full|\w+_\d+", name) for name in names)
    return found, is_by_state or not vocabulary.may_be_papers


def _plainly(statement: Statement, vocabulary: Vocabulary) -> Iterator[Inequality]:
    """Yield a statement as inequalities between numbers, with the conditions that they need."""
    named: set[str] = set()
    convert = functools.partial(_converted, vocabulary=vocabulary, named=named)
    conditions = [
        Relation(convert(x), sign, convert(y))
        for (left, sign, right), _, _ in statement.conditions
        for x, y in entries(left, right)
    ]
    if any(condition.sign in SHAPES for condition in conditions):
        raise InputError("claim: a shape such as 'is convex in' can be claimed, but not assumed")
    left, sign, right = statement.claim.relation
    relations = [Relation(convert(x), sign, convert(y)) for x, y in entries(left, right)]
    if named & {"decay_rate", "prefactor", "reversed"}:
        conditions.insert(0, Relation(_DRIFT, ">"))
    elif "forward" in named or (
        "floor" in named and not any(x.left.has(_DRIFT) for x in conditions)
    ):
        conditions.insert(0, Relation(_DRIFT, "<"))
    # A condition such as B = 1 gives a value to a variable, which no random case would have.
    fixed = {x: y for x, sign, y in conditions if sign == "=" and x in (_B, _X, _DELTA)}
    conditions = [x for x in conditions if x.sign != "=" or x.left not in fixed]
    text = str(statement.claim.relation)
    if sign in SHAPES:
        sides = "f(2{0}) with f({0})" if SHAPES[sign][0] == 1 else "f({0}) + f(3{0}) with 2 f(2{0})"
        text += f", which compares {sides.format(right)},"
    for relation in relations:
        relation, *more = _as_inequality(relation, conditions)
        relation, *more = (
            Relation(x.xreplace(fixed), s, y.xreplace(fixed)) for x, s, y in (relation, *more)
        )
        yield Inequality(relation, tuple(more), text, fixed.get(_B, _B))


def _as_inequality(relation: Relation, conditions: list[Relation]) -> list[Relation]:
    """Return the relation and then its conditions, with a shape put as values at B, 2B and 3B."""
    subject, words, variable = relation
    if words not in SHAPES:
        return [relation, *conditions]
    order, sign, strictness = SHAPES[words]
    if variable not in (_B, _X, _DELTA):
        raise InputError(f"claim: '{words} {variable}' cannot be tested on random chains")
    places = [{variable: k * variable} for k in range(1, order + 2)]
    first, second, *third = (subject.xreplace(place) for place in places)
    sides = (first + third[0], 2 * second) if third else (second, first)
    moved = (Relation(x.xreplace(at), s, y.xreplace(at)) for at in places for x, s, y in conditions)
    return [
        Relation(sides[0], sign + "=" * (strictness != "strict"), sides[1]),
        *dict.fromkeys(moved),
    ]


def _converted(expr: sp.Expr, vocabulary: Vocabulary, named: set[str]) -> sp.Expr:
    """Return a formula in the form for evaluating, and add the quantities in it to ``named``."""
    convert = functools.partial(_converted, vocabulary=vocabulary, named=named)
    solution = vocabulary.quantities.solution

    def quantity(name: str, argument: sp.Expr = sp.S.Zero, state: int = 0) -> sp.Expr:
        named.add(name)
        return sp.Function(name)(state, _B if name in ("F", "T", "full") else 0, argument)

    if (mention := vocabulary.mention(expr)) and not mention.primes:
        name, (stem, _, suffix) = mention.quantity, mention.quantity.partition("_")
        argument = convert(expr.args[0]) if expr.args else None
        if name in _OF_CAPACITY or (stem in ("reversed", "forward") and suffix != "prefactor"):
            tail = quantity(
                name if name in _OF_CAPACITY else stem, _B if argument is None else argument
            )
            return sp.S.One if suffix == "at_least" and argument == 0 else tail
        if name in ("decay_rate", "theta_star", "prefactor", "floor"):
            return quantity(name.replace("theta_star", "decay_rate"))
        if name == "size":
            return quantity(name, _DELTA if argument is None else argument)
        if stem in ("F", "T", "pi"):
            return (
                sp.Symbol(name)
                if stem == "pi"
                else quantity(stem, argument or sp.S.Zero, int(suffix))
            )
    elif isinstance(expr, Limit):
        subject, variable, point = expr.args
        name = vocabulary.name_of(subject) or ""
        if name == "lolp" and subject.is_Symbol and (variable, point) == (solution.B, sp.oo):
            return sp.Function("floor")(0, 0, 0)
        if name.startswith("F_") and subject.args == (variable,) and point == Side(solution.B, -1):
            return sp.Symbol(f"pi{name[1:]}") - quantity("full", state=int(name[2:]))
    elif expr.is_Rational or expr is sp.E:
        return expr
    elif expr.is_Symbol and re.fullmatch(r"B|x|delta|Delta|r_m(in|ax)|(r|pi|Q)(_\d+)+", expr.name):
        return sp.Symbol(expr.name)
    elif expr.is_Symbol and expr.name in ("a", "b", "d", "g", "lambda"):
        a, b, deficit, surplus = sp.symbols("Q_0_1 Q_1_0 r_0 r_1")
        values = {"a": a, "b": b, "d": -deficit, "g": surplus - deficit}
        return values.get(expr.name, -a / deficit - b / surplus)
    elif isinstance(expr, _EVALUATED):
        return expr.func(*map(convert, expr.args))
    raise InputError(
        f"claim: as it was read, it has {plain(expr)}, which cannot be tested. "
        "A conjecture may use the "
        "metrics, F, T, size, floor, c, lambda, Delta, pi, r and Q, but no derivative or integral; "
        "for a shape, write 'lolp is convex in B'"
    )
