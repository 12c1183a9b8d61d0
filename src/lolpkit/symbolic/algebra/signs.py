"""Prove the sign of a formula in positive symbols and exponentials.

The formula is factored. A factor whose terms all have one sign has that sign. Otherwise, take a
variable that stands in an exponent: if the factor starts from the same side of zero at 0 as its
derivative lies on throughout, it stays on that side. Repeated, this uses every bound of the kind
exp(u) > 1 + u + u²/2. A sum of logarithms is compared by exponentiating, and A + B√s by squaring.
"""

import functools
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import sympy as sp

from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import Field
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.tidy import tidy

ANY = frozenset({-1, 0, 1})
_MOST_DERIVATIVES = 8


@functools.lru_cache(maxsize=4096)
def possible_signs(expr: sp.Expr, domain: Domain) -> frozenset[int]:
    """Return a subset of {−1, 0, 1} with every sign that the formula takes in the domain.

    The set may hold more signs than are taken, and holds all three if nothing is known.
    """
    if expr.has(sp.I, Root):  # The square of such a number may be negative.
        return ANY
    expr = domain.unbounded(expr)
    negative = {x: -sp.Dummy(positive=True) for x in expr.free_symbols if x.is_negative}
    expr = expr.xreplace(negative).replace(  # Factoring lets squares come out of roots.
        lambda e: e.is_Pow and not e.exp.is_Integer,
        lambda e: min(e, tidy(e.base) ** e.exp, key=sp.count_ops),
    )
    return _signs(expr, _MOST_DERIVATIVES)


def _signs(expr: sp.Expr, budget: int) -> frozenset[int]:
    """Return a set that holds every sign of a formula in positive symbols.

    ``budget`` is how many more nested steps, such as derivatives, the proof may take.
    """
    if any(not x.exp.is_Integer and -1 in _of_radicand(x.base, budget) for x in expr.atoms(sp.Pow)):
        return ANY  # A root in it may be imaginary.
    expr, exponent_of = _with_growing_exponentials(expr)
    field = Field([expr])
    ratio, signs = field.of(expr), {1}
    if not ratio:
        return frozenset({0})
    for polynomial, is_divisor in ((ratio.top, False), (ratio.bottom, True)):
        content, factors = polynomial.factor()
        signs = {sign * (1 if content > 0 else -1) for sign in signs}
        for factor, times in factors:
            own = _of_factor(field, factor, exponent_of, budget) - ({0} if is_divisor else set())
            signs = {sign * other ** int(times) for sign in signs for other in own}
    return frozenset(signs)


