"""Describe the parameter values that a formula is meant for, and prove facts on all of them.

A *domain* is a set of conditions such as g − d > 0. Proofs work by a change of variables, such as g
= d + s, after which the conditions follow from every symbol being positive.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from lolpkit.symbolic.algebra.ratios import Field, Ratio, pieces
from lolpkit.symbolic.algebra.tidy import tidy


class Condition(NamedTuple):
    """An inequality on the parameters, with the message to show when it is broken."""

    expr: sp.Expr  # This must be positive, or at least 0 if the condition is not strict.
    message: str
    strict: bool = True


@dataclass(frozen=True)
class Domain:
    """The parameter values that meet some conditions, as well as their symbols' assumptions."""

    conditions: tuple[Condition, ...] = ()

    def where(self, expr: sp.Expr, message: str, strict: bool = True) -> "Domain":
        """Return this domain with the added condition ``expr`` > 0, or ≥ 0 if not ``strict``."""
        return Domain((*self.conditions, Condition(expr, message, strict)))

    def renamed(self, symbols: dict[sp.Symbol, sp.Symbol]) -> "Domain":
        """Return the domain in other symbols, with the old symbols' signs added as conditions."""
        signs = (
            Condition(new, f"{new} must be positive")
            if old.is_positive
            else Condition(-new, f"{new} must be negative")
            for old, new in symbols.items()
            if old != new
        )
        return Domain(
            (*signs, *(c._replace(expr=c.expr.xreplace(symbols)) for c in self.conditions))
        )

    @cached_property
    def _changes(self) -> dict[sp.Symbol, sp.Expr]:
        """Substitutions such as g = d + s, after which positive symbols imply the conditions."""
        changes: dict[sp.Symbol, sp.Expr] = {}

        def change(symbol: sp.Symbol, value: sp.Expr) -> None:
            changes.update({x: old.xreplace({symbol: value}) for x, old in changes.items()})
            changes.setdefault(symbol, value)

        for condition in self.conditions:
            if not condition.expr.is_rational_function():
                continue
            factor, lone = condition.expr.as_coeff_Mul()
            if condition.strict and factor > 0 and lone.is_Symbol and not lone.is_positive:
                change(lone, sp.Dummy(positive=True))
            top, bottom = sp.fraction(tidy(condition.expr.xreplace(changes)))
            top, bottom = (-top, -bottom) if bottom.is_negative else (top, bottom)
            if (top / bottom).is_positive or not bottom.is_positive:
                continue
            capped = []
            for symbol in sorted(top.free_symbols, key=str):
                slope, rest = top.diff(symbol), top.subs(symbol, 0)
                linear = symbol.is_positive and not slope.has(symbol)
                if linear and sp.expand(slope).is_positive and sp.expand(rest).is_nonpositive:
                    change(symbol, sp.Dummy(positive=True) - rest / slope)
                    break
                if linear and sp.expand(slope).is_negative and sp.expand(rest).is_positive:
                    capped.append((symbol, -rest / slope / (1 + sp.Dummy(positive=True))))
            else:
                if capped:
                    change(*capped[0])
        return changes

    def unbounded(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula after a change of variables that removes the conditions.

        For example, g > d is removed by writing g = d + s for a new positive symbol s. Conditions
        that allow no such change are ignored, which only widens the range that a proof must cover.
        """
        return expr.xreplace(self._changes)

    def sign(self, expr: sp.Expr) -> int | None:
        """Return 1, −1 or 0 if the formula provably has that sign throughout, and else None."""
        form = tidy(self.unbounded(expr))
        if form == 0:
            return 0
        if form.is_positive:
            return 1
        return -1 if form.is_negative else None

    def is_zero(self, expr: sp.Expr) -> bool:
        """Return whether the formula is proved to be zero wherever it is defined in the domain."""
        if any(map(_is_root_log_or_abs, pieces(expr))):
            if _vanishes(expr):
                return True
            # Factor inside each root and logarithm, so that positive factors can come out.
            expr = self.unbounded(expr).replace(
                _is_root_log_or_abs,
                lambda e: sp.expand_log(e.func(tidy(e.args[0]), *e.args[1:])),
            )
            expr = expr.replace(sp.log, _log_by_primes)
        return _vanishes(expr)

    def points(
        self, symbols: Iterable[sp.Symbol], attempts: int = 3000
    ) -> Iterator[dict[sp.Symbol, sp.Rational]]:
        """Yield distinct points of the domain, as a rational value for each symbol.

        Small whole numbers come first, and then ever wilder fractions. The order is always the
        same.
        """
        every = set(symbols).union(*(c.expr.free_symbols for c in self.conditions))
        ordered = sorted(every, key=str)
        rng, seen = random.Random(0), set()
        for attempt in range(attempts):
            top, bottom, decades = (3, 1, 0) if attempt < 30 else (9, 9, min(attempt // 100, 4))
            values = tuple(
                sp.Rational(rng.randint(1, top), rng.randint(1, bottom))
                * sp.Integer(10) ** rng.randint(-decades, decades)
                * (-1 if symbol.is_negative else 1)
                for symbol in ordered
            )
            pairs = zip(ordered, values, strict=True)
            point = {x: sp.ceiling(value) if x.is_integer else value for x, value in pairs}
            if values not in seen and all(
                c.expr.xreplace(point).is_positive for c in self.conditions
            ):
                yield point
            seen.add(values)


def _is_root_log_or_abs(expr: sp.Basic) -> bool:
    """Return whether the formula's outermost operation is a root, a logarithm or abs."""
    return isinstance(expr, sp.Abs | sp.log) or (expr.is_Pow and not expr.exp.is_Integer)


def _log_by_primes(u: sp.Expr) -> sp.Expr:
    """Return log(u), as a sum of the logarithms of primes if u is a fraction of modest size."""
    if not (u.is_Rational and u > 0 and max(u.p, u.q) < 10**12):
        return sp.log(u)
    return sp.Add(*(power * sp.log(prime) for prime, power in sp.factorrat(u).items()))


def _vanishes(expr: sp.Expr) -> bool:
    """Return whether the formula cancels to zero by the rules of polynomials.

    Beyond those it uses only (√s)² = s, |u|² = u² and exp(u)·exp(v) = exp(u + v).
    """
    inner = [e.args[0] for e in pieces(expr) if isinstance(e, sp.exp) or _is_root_log_or_abs(e)]
    field = Field([expr, *inner])
    top = _without_squares(field, field.of(expr).top)

    # Terms can cancel only if their exponentials multiply to the same function.
    exponentials = [atom for atom in field.atoms if isinstance(atom, sp.exp)]
    classes: list[tuple[Ratio, Any]] = []
    for powers, coefficient in field.collect(top, exponentials).items():
        exponent = field.of(sp.S.Zero)
        for atom, power in zip(field.atoms, powers, strict=False):
            if power:
                exponent += field.of(atom.args[0]) * field.of(sp.Integer(power))
        for index, (other, total) in enumerate(classes):
            if _without_squares(field, (other - exponent).top).is_zero():
                classes[index] = other, total + coefficient
                break
        else:
            classes.append((exponent, coefficient))
    return all(total.is_zero() for _, total in classes)


def _without_squares(field: Field, polynomial: Any) -> Any:
    """Return a polynomial that is zero exactly when this one is, with (√s)² replaced by s.

    Likewise |u|² becomes u². Any denominator that this brings in is dropped.
    """
    # An outer root comes first, since its square brings in more of those inside it.
    for atom in sorted(field.atoms, key=lambda x: len(pieces(x)))[::-1]:
        if isinstance(atom, sp.Abs) and atom.args[0].is_real:
            square = field.of(atom.args[0]) ** 2
        elif atom.is_Pow and atom.exp == sp.S.Half:
            square = field.of(atom.base)
        else:
            continue
        total = field.of(sp.S.Zero)
        for powers, coefficient in field.collect(polynomial, [atom]).items():
            pairs, odd = divmod(sum(powers), 2)
            total += field.whole(coefficient) * square**pairs * field.of(atom) ** odd
        polynomial = total.top
    return polynomial
