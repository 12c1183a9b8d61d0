"""Hold what a question asks, with the point at which answers are evaluated.

A numeric question is evaluated at its given values. A question for a formula is evaluated at a
*generic point*, whose values are so unrelated that a wrong formula will not fit by chance.
"""

import functools
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.support.scalars import brief, share
from lolpkit.symbolic.checking.cases import UnknownSign
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.reader import read_formula
from lolpkit.symbolic.checking.scope import unbound_symbols
from lolpkit.symbolic.checking.vocabulary import Vocabulary
from lolpkit.symbolic.marking.values import Point, exact_at, unmet_condition, value_of
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.model import exact_number
from lolpkit.symbolic.solving.quantities import Quantities

_ATTEMPTS = 2000
_ENOUGH = 20  # The search for a generic point takes the best of this many that have a value.


@dataclass(frozen=True)
class Task:
    """A question in the form that marking needs."""

    quantities: Quantities
    asks: str
    given: Point | None  # This is None if the answer is a formula.
    using: tuple[str, ...]
    tolerance: sp.Rational
    point: Point
    generic: Point
    truth: sp.Expr  # This is the true value at `point`.
    variables: frozenset[sp.Symbol]  # The answer depends on these.

    @property
    def is_size(self) -> bool:
        """Whether the question asks for a capacity, which students will call B."""
        return _asks_size(self.quantities, self.asks)


def vocabulary_of(quantities: Quantities, first: int = 0) -> Vocabulary:
    """Return the checker's names, with states numbered from ``first`` and π as a list of names."""
    vocabulary, model = Vocabulary(quantities, {}, first), quantities.model
    shares = [f"pi_{i}" for i in range(len(model.rates))]
    vocabulary.words[model.fresh("pi").name] = lambda: list(map(vocabulary.stand_in, shares))
    if model.signs == [-1, 1]:
        for state, name in zip(("off", "on"), shares, strict=True):
            vocabulary.words[f"pi_{state}"] = functools.partial(vocabulary.stand_in, name)
    return vocabulary


def read_task(
    quantities: Quantities,
    asks: str,
    given: Mapping[str, Any] | None,
    using: Iterable[str],
    tolerance: Any,
) -> Task:
    """Return the task, or raise an error that says why the question has no answer."""
    if not isinstance(asks, str):
        raise InputError(f"asks: must be text, such as 'lolp', not {brief(asks)}")
    allowance = share(
        Decimal(str(tolerance)) if isinstance(tolerance, float) else tolerance, "tolerance"
    )
    if not 0 <= allowance < 1:
        raise InputError(f"tolerance: must be from 0 to under 100%, as in '1%', not {tolerance}")
    vocabulary = vocabulary_of(quantities)
    asked = read_asked(asks, vocabulary)
    names = _read_using(using, asked, vocabulary)
    variables, generic = _generic(quantities, asks)
    values = None if given is None else read_given(given, quantities)
    if values is not None:
        if names:
            raise InputError("using: applies to a formula, so leave it out or leave out 'given'")
        _check_given(values, variables, asks, vocabulary)
    point = generic if values is None else _with_size(values, asks, vocabulary)
    truth = value_of(asked, point, vocabulary)
    if truth is None or truth.is_infinite:
        raise InputError(f"given: {asks} has no finite value there that lolpkit can find")
    allowed = sp.Rational(allowance)
    return Task(quantities, asks, values, names, allowed, point, generic, truth, variables)


def read_asked(asks: str, vocabulary: Vocabulary) -> sp.Expr:
    """Return what is asked as a parsed formula, which must be a single value."""
    asked = read_formula(asks, vocabulary, "asks").value
    if isinstance(asked, list):
        raise InputError(f"asks: {brief(asks)} is a list; ask for one entry, such as pi_0")
    return asked


def _asks_size(quantities: Quantities, asks: str) -> bool:
    """Return whether the text is the name of the capacity that meets a target."""
    return asks.strip() == "size" and "size" not in quantities.model.symbols


def _read_using(using: Iterable[str], asked: sp.Expr, vocabulary: Vocabulary) -> tuple[str, ...]:
    """Return the names that a formula may use, after checking that each is known."""
    if isinstance(using, str) or not isinstance(using, Iterable):
        raise InputError(f"using: must be a list of names, such as ['Delta'], not {brief(using)}")
    names = tuple(spelling(str(name)) for name in using)
    for name in names:
        if name not in vocabulary.words:
            raise InputError(f"using: {brief(name)} is not a name such as Delta, lambda or pi_0")
        if (own := vocabulary.name_of(vocabulary.symbol(name))) and own == vocabulary.name_of(
            asked
        ):
            raise InputError(f"using: {name} is what the question asks for")
    return names


