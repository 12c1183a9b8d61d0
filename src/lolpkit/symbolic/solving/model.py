"""Check a model whose entries are formulas, and settle the sign of each net rate."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from lolpkit.model.generator import check_irreducible
from lolpkit.model.labels import Labels, axis_labels, columns_by_row, positions
from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.support.scalars import brief, rational
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.evaluation.evaluators import exact
from lolpkit.symbolic.evaluation.runtime import _exact
from lolpkit.symbolic.parsing.parser import parse_entry
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import plain

MAX_STATES = 30
_SIGNS = {"+": 1, "-": -1, "0": 0, 1: 1, -1: -1, 0: 0}
_WORDS = {1: "positive", -1: "negative", 0: "zero"}


class SymbolicModel:
    """A generator Q and net rates r in symbols, with the domain of values that they allow.

    Each symbol is replaced by a copy that has a sign, which is positive unless its assumptions or
    ``signs`` say otherwise. `as_given` maps the copies back to the user's symbols.
    """

    def __init__(self, generator: Any, rates: Any, signs: Sequence[Any] | None) -> None:
        generator, rates = _matched_by_label(generator, rates)
        rows, entries = _listed(generator, "generator"), _listed(rates, "rates")
        n = len(rows)
        if n > MAX_STATES:
            raise NoClosedFormError(f"generator: a symbolic model has at most {MAX_STATES} states")
        rows = [_listed(row, "generator") for row in rows]
        entries = [x[0] if isinstance(x, list) and len(x) == 1 else x for x in entries]
        if not n or any(len(row) != n for row in rows):
            raise InputError("generator: must be a square matrix")
        if len(entries) != n:
            raise InputError(f"rates: {len(entries)} given for a chain of {n} states")
        stated = _read_signs(signs, n)
        given_q = sp.Matrix(n, n, lambda i, j: _formula(rows[i][j], f"generator[{i}, {j}]"))
        given_r = sp.Matrix([_formula(x, f"rates[{i}]") for i, x in enumerate(entries)])

        # Text may name a symbol that another entry gives as an object; the object wins.
        symbols = sorted(
            given_q.free_symbols | given_r.free_symbols, key=lambda s: len(s.assumptions0)
        )
        theirs = {symbol.name: symbol for symbol in symbols}
        negative = {(-sign * rate) for sign, rate in zip(stated or (), given_r, strict=False)}
        self.symbols = {
            name: sp.Symbol(name, negative=True)
            if symbol.is_negative or (symbol in negative and not symbol.is_positive)
            else sp.Symbol(name, positive=True, integer=symbol.is_integer or None)
            for name, symbol in sorted(theirs.items())
        }
        self.as_given = {self.symbols[name]: symbol for name, symbol in theirs.items()}
        ours = {symbol: self.symbols[symbol.name] for symbol in symbols}
        self.generator, self.rates = given_q.xreplace(ours), list(given_r.xreplace(ours))
        self.domain = Domain()
        self._check_generator()
        self.signs = self._settle_signs(stated)

    def _check_generator(self) -> None:
        """Refuse a matrix that is not an irreducible generator, and assume its rates positive."""
        n = len(self.rates)
        edges = np.zeros((n, n))
        for i in range(n):
            total = sum(self.generator.row(i))
            if not self.domain.is_zero(total):
                raise InputError(f"generator: row {i} sums to {total}, not 0")
            for j in set(range(n)) - {i}:
                rate = self.generator[i, j]
                sign = self.domain.sign(rate)
                if sign == -1:
                    raise InputError(f"generator[{i}, {j}]: is {rate}, which is negative")
                if sign is None:
                    self.domain = self.domain.where(
                        rate, f"{plain(rate)} must be positive, as a jump rate"
                    )
                edges[i, j] = sign != 0
        check_irreducible(edges, None)

    def _settle_signs(self, stated: list[int] | None) -> list[int]:
        """Return each net rate's sign as −1, 0 or 1, and add any assumption to the domain."""
        found = [self.domain.sign(rate) for rate in self.rates]
        unknown = [rate for rate, sign in zip(self.rates, found, strict=True) if sign is None]
        are_alike = all(self.domain.sign(rate / unknown[0]) == 1 for rate in unknown)
        if stated is None and are_alike and (1 in found) != (-1 in found):
            # Only one choice gives the battery anything to do.
            stated = [(-1 if 1 in found else 1) if sign is None else sign for sign in found]
        if stated is None and None in found:
            raise InputError(
                f"signs: the sign of the rate {self.rates[found.index(None)]} cannot be inferred; "
                'state one for each state, as in signs="-0+" (--signs=-0+)'
            )
        signs = stated or [sign or 0 for sign in found]
        for i, (rate, sign) in enumerate(zip(self.rates, signs, strict=True)):
            known = self.domain.sign(rate)
            if known != sign and (known is not None or sign == 0):
                raise InputError(f"signs: the rate {rate} of state {i} is not {_WORDS[sign]}")
            if found[i] is None and rate not in self.rates[:i]:
                self._require_sign(i, sign)
        return signs

    def _require_sign(self, i: int, sign: int) -> None:
        """Add to the domain the condition that the net rate of state i has this sign."""
        message = f"{plain(self.rates[i])} must be {_WORDS[sign]}, as the rate of state {i}"
        self.domain = self.domain.where(sign * self.rates[i], message)

    def admits(self, point: dict[sp.Symbol, sp.Expr]) -> bool:
        """Return whether each value is what its symbol was declared to be, such as an integer."""
        return all(
            sp.check_assumptions(value, **self.as_given[symbol].assumptions0)
            for symbol, value in point.items()
            if symbol in self.as_given
        )

    def fresh(self, name: str, **assumptions: bool) -> sp.Symbol:
        """Return a symbol of this name, or of one like it if the model has taken the name."""
        taken = set(map(spelling, self.symbols))
        # Textbooks often call a jump rate λ, so it has other letters in reserve.
        if name == "lambda":
            name = next((word for word in ("lambda", "eta", "kappa") if word not in taken), name)
        while name in taken:
            name += "_"
        return sp.Symbol(name, **assumptions)


