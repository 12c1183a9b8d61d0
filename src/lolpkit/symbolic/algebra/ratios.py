"""Compute with ratios of polynomials under a budget, as every simplification and proof does.

SymPy's own ``simplify`` and ``factor`` have no bound on their running time and cannot be stopped.
Here formulas pass through FLINT polynomials, and work that grows too large is refused. The
variables of those polynomials are called *atoms*. An atom is a symbol, or any other piece of a
formula that is not rational, such as an exponential.
"""

import functools
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from lolpkit.support.errors import NoClosedFormError

_MAX_TERMS = 20_000
_MAX_DEGREE = 400
_MAX_SECONDS = 20
_MAX_MULTIPLE = 40  # Beyond this k, exp(k·u) is an atom of its own and not a power of exp(u).
_MAX_BITS = 200_000  # This limits the size of a number that a substitution makes.
_MAX_ROOT_BITS = 10_000  # SymPy tries to factor a number before it takes a root of it.

_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make all the algebra in a ``with`` block raise `NoClosedFormError` after so many seconds.

    They are seconds of processor time, so that a busy machine changes nothing.
    """
    token = _deadline.set(min(time.thread_time() + seconds, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def time_left() -> float:
    """Return the seconds of processor time left under `time_limit`: inf if none is set."""
    return _deadline.get() - time.thread_time()


def check_time(deadline: float = math.inf) -> None:
    """Raise `NoClosedFormError` if this thread's processor time is past a deadline.

    Both ``deadline`` and that of the enclosing `time_limit` apply.
    """
    if time.thread_time() > min(deadline, _deadline.get()):
        raise NoClosedFormError("the algebra takes too long")


class Ratio:
    """A ratio of two FLINT polynomials, ``top`` and ``bottom``, in lowest terms."""

    def __init__(self, field: "Field", top: Any, bottom: Any) -> None:
        field.check_budget(top, bottom)
        common = top.gcd(bottom)
        self.field, self.top, self.bottom = field, top / common, bottom / common

    def __add__(self, other: "Ratio") -> "Ratio":
        common, times = self.bottom.gcd(other.bottom), self.field.multiply
        mine, theirs = self.bottom / common, other.bottom / common
        top = times(self.top, theirs) + times(other.top, mine)
        return Ratio(self.field, top, times(mine, other.bottom))

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        times = self.field.multiply
        return Ratio(self.field, times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        if not other:
            raise ZeroDivisionError("a denominator is identically zero")
        return self * Ratio(self.field, other.bottom, other.top)

    def __pow__(self, power: int) -> "Ratio":
        one = self.field.of(sp.S.One)
        if power <= 0:
            return one / self**-power if power else one
        if power > _MAX_DEGREE:
            raise NoClosedFormError(f"the formula would have a degree above {_MAX_DEGREE}")
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def __bool__(self) -> bool:
        return not self.top.is_zero()


class Field:
    """The rational functions in the atoms of some formulas, with conversions from and to SymPy."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        self._deadline = time.thread_time() + _MAX_SECONDS
        self.atoms = sorted(_atoms(expressions), key=sp.default_sort_key)
        self.ring = fmpq_mpoly_ctx.get(("v", max(len(self.atoms), 1)), "lex")
        self._known = {
            atom: self.whole(variable)
            for atom, variable in zip(self.atoms, self.ring.gens(), strict=False)
        }

    def whole(self, polynomial: Any) -> Ratio:
        """Return a FLINT polynomial as a `Ratio` with the denominator 1."""
        return Ratio(self, polynomial, self.ring.constant(1))

    def of(self, expr: sp.Expr) -> Ratio:
        """Return a SymPy formula in this field's atoms as a `Ratio`."""
        if expr not in self._known:
            if expr.is_Rational:
                value = self.whole(self.ring.constant(fmpq(expr.p, expr.q)))
            elif expr.is_Add or expr.is_Mul:
                value, *rest = map(self.of, expr.args)
                for term in rest:
                    value = value + term if expr.is_Add else value * term
            else:
                base, power = _as_power(expr)
                value = self.of(base) ** power
            self._known[expr] = value
        return self._known[expr]

    def expression(self, polynomial: Any) -> sp.Expr:
        """Return a FLINT polynomial as a SymPy formula."""
        terms = []
        for powers, c in polynomial.terms():
            check_time(self._deadline)  # SymPy is far slower than FLINT
            terms.append(sp.Mul(sp.Rational(int(c.p), int(c.q)), self.monomial(powers)))
        return sp.Add(*terms)

    def monomial(self, powers: Iterable[int]) -> sp.Expr:
        """Return the SymPy product of the field's atoms, each raised to its entry of ``powers``."""
        return sp.Mul(*(x ** int(k) for x, k in zip(self.atoms, powers, strict=False) if k))

    def collect(self, polynomial: Any, atoms: Iterable[sp.Expr]) -> dict[tuple[int, ...], Any]:
        """Return the polynomial's terms grouped by their powers of the given atoms.

        Each key has one power for every atom of the field, with 0 for those not given. Its value is
        the polynomial in the other atoms that multiplies those powers.
        """
        chosen = {self.atoms.index(atom) for atom in atoms}
        groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
        for powers, coefficient in polynomial.terms():
            key = tuple(int(k) if i in chosen else 0 for i, k in enumerate(powers))
            rest = tuple(0 if i in chosen else int(k) for i, k in enumerate(powers))
            groups.setdefault(key, {})[rest] = coefficient
        return {key: self.ring.from_dict(terms) for key, terms in groups.items()}

    def multiply(self, first: Any, second: Any) -> Any:
        """Return the product of two polynomials, or refuse one that would have too many terms."""
        if len(first) * len(second) > 200 * _MAX_TERMS:
            raise NoClosedFormError(f"the formula would have more than {_MAX_TERMS:,} terms")
        return first * second

    def check_budget(self, *polynomials: Any) -> None:
        """Raise `NoClosedFormError` if a polynomial is too large, or the time is up."""
        if any(len(p) > _MAX_TERMS or p.total_degree() > _MAX_DEGREE for p in polynomials):
            raise NoClosedFormError(
                f"the formula would have more than {_MAX_TERMS:,} terms or degree {_MAX_DEGREE}"
            )
        check_time(self._deadline)