def read_given(given: Mapping[str, Any], quantities: Quantities) -> Point:
    """Return the given values by symbol, exactly. A float means the decimal that it prints as."""
    if not isinstance(given, Mapping):
        raise InputError(f"given: must be a dict, such as {{'a': 2}}, not {brief(given)}")
    symbols = {spelling(x.name): x for x in quantities.variables}
    values = {}
    for name, value in given.items():
        if (symbol := symbols.get(spelling(str(name)))) is None:
            raise InputError(f"given: {brief(name)} is not one of {', '.join(symbols)}")
        if isinstance(value, str) and value.strip().endswith("%"):
            value = share(value, f"given: {name}")
        values[symbol] = exact_number(value, f"given: {name}")
    return values


def _check_given(
    values: Point, variables: frozenset[sp.Symbol], asks: str, vocabulary: Vocabulary
) -> None:
    """Refuse given values that are too few, or outside the range of the model or the quantity."""
    quantities = vocabulary.quantities
    s, model = quantities.solution, quantities.model
    if missing := sorted(map(str, variables - values.keys())):
        raise InputError(f"given: {asks} also needs a value for {', '.join(missing)}")
    if s.B in values and _asks_size(quantities, asks):
        raise InputError(f"given: {s.B} is what 'size' asks for, so leave it out")
    for symbol, value in values.items():
        is_positive = symbol.is_positive and symbol != s.B
        if (is_positive and value <= 0) or (symbol.is_nonnegative and value < 0):
            raise InputError(f"given: {symbol} must be positive, not {value}")
        if symbol.is_negative and value >= 0:
            raise InputError(f"given: {symbol} must be negative, not {value}")
    if not model.admits(values):
        raise InputError("given: a value breaks what its symbol was declared to be")
    conditions = list(model.domain.conditions)
    if asks.strip() in ("size", "prefactor"):  # These say best why they have no value.
        conditions = list(quantities[asks.strip()].domain.conditions)
    for expr, message, is_strict in conditions:
        value = expr.xreplace(values)
        if value.is_negative or (is_strict and value.is_zero):
            raise InputError(f"given: {message}")
    meanings = Meanings(vocabulary)
    meanings.in_full(read_asked(asks, vocabulary))
    if condition := unmet_condition(meanings, values):
        raise InputError(f"given: {asks} has a value only if {condition}")


def _with_size(point: Point, asks: str, vocabulary: Vocabulary) -> Point:
    """Return the point, with B set to the true size if that is what is asked."""
    if not _asks_size(vocabulary.quantities, asks):
        return point
    meanings = Meanings(vocabulary)
    size = exact_at(meanings.in_full(vocabulary.stand_in("size")), point, meanings)
    return point | {vocabulary.quantities.solution.B: size}


@functools.lru_cache(maxsize=256)
def _generic(quantities: Quantities, asks: str) -> tuple[frozenset[sp.Symbol], Point]:
    """Return the variables that the answer depends on, and a generic point where it is not 0.

    The drift is positive there, unless the quantity is usually meant at negative drift.
    """
    vocabulary, s = vocabulary_of(quantities), quantities.solution
    asked, meanings = read_asked(asks, vocabulary), Meanings(vocabulary)
    variables = frozenset(unbound_symbols(meanings.in_full(asked)))
    symbols = sorted({*quantities.model.symbols.values(), s.B, *variables}, key=str)
    scales = {s.x: sp.Rational(1, 7), s.delta: sp.Rational(1, 100), quantities.q: 20}
    scales |= {quantities.theta: sp.Rational(1, 10), s.B: sp.Rational(1, 2)}
    rng, found = random.Random(0), list[tuple[tuple[bool, bool], Point]]()
    for attempt in range(_ATTEMPTS):
        point = {x: sp.Rational(rng.randint(500, 4000), 997) * scales.get(x, 1) for x in symbols}
        point = {x: -value if x.is_negative else value for x, value in point.items()}
        point = {x: sp.ceiling(value) if x.is_integer else value for x, value in point.items()}
        if attempt % 2:  # A rate such as 5g − d may need values of unlike sizes.
            point[rng.choice(symbols)] *= rng.choice([3, 10, 30])
        if not all(c.expr.xreplace(point).is_positive for c in quantities.domain.conditions):
            continue
        try:
            point = _with_size(point, asks, vocabulary)
        except (NoClosedFormError, UnknownSign):
            continue
        if (value := value_of(asked, point, vocabulary)) is not None:
            merits = (value != 0, bool(s.drift.xreplace(point) > 0))
            found.append((merits, point))
            if all(merits) or len(found) == _ENOUGH:
                break
    if not found:
        raise NoClosedFormError(f"asks: no value of {plain(asked)} is in reach for this model")
    return variables, max(found, key=lambda candidate: candidate[0])[1]