def _matched_by_label(generator: Any, rates: Any) -> tuple[Any, Any]:
    """Return pandas or xarray inputs as arrays, in the order of the generator's rows."""
    states: Labels = ()
    if len(axes := axis_labels(generator)) == 2:
        order, states = columns_by_row(axes[0], axes[1], "generator")
        generator = np.asarray(generator)[:, order]
    if axes := axis_labels(rates):
        rates = np.asarray(rates).ravel()[positions(max(axes, key=len), states, "rates")]
    return generator, rates


def _listed(values: Any, name: str) -> list[Any]:
    """Return a sequence or an array as a list, and refuse anything else."""
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple):
        raise InputError(f"{name}: must be a list or a matrix, not {brief(values)}")
    return list(values)


def exact_number(value: Any, name: str) -> sp.Rational:
    """Return the number without rounding it, and refuse one that has no single exact value.

    A Python float means the decimal that it prints as.
    """
    number = rational(Decimal(str(value)) if isinstance(value, float) else value, name, 400)
    try:
        _exact(name, value)
    except ValueError as error:
        raise InputError(str(error)) from None
    return sp.Rational(number)


def _formula(value: Any, name: str) -> sp.Expr:
    """Return one entry of the model as an exact formula, which must be a ratio of polynomials."""
    if isinstance(value, str):
        formula = parse_entry(value, name)
    elif isinstance(value, sp.Expr):
        formula = exact(value)
    else:
        formula = exact_number(value, name)
    is_ratio = isinstance(formula, sp.Expr) and formula.is_rational_function()
    if not is_ratio or formula.has(sp.I, sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise InputError(f"{name}: must be a real ratio of polynomials, not {brief(formula)}")
    return formula


def _read_signs(signs: Sequence[Any] | None, n: int) -> list[int] | None:
    """Return signs such as "-0+" as a list of −1, 0 and 1, or None if none are given."""
    if signs is None:
        return None
    marks = [mark for mark in signs if mark not in (",", " ")]
    if len(marks) != n or not all(mark in _SIGNS for mark in marks):
        raise InputError(f"signs: must be one of + - 0 for each of the {n} states")
    return [_SIGNS[mark] for mark in marks]