def _as_power(expr: sp.Expr) -> tuple[sp.Expr, int]:
    """Return a base and a whole exponent whose power is the formula; at worst (expr, 1)."""
    base, exponent = expr.as_base_exp()
    factor, rest = exponent.as_coeff_Mul(rational=True)
    if base is sp.E and abs(factor.p) > _MAX_MULTIPLE:
        return expr, 1
    if exponent.is_Integer:
        return base, int(exponent)
    if base is sp.E and factor < 0:  # Decaying exponentials stay as they are written.
        factor, rest = -factor, -rest
    return base ** (rest / factor.q), int(factor.p)


def pieces(expr: sp.Basic) -> set[sp.Basic]:
    """Return the set of all subexpressions of a formula, itself included.

    Unlike SymPy's ``atoms``, this visits a repeated piece only once.
    """
    found, waiting = set(), [expr]
    while waiting:
        if (piece := waiting.pop()) not in found:
            found.add(piece)
            waiting += piece.args
    return found


def substituted(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the formula with the values put in, but refuse a number too large to hold."""

    @functools.cache
    def rebuilt(piece: sp.Basic) -> sp.Basic:
        arguments = tuple(map(rebuilt, piece.args))
        if arguments == piece.args:
            return values.get(piece, piece)
        return applied(piece.func, *arguments)

    return rebuilt(expr)


def applied(function: Any, *arguments: sp.Expr) -> sp.Expr:
    """Return ``function(*arguments)``, unless SymPy would work out a number too large to hold."""
    powers = [arguments] if function is sp.Pow else []
    if function is sp.exp:  # SymPy turns exp(k·log(x)) into a power of x
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(arguments[0])]
        powers = [(rest, k) for k, rest in terms if rest.has(sp.log)]
        sizes = (abs(rest.evalf(3)) for _, rest in terms if rest.is_number and rest.has(sp.exp))
        if any(size.is_Float and size > 10**1000 for size in sizes):
            raise NoClosedFormError("a number in the formula would be too large")
    for base, exponent in (pair for pair in powers if pair[1].is_Rational and abs(pair[1]) != 1):
        sizes = (max(abs(n.p), n.q).bit_length() - 1 for n in pieces(base) if n.is_Rational)
        bits = max(sizes, default=0)
        if abs(exponent) * bits > _MAX_BITS or (exponent.q > 1 and bits > _MAX_ROOT_BITS):
            raise NoClosedFormError("a number in the formula would be too large")
    return function(*arguments)


def _atoms(expressions: Iterable[sp.Expr]) -> set[sp.Expr]:
    """Return the atoms of the formulas: the pieces that they are ratios of polynomials in."""
    atoms, seen, waiting = set(), set(), list(expressions)
    while waiting:
        if (expr := waiting.pop()).is_Rational or expr in seen:
            continue
        seen.add(expr)
        if expr.is_Add or expr.is_Mul:
            waiting += expr.args
        elif (power := _as_power(expr))[1] == 1:
            atoms.add(expr)
        else:
            waiting.append(power[0])
    return atoms


def eliminate(matrix: sp.Matrix, right: sp.Matrix) -> tuple[sp.Expr, sp.Matrix]:
    """Return det(matrix) and det(matrix)·matrix⁻¹·right, for a matrix that is not singular."""
    field = Field([*matrix, *right])
    rows = [list(map(field.of, row)) for row in matrix.row_join(right).tolist()]
    n, determinant = len(rows), field.of(sp.S.One)
    for k in range(n):
        if not rows[k][k]:
            other = next(i for i in range(k, n) if rows[i][k])
            rows[k], rows[other], determinant = rows[other], rows[k], -determinant
        determinant *= rows[k][k]
        rows[k] = [x / rows[k][k] if x else x for x in rows[k]]
        for i in range(n):
            if i != k and (factor := rows[i][k]):
                rows[i] = [
                    x - factor * y if y else x for x, y in zip(rows[i], rows[k], strict=True)
                ]

    def plain(value: Ratio) -> sp.Expr:
        return field.expression(value.top) / field.expression(value.bottom)

    scaled = [plain(determinant * x) for row in rows for x in row[n:]]
    return plain(determinant), sp.Matrix(n, right.cols, scaled)