def _with_growing_exponentials(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """Return the formula with new symbols for its exponentials, and the exponent of each symbol.

    Each exponential becomes a whole power of one symbol. Exponents are turned positive where their
    sign is known, so that repeated derivatives come to an end.
    """
    # With a capacity of x + y, exp(λ(x + y)) must be seen to be exp(λx)·exp(λy).
    for whole, part in permutations(sp.ordered(expr.atoms(sp.exp)), 2):
        u, v = whole.args[0], part.args[0]
        rest = tidy(u / v - 1) if (u / v).is_rational_function() else sp.S.Zero
        if rest.is_positive and not rest.is_number:
            expr = expr.xreplace({whole: part * sp.exp(tidy(u - v))})

    bases: dict[sp.Expr, list[tuple[sp.Expr, sp.Rational]]] = {}
    if expr.atoms(type(sp.E)):
        bases[sp.S.One] = [(sp.E, sp.S.One)]
    for atom in expr.atoms(sp.exp):
        if atom.args[0].is_rational_function():
            factor, base = tidy(atom.args[0]).as_coeff_Mul()
            factor, base = (-factor, -base) if base.is_negative else (factor, base)
            bases.setdefault(base, []).append((atom, factor))
    exponent_of: dict[sp.Symbol, sp.Expr] = {}
    powers: dict[sp.Expr, sp.Expr] = {}
    for base, atoms in bases.items():
        name, unit = sp.Dummy(positive=True), sp.gcd_list([abs(factor) for _, factor in atoms])
        exponent_of[name] = unit * base
        powers |= {atom: name ** (factor / unit) for atom, factor in atoms}
    return expr.xreplace(powers), exponent_of


def _of_factor(
    field: Field, factor: Any, exponent_of: dict[sp.Symbol, sp.Expr], budget: int
) -> frozenset[int]:
    """Return a set that holds every sign of one irreducible polynomial factor.

    ``exponent_of`` maps each symbol that stands for an exponential to its exponent.
    """
    exponentials = {name: sp.exp(exponent) for name, exponent in exponent_of.items()}
    used = [atom for atom, k in zip(field.atoms, factor.degrees(), strict=False) if k]
    atoms = [_of_atom(atom.xreplace(exponentials), budget) for atom in used]
    if len(factor) == 1:
        return atoms[0]
    if len({c > 0 for c in factor.coeffs()}) == 1 and all(signs == {1} for signs in atoms):
        return frozenset({1 if factor.coeffs()[0] > 0 else -1})

    for found in _attempts(field, factor, used, exponent_of, budget) if budget else ():
        if not {-1, 1} <= found:
            return found
    expr = field.expression(factor).xreplace(exponentials)
    if expr.is_positive:
        return frozenset({1})
    return frozenset({-1}) if expr.is_negative else ANY


def _attempts(
    field: Field,
    factor: Any,
    used: list[sp.Expr],
    exponent_of: dict[sp.Symbol, sp.Expr],
    budget: int,
) -> Iterator[frozenset[int]]:
    """Yield, for one method of proof after another, a set that holds every sign of the factor.

    ``used`` lists the variables of the field that occur in the factor.
    """
    exponentials = {name: sp.exp(exponent) for name, exponent in exponent_of.items()}

    def by_powers(atoms: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        groups = field.collect(factor, atoms).items()
        return {field.monomial(k): field.expression(c).xreplace(exponentials) for k, c in groups}

    if logarithms := [atom for atom in used if isinstance(atom, sp.log)]:
        terms = {k.xreplace(exponentials): c for k, c in by_powers(logarithms).items()}
        yield _of_logarithms(terms, budget - 1)
        return
    growing = [atom for atom in used if atom in exponent_of or atom.func is sp.exp]
    if roots := [atom for atom in used if atom.is_Pow and atom.exp == sp.S.Half]:
        if growing:
            yield _of_sum(list(by_powers(growing).values()), budget - 1)
        outer = [x for x in roots if not any(other.base.has(x) for other in roots)][-1]
        root, halves = outer.xreplace(exponentials), [sp.S.Zero, sp.S.Zero]
        for powers, coefficient in field.collect(factor, [outer]).items():
            pairs, odd = divmod(sum(powers), 2)
            halves[odd] += field.expression(coefficient).xreplace(exponentials) * root.base**pairs
        yield _with_root(halves[0], halves[1], root.base, budget - 1)
        return

    exponents = {atom: exponent_of[atom] for atom in used if atom in exponent_of}
    if rising := {e: u for e, u in exponents.items() if u.is_positive}:
        for k in (0, 1):  # Often it is enough that exp(u) exceeds 1, or 1 + u.
            above = {e: 1 + k * u + sp.Dummy(positive=True) for e, u in rising.items()}
            yield _signs(field.expression(factor).xreplace(above), 0)
    if all(atom.is_Symbol for atom in used):
        symbols = set().union(*(u.free_symbols for u in exponents.values()))
        linear = [
            x
            for x in symbols
            if all(u.is_polynomial(x) and u.diff(x, 2) == 0 for u in exponents.values())
        ]
        # The capacity comes first, since it stands nowhere but in the exponents.
        for x in sorted(linear, key=lambda x: (x in used, sp.default_sort_key(x)))[:2]:
            if x.is_positive:
                yield _by_monotonicity(field.expression(factor).xreplace(exponentials), x, budget)


def _of_sum(terms: list[sp.Expr], budget: int) -> frozenset[int]:
    """Return a set that holds every sign of the sum of the terms, judging each term by itself."""
    found = []
    for term in terms:
        found.append(_signs(term, budget))
        if {-1, 1} <= (every := frozenset().union(*found)):
            return ANY
    return every if all(0 in signs for signs in found) else every - {0}


@functools.lru_cache(maxsize=256)
def _of_radicand(expr: sp.Expr, budget: int) -> frozenset[int]:
    """Return a set that holds every sign of a formula that stands under a root.

    Its terms are tried first, since a sum of squares hides its sign once it is multiplied out.
    """
    signs = _of_sum(list(expr.args), budget) if expr.is_Add else ANY
    return signs if len(signs) == 1 else signs & _signs(expr, budget)


def _of_logarithms(terms: dict[sp.Expr, sp.Expr], budget: int) -> frozenset[int]:
    """Return a set that holds every sign of a sum of logarithms and a remainder.

    ``terms`` maps each logarithm, and 1 for the remainder, to its coefficient. The sum c·(Σ nᵢ·log
    uᵢ + v) has the sign of c·(exp(v)·Π uᵢ^nᵢ − 1).
    """
    rest = terms.pop(sp.S.One, sp.S.Zero)
    first = next(iter(terms.values()))
    weights = {key: tidy(c / first) for key, c in terms.items()}
    if not all(isinstance(k, sp.log) and n.is_Rational for k, n in weights.items()):
        return ANY
    whole, scale = sp.ilcm(1, *(n.q for n in weights.values())), _signs(first, budget)
    if len(scale) > 1 or max(map(abs, weights.values())) * whole > _MOST_DERIVATIVES:
        return ANY
    inside = sp.Mul(*(key.args[0] ** (n * whole) for key, n in weights.items()))
    signs = _signs(inside * sp.exp(tidy(whole * rest / first)) - 1, budget)
    return frozenset(min(scale) * sign for sign in signs)


def _with_root(plain: sp.Expr, factor: sp.Expr, square: sp.Expr, budget: int) -> frozenset[int]:
    """Return a set that holds every sign of plain + factor·√square.

    Where the two terms differ in sign, their squares decide.
    """
    firsts = _signs(plain, budget)
    seconds = {x * y for x in _signs(factor, budget) for y in _of_radicand(square, budget)}
    if not {-1, 1} <= firsts | seconds:
        return frozenset(x or y for x in firsts for y in seconds)
    larger = _signs(plain**2 - factor**2 * square, budget)
    return frozenset(
        x * gap if x * y < 0 else x or y
        for x, y, gap in product(firsts, seconds, larger)
        if (x and y) or gap == abs(x) - abs(y)
    )


def _by_monotonicity(expr: sp.Expr, x: sp.Symbol, budget: int) -> frozenset[int]:
    """Return a set that holds every sign for x > 0, from the value at 0 and the slope in x."""
    start = _signs(expr.xreplace({x: sp.S.Zero}), budget - 1)
    if {-1, 1} <= start:
        return ANY
    slope = _signs(expr.diff(x), budget - 1)
    if len(slope) == 1 and start <= slope | {0}:
        return slope
    return start if slope == {0} else ANY


def _of_atom(atom: sp.Expr, budget: int) -> frozenset[int]:
    """Return a set that holds every sign of one symbol, logarithm, absolute value or power."""
    if isinstance(atom, sp.log):
        return _signs(atom.args[0] - 1, budget)
    if isinstance(atom, sp.Abs):
        return frozenset(map(abs, _signs(atom.args[0], budget)))
    if (atom.is_Pow and _of_radicand(atom.base, budget) == {1}) or atom.is_positive:
        return frozenset({1})
    return frozenset({0, 1}) if atom.is_nonnegative else ANY
