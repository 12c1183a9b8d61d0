"""Find how a formula behaves as a variable x grows: its limit, and the sign that it ends with.

SymPy's limits hold for general values of the other symbols, and may fail at special ones. Here each
sign that matters is asked of the caller, who can take the special values as cases of their own.

Each exponential, logarithm and root becomes a *scale*, such as exp(μx)·xᵏ, times a Taylor
polynomial whose last coefficient holds an unknown that tends to 0. What is left is a ratio of
polynomials, in which the largest scale wins. If that cancels, the polynomials are made longer.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import Field, applied
from lolpkit.symbolic.algebra.tidy import tidy

Sign: TypeAlias = Callable[[sp.Expr], int]
# A growth is the logarithm of a scale, as pairs of a rank and a coefficient, from the highest rank
# down. Rank k > 0 stands for xᵏ, 0 for log x, and −1 for log log x.
Growth: TypeAlias = tuple[tuple[Any, sp.Expr], ...]

_HIGHEST_DEGREE = 5
_LOG: Growth = ((-1, sp.S.One),)
_OUT_OF_REACH = "only limits of powers, and of simple exponentials and logarithms, are in reach"


class _Cancelled(Exception):
    """The Taylor polynomials are too short to show the leading term."""


def at_infinity(expr: sp.Expr, x: sp.Symbol, sign: Sign) -> sp.Expr:
    """Return the formula's limit as x → ∞, which may be infinite.

    ``sign`` gives the sign of a formula in the other symbols, as −1, 0 or 1.
    """
    return _with_enough_terms(_Expansion.limit, expr, x, sign)


def final_sign(expr: sp.Expr, x: sp.Symbol, sign: Sign) -> int:
    """Return the sign, −1, 0 or 1, that the formula has for all large enough x."""
    return _with_enough_terms(_Expansion.final_sign, expr, x, sign)


def _with_enough_terms(
    question: Callable[..., Any], expr: sp.Expr, x: sp.Symbol, sign: Sign
) -> Any:
    """Return what the method ``question`` of `_Expansion` finds, at the least degree that works."""
    for degree in range(_HIGHEST_DEGREE + 1):
        expansion = _Expansion(x, sign, degree)
        try:
            return question(expansion, expansion.of(expr))
        except (_Cancelled, ZeroDivisionError):
            continue
    raise NoClosedFormError("too many terms cancel in this limit")


def _combined(*multiples: tuple[Any, Growth]) -> Growth:
    """Return the growth of a product of scales, given pairs of a power and a scale's growth."""
    totals: dict[Any, sp.Expr] = {}
    for times, growth in multiples:
        for rank, coefficient in growth:
            totals[rank] = totals.get(rank, 0) + times * coefficient
    tidied = {rank: c if c.is_Rational else tidy(c) for rank, c in totals.items()}
    return tuple((rank, tidied[rank]) for rank in sorted(tidied, reverse=True) if tidied[rank] != 0)


