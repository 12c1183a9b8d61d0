"""Write F as a sum of *modes*, F_i(x) = Σ k_j·v_ji·exp(z_j·x), and solve for the constants k.

Mode 0 has z = 0 and v = π. The boundary conditions are solved by Cramer's rule. Each determinant is
expanded by the rows of the deficit states, which alone hold exponentials, so that it is a short sum
with one term for each set of modes. Nothing in such a sum cancels as the capacity grows.
"""

from functools import cached_property
from itertools import combinations
from typing import TypeAlias

import sympy as sp
from sympy.combinatorics import Permutation

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import eliminate
from lolpkit.symbolic.algebra.roots import factors
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.equation import Equation

# This maps a set of modes j to the coefficient of exp(B·Σ z_j).
Terms: TypeAlias = dict[tuple[int, ...], sp.Expr]


class Modes:
    """The modes of one equation, written in the names z_j, v_ji and k_j."""

    def __init__(self, equation: Equation) -> None:
        self._equation, fresh = equation, equation.model.fresh
        self.exponents = [sp.S.Zero, *equation.roots]
        if len(self.exponents) != len(equation.moving) or not equation.roots:
            raise NoClosedFormError("the root 0 is double, so F is no plain sum of exponentials")
        gap = "_" * (len(self.exponents) > 10)
        self.vectors = [
            {i: fresh(f"v_{j}{gap}{i}" if j else f"pi_{i}") for i in equation.moving}
            for j in range(len(self.exponents))
        ]
        self.constants = [fresh(f"k_{j}") for j in range(len(self.exponents))]

    @cached_property
    def eigenvector(self) -> list[sp.Expr]:
        """Polynomials in z, one for each moving state, that give the eigenvector at each root.

        They are a combination of the columns of the adjugate of zI − K.
        """
        e, n = self._equation, len(self._equation.moving)
        adjugate = eliminate(e.z * sp.eye(n) - e.slope, sp.eye(n))[1]
        roots = [c for c, _ in factors(e.polynomial, e.z) if c != [0]]
        for weights in (*sp.eye(n).columnspace(), sp.Matrix(range(1, n + 1))):
            column = [tidy(entry, e.parameters) for entry in adjugate * weights]
            vanishing = [[c for c, _ in factors(entry, e.z)] for entry in column if entry != 0]
            if not any(all(root in found for found in vanishing) for root in roots):
                return column
        raise NoClosedFormError("no one formula gives every eigenvector")

    @cached_property
    def entries(self) -> dict[sp.Symbol, sp.Expr]:
        """The formula that each name v_ji of an eigenvector's entry stands for."""
        e = self._equation
        entries = {name: e.stationary[i] for i, name in self.vectors[0].items()}
        for root, vector in zip(self.exponents[1:], self.vectors[1:], strict=True):
            values = [entry.xreplace({e.z: root}) for entry in self.eigenvector]
            # Then the vector is scaled to whole polynomials.
            if e.roots[root].is_rational_function():
                values = [tidy(value.xreplace(e.roots), e.parameters) for value in values]
                tops, bottoms = zip(*map(sp.fraction, values), strict=True)
                common = sp.gcd_list(tops) / sp.lcm_list(bottoms)
                values = [tidy(value / common, e.parameters) for value in values]
            entries |= zip(vector.values(), values, strict=True)
        return entries

    def at(self, i: int, level: sp.Expr) -> sp.Expr:
        """Return F_i at a level of charge, as a sum of modes, for a state of non-zero rate."""
        modes = zip(self.constants, self.vectors, self.exponents, strict=True)
        return sp.Add(*(k * vector[i] * sp.exp(z * level) for k, vector, z in modes))

    @cached_property
    def conditions(self) -> dict[int, tuple[sp.Expr, sp.Expr]]:
        """The two sides of the boundary condition, for each state of non-zero rate."""
        e, zero = self._equation, sp.S.Zero
        return {
            i: (self.at(i, zero), zero) if i in e.surplus else (self.at(i, e.B), self.vectors[0][i])
            for i in e.moving
        }

    @cached_property
    def solved(self) -> dict[sp.Symbol, sp.Expr]:
        """The formula that each constant k_j stands for."""
        below = self.total(self.determinant)
        return {k: self.total(self.numerator(j)) / below for j, k in enumerate(self.constants)}

    @cached_property
    def determinant(self) -> Terms:
        """The determinant of the boundary conditions, as a coefficient for each exponential."""
        return {chosen: self._minors(chosen, chosen) for chosen in self._sets}

    def numerator(self, j: int) -> Terms:
        """Return the terms of the numerator of k_j in Cramer's rule."""
        terms = {}
        for chosen in self._sets:
            others = tuple(k for k in chosen if k != j)
            if j in chosen and 0 not in others:
                terms[others] = self._minors(chosen, tuple(0 if k == j else k for k in chosen))
        return terms

    def at_empty(self, weights: list[sp.Expr]) -> Terms:
        """Return the terms of Σ weights[i]·F_i(0) over deficit states, times the determinant."""
        terms: Terms = {}
        for j, vector in enumerate(self.vectors):
            weight = sp.Add(*(weights[i] * vector[i] for i in self._equation.deficit))
            for others, coefficient in self.numerator(j).items():
                terms[others] = terms.get(others, 0) + weight * coefficient
        return terms

    def total(self, terms: Terms) -> sp.Expr:
        """Return the terms as one formula, with each coefficient times its exponentials."""
        growth = [sp.exp(z * self._equation.B) for z in self.exponents]
        return sp.Add(*(sp.Mul(c, *(growth[j] for j in modes)) for modes, c in terms.items()))

    @property
    def _sets(self) -> list[tuple[int, ...]]:
        """Every set of as many modes as there are deficit states."""
        return list(combinations(range(len(self.exponents)), len(self._equation.deficit)))

    def _minors(self, chosen: tuple[int, ...], columns: tuple[int, ...]) -> sp.Expr:
        """Return one signed term of Laplace's expansion by the rows of the deficit states.

        Those rows take the modes in ``columns``, and the surplus rows take those not in ``chosen``.
        """
        rest = [j for j in range(len(self.exponents)) if j not in chosen]
        sign = Permutation([*chosen, *rest]).signature()
        return (
            sign
            * self.minor(self._equation.deficit, list(columns))
            * self.minor(self._equation.surplus, rest)
        )

    def minor(self, states: list[int], modes: list[int]) -> sp.Expr:
        """Return the determinant of the eigenvectors' entries for these states and modes."""
        if not states:
            return sp.S.One
        terms = (
            (-1) ** k
            * self.vectors[j][states[0]]
            * self.minor(states[1:], modes[:k] + modes[k + 1 :])
            for k, j in enumerate(modes)
        )
        return sp.Add(*terms)
