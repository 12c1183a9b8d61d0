"""Choose exact points of a domain, and evaluate formulas there with certain digits.

The claim checker looks for counterexamples with these. A *point* gives each symbol a rational
value.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import Any, TypeAlias

import mpmath
import sympy as sp

from lolpkit.support.errors import AccuracyError, InputError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.parts import Part
from lolpkit.symbolic.algebra.ratios import pieces, time_left
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.evaluation.evaluators import generate

Point: TypeAlias = dict[sp.Symbol, sp.Rational]

_WORKING_DIGITS = 1500
_COSTLY_DIGITS = 100  # This applies where a value needs polynomial roots or a linear system.
_DECADES = (1, 2, 4, 8, 20, 60, 200, 900)


class CompiledExpression:
    """A formula that has been compiled, so that it can be evaluated at many points.

    Building one raises `InputError` if the formula has a function that evaluators lack.
    """

    def __init__(self, expr: sp.Expr) -> None:
        # Names such as lambda and lambda_ would be one in Python.
        self._names = {x: sp.Symbol(f"s{k}") for k, x in enumerate(sp.ordered(expr.free_symbols))}
        self._evaluator = generate(expr.xreplace(self._names), Domain(), frozenset(), True)
        parts = pieces(expr)
        self._poles = {x.at_arguments(x.pole) for x in parts if isinstance(x, Part)}
        is_costly = any(isinstance(x, Part | Root) for x in parts)
        self._cap = _COSTLY_DIGITS if is_costly else _WORKING_DIGITS

    def __call__(self, point: Point) -> Any:
        """Return the value at the point, as an mpf with twelve certain digits.

        Return None if the formula has no value there, or cannot be told from zero.
        """
        if any(pole.xreplace(point) == 0 for pole in self._poles):
            return None
        try:
            values = {name.name: point[symbol] for symbol, name in self._names.items()}
            return self._evaluator.within(self._cap, 12, values)
        except (InputError, AccuracyError):
            return None


def points(domain: Domain, symbols: Iterable[sp.Symbol]) -> Iterator[Point]:
    """Yield points of the domain until the time is up: simple ones first, and extremes last."""
    every = sorted(set(symbols).union(*(c.expr.free_symbols for c in domain.conditions)), key=str)
    rational = Domain(tuple(c for c in domain.conditions if c.expr.is_rational_function()))
    tests = [CompiledExpression(c.expr) for c in domain.conditions if c not in rational.conditions]

    def candidates() -> Iterator[Point]:
        ordinary = rational.points(every, attempts=600)
        yield from islice(ordinary, 20)
        yield from islice(ordinary, 0, None, 12)
        for point in _extremes(rational, every):
            if all(c.expr.xreplace(point).is_positive for c in rational.conditions):
                yield point

    for point in candidates():
        if time_left() < 0:
            return
        if all((test(point) or 0) > 0 for test in tests):
            yield point


def _extremes(domain: Domain, symbols: list[sp.Symbol]) -> Iterator[Point]:
    """Yield points in which one coordinate at a time is huge or tiny.

    The coordinates are those of `Domain.unbounded`, so the domain's edges are approached too.
    """
    formulas = {symbol: domain.unbounded(symbol) for symbol in symbols}
    free = sorted(
        set().union(*(f.free_symbols for f in formulas.values())), key=sp.default_sort_key
    )
    sides = {x: _sides(x) for x in free}
    base = {x: sp.Rational(k + 2, k + 3) * sides[x][0] for k, x in enumerate(free)}
    for decades in (0, *_DECADES):
        for x in free:
            for side, power in product(sides[x], (decades, -decades)):
                values = base | {x: side * sp.Integer(10) ** power}
                yield {symbol: formula.xreplace(values) for symbol, formula in formulas.items()}


def is_somewhere_nonzero(expr: sp.Expr, domain: Domain) -> bool:
    """Return whether the formula is certainly not zero at one of the domain's first ten points."""
    value = CompiledExpression(expr)
    return any(value(point) for point in islice(points(domain, expr.free_symbols), 10))


def sign_of_number(number: sp.Expr) -> int:
    """Return the sign of a formula without symbols: 1 or −1, or 0 if it is zero or not known."""
    if number.is_Rational:
        return int(sp.sign(number))
    try:
        return int(mpmath.sign(CompiledExpression(number)({}) or 0))
    except InputError:
        return 0


def _sides(symbol: sp.Symbol) -> tuple[int, ...]:
    """Return the signs, among 1 and −1, that the symbol's assumptions allow."""
    if symbol.is_nonnegative:
        return (1,)
    return (-1,) if symbol.is_negative else (1, -1)