class _Expansion:
    """Rewrites formulas for large x as scales times Taylor polynomials of one degree."""

    def __init__(self, x: sp.Symbol, sign: Sign, degree: int) -> None:
        self.x, self.sign, self.degree = x, sign, degree
        self.scales: dict[Growth, sp.Expr] = {((0, sp.S.One),): x}
        self.unknowns: dict[sp.Symbol, sp.Expr] = {}  # Each unknown maps to its limit.
        self._done: dict[sp.Expr, sp.Expr] = {}

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """Return the limit as x → ∞ of a formula that `of` has rewritten."""
        coefficient, growth = self._leading(expr)
        if (trend := self._trend(growth)) > 0:
            return self._nonzero_sign(coefficient) * sp.oo
        return sp.S.Zero if trend else coefficient

    def final_sign(self, expr: sp.Expr) -> int:
        """Return the sign for large x of a formula that `of` has rewritten."""
        return 0 if Domain().is_zero(expr) else self._nonzero_sign(self._leading(expr)[0])

    def of(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula as a ratio of polynomials in scales and unknowns."""
        if expr == self.x or not expr.has(self.x):
            return expr
        if expr not in self._done:
            first, *rest = map(self.of, expr.args)
            if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
                value = expr.func(first, *rest)
            elif isinstance(expr, sp.exp):
                value = self._exp(first)
            elif isinstance(expr, sp.log):
                value = self._log(first)
            elif isinstance(expr, sp.Abs):
                value = self.final_sign(first) * first
            elif expr.is_Pow and expr.exp.is_Rational:
                value = self._power(first, expr.exp)
            else:
                raise NoClosedFormError(_OUT_OF_REACH)
            self._done[expr] = value
        return self._done[expr]

    def _exp(self, u: sp.Expr) -> sp.Expr:
        """Return exp(u) as a scale times a Taylor polynomial in the part of u that tends to 0."""
        taken: list[tuple[Any, Growth]] = []
        while self._trend((leading := self._leading(u))[1]) > 0:
            coefficient, growth = leading
            (rank, power), *others = growth
            if coefficient == 0:
                raise _Cancelled
            if others or not (growth == _LOG or (rank == 0 and power.is_Rational)):
                raise NoClosedFormError(_OUT_OF_REACH)
            taken.append((coefficient, ((0 if growth == _LOG else power, sp.S.One),)))
            u -= coefficient * self._scale(growth)
        constant = self.limit(u)
        series = self._taylor(u - constant, lambda k: 1 / sp.factorial(k))
        return self._scale(_combined(*taken)) * applied(sp.exp, constant) * series

    def _log(self, u: sp.Expr) -> sp.Expr:
        """Return log(u) as its unbounded terms, a constant and a Taylor polynomial."""
        coefficient, growth, rest = self._factored(u)
        if growth and growth[-1][0] < 0:
            raise NoClosedFormError(_OUT_OF_REACH)
        terms = (c * self._scale(((0, sp.S(rank)),) if rank else _LOG) for rank, c in growth)
        series = self._taylor(rest, lambda k: sp.Rational(-((-1) ** k), k) if k else 0)
        return sp.log(coefficient) + sp.Add(*terms) + series

    def _power(self, u: sp.Expr, power: sp.Rational) -> sp.Expr:
        """Return u to a rational power, as a constant times a scale times a Taylor polynomial."""
        coefficient, growth, rest = self._factored(u)
        roots = (applied(sp.Pow, abs(f), power) for f in sp.Mul.make_args(coefficient))
        size = sp.Mul(*roots).replace(sp.Abs, lambda f: self.sign(f) * f)
        series = self._taylor(rest, lambda k: sp.binomial(power, k))
        return size * self._scale(_combined((power, growth))) * series

    def _factored(self, u: sp.Expr) -> tuple[sp.Expr, Growth, sp.Expr]:
        """Return c > 0, the growth of a scale s, and a w that tends to 0, with u = c·s·(1 + w)."""
        coefficient, growth = self._leading(u)
        if self._nonzero_sign(coefficient) < 0:
            raise NoClosedFormError("the formula is not real on the way to the limit")
        return coefficient, growth, u / (coefficient * self._scale(growth)) - 1

    def _taylor(self, w: sp.Expr, coefficient: Callable[[int], Any]) -> sp.Expr:
        """Return the Taylor polynomial Σ coefficient(k)·wᵏ, with an unknown for its remainder."""
        if Domain().is_zero(w):
            return sp.S(coefficient(0))
        self.unknowns[unknown := sp.Dummy()] = sp.S.Zero
        terms = (coefficient(k) * w**k for k in range(self.degree + 1))
        return sp.Add(*terms, unknown * w**self.degree)

    def _scale(self, growth: Growth) -> sp.Expr:
        """Return the power of x, or else the symbol, that stands for the scale of this growth."""
        if len(growth) == 1 and growth[0][0] == 0 and growth[0][1].is_Integer:
            return self.x ** growth[0][1]
        return self.scales.setdefault(growth, sp.Dummy(positive=True)) if growth else sp.S.One

    def _trend(self, growth: Growth) -> int:
        """Return 1 if the scale of this growth tends to ∞, −1 if it tends to 0, and else 0."""
        return next((sign for _, c in growth if (sign := self.sign(c))), 0)

    def _nonzero_sign(self, coefficient: sp.Expr) -> int:
        """Return the sign of a leading coefficient, or raise `_Cancelled` if it is zero."""
        if not (sign := self.sign(coefficient)):
            raise _Cancelled
        return sign

    def _leading(self, expr: sp.Expr) -> tuple[sp.Expr, Growth]:
        """Return a coefficient c, which may be 0, and the growth of a scale s with expr/s → c."""
        field = Field([expr])
        ratio = field.of(expr)
        (top, growth), (bottom, faster) = (
            self._largest(field, p) for p in (ratio.top, ratio.bottom)
        )
        self._nonzero_sign(bottom)
        if growth is None or faster is None:
            return sp.S.Zero, ()
        return tidy(top / bottom), _combined((1, growth), (-1, faster))

    def _largest(self, field: Field, polynomial: Any) -> tuple[sp.Expr, Growth | None]:
        """Return the coefficient and the growth of the polynomial's fastest-growing term.

        The growth is None if the polynomial is 0.
        """
        growths = {scale: growth for growth, scale in self.scales.items() if scale in field.atoms}
        terms: dict[Growth, Any] = {}
        for powers, coefficient in field.collect(polynomial, growths).items():
            used = zip(powers, field.atoms, strict=False)
            key = _combined(*((k, growths[atom]) for k, atom in used if k))
            terms[key] = terms.get(key, 0) + coefficient
        while terms:
            best, *others = terms
            for key in others:
                best = key if self._trend(_combined((1, key), (-1, best))) > 0 else best
            ties = [key for key in terms if not self._trend(_combined((1, key), (-1, best)))]
            total = field.expression(sum(terms.pop(key) for key in ties))
            if not Domain().is_zero(total):
                return total.xreplace(self.unknowns), best
        return sp.S.Zero, None
