"""Solve the model of n identical on/off sources.

The method is that of Anick, Mitra and Sondhi (1982), "Stochastic theory of a data-handling system
with multiple sources".

The generating function of each mode is (1 − p + pw)ᵐ·(1 − q + qw)ⁿ⁻ᵐ, as if m sources were on with
chance p and the rest with chance q. So each mode sums to 1, and each m gives a quadratic for its
exponent. Mode 0 is π, and mode j has m = min(j − 1, n − j + 1), so that mode 1 has the exponent λ.
With k states in deficit, modes 2 to k grow with the charge, and the later ones decay.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from lolpkit.support.scalars import count
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.parts import Entry, Solve
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.evaluation.named import named
from lolpkit.symbolic.solving.model import MAX_STATES, SymbolicModel
from lolpkit.symbolic.solving.modes import Modes
from lolpkit.symbolic.solving.solution import Solution

a, b, g, d = sp.symbols("a b g d", positive=True)
Layer = dict[sp.Symbol, sp.Expr]


class Sources(SymbolicModel):
    """The model of n sources. State i has i sources on, and the lowest k states are in deficit."""

    def __init__(self, n: int, deficit: int) -> None:
        self.n = n = count(n, "n", 1, MAX_STATES - 1)
        self.k = count(deficit, "deficit", 1, n)
        jumps = sp.Matrix(n + 1, n + 1, lambda i, j: {i + 1: (n - i) * a, i - 1: i * b}.get(j, 0))
        generator = jumps - sp.diag(*jumps * sp.ones(n + 1, 1))
        super().__init__(generator, [i * g - d for i in range(n + 1)], None)

    def _settle_signs(self, stated: list[int] | None) -> list[int]:
        """Return the sign of each net rate, and assume those of the two states where it changes."""
        self.domain = Domain()
        for i, sign in ((self.k, 1), (self.k - 1, -1)):
            if i:
                self._require_sign(i, sign)
        return [-1 if i < self.k else 1 for i in range(self.n + 1)]


class SourcesSolution(Solution):
    """The solution for identical sources, with explicit formulas in place of general algebra."""

    model: Sources
    has_signed_exponent = True
    w = sp.Symbol("w", real=True)  # This is the variable of a generating function.

    @cached_property
    def stationary(self) -> list[sp.Expr]:
        """The stationary distribution, which is binomial."""
        n = self.model.n
        return [sp.binomial(n, i) * a**i * b ** (n - i) / (a + b) ** n for i in range(n + 1)]

    @cached_property
    def drift(self) -> sp.Expr:
        """The mean net rate Δ, as a formula in the parameters."""
        return (self.model.n * a * g - a * d - b * d) / (a + b)

    def split(self, j: int) -> int:
        """Return the power m of the first factor in the generating function of mode j."""
        return min(j - 1, self.model.n - j + 1)

    def quadratic(self, m: int) -> list[sp.Expr]:
        """Return the coefficients, from the constant up, of the quadratic in z for this m.

        Its roots are the exponents of the modes that have that m.
        """
        n, rates = self.model.n, self.model.rates
        middle = n * (a + b) * (n * g - 2 * d) - (n - 2 * m) ** 2 * g * (b - a)
        return [m * (n - m) * (a + b) ** 2, sp.expand(middle / 2), rates[m] * rates[n - m]]

    @cached_property
    def polynomial(self) -> sp.Expr:
        """The characteristic polynomial, as a product of linear and quadratic factors."""
        n, z = self.model.n, self.z
        pairs = map(self.quadratic, range(1, (n + 1) // 2))
        single = [
            z - x for j, x in enumerate(self.roots.values(), 1) if 2 * self.split(j) in (0, n)
        ]
        return sp.Mul(z, *single, *(z**2 + (c1 * z + c0) / c2 for c0, c1, c2 in pairs))

    @cached_property
    def roots(self) -> Layer:
        """The formula for each non-zero exponent, under its name z_j."""
        n = self.model.n
        values = [n * a / d - n * b / (n * g - d)]
        for j in range(2, n + 1):
            c0, c1, c2 = self.quadratic(m := self.split(j))
            gap = sp.sqrt(tidy(c1**2 - 4 * c0 * c2)) * (-1 if m == j - 1 else 1)
            values.append(tidy(-c1 / (2 * c2)) if 2 * m == n else (gap - c1) / (2 * c2))
        return {sp.Symbol(f"z_{j}"): value for j, value in enumerate(values, 1)}

    @cached_property
    def chances(self) -> Layer:
        """The formulas for p_j and q_j, the parameters of the generating function of mode j.

        Their sum is 1 + (a + b)/(gz), their product is a/(gz), and they give the mean output d.
        """
        n, found = self.model.n, {}
        for j, z in list(enumerate(self.roots, 1))[1:]:
            (p, q), m, total = self.pair(j), self.split(j), 1 + (a + b) / (g * z)
            if 2 * m == n:
                found[p] = d / (n * g) + sp.sqrt(d**2 / (n * g) ** 2 - a / (g * z))
                found[q] = d / (n * g) - sp.sqrt(d**2 / (n * g) ** 2 - a / (g * z))
            else:
                found[p] = ((n - m) * total - d / g) / (n - 2 * m)
                found[q] = (d / g - m * total) / (n - 2 * m)
        return found

    def pair(self, j: int) -> tuple[sp.Expr, sp.Expr]:
        """Return p and q for mode j: their values for mode 1, and their symbols for the others."""
        return (sp.S.Zero, d / (self.model.n * g)) if j == 1 else sp.symbols(f"p_{j} q_{j}")

    @cached_property
    def modes(self) -> "SourcesModes":
        """The solution as a sum of exponential modes."""
        return SourcesModes(self)

    @cached_property
    def weights(self) -> Layer:
        """Constants for an unlimited battery: c for the modes that grow, and h for the others.

        The chain moves by single steps. So where F is given in the k states at one end of the
        chain, so are k derivatives of F in the last of them, and that is a Vandermonde system.
        """
        n, k, z, v = self.model.n, self.model.k, self.modes.exponents, self.modes.vectors
        growing, others = range(1, k + 1), [0, 1, *range(k + 1, n + 1)]
        found = {}
        for j in growing:
            ratios = (z[i] / (z[i] - z[j]) for i in growing if i != j)
            found[sp.Symbol(f"c_{j}")] = sp.Mul(v[0][0] / v[j][0], *ratios)
        for j in others:
            gaps = (z[j] - z[i] for i in others if i != j)
            found[sp.Symbol(f"h_{j}")] = 1 / sp.Mul(v[j][n], *gaps)
        return found

    def weighted(self, letter: str) -> dict[int, sp.Symbol]:
        """Return the symbols c_j or h_j of `weights`, as ``letter`` says, by their mode j."""
        return {int(x.name[2:]): x for x in self.weights if x.name[0] == letter}

    @property
    def infinite_buffer(self) -> sp.Expr:
        """The share of time that a battery with no bottom is more than B below full."""
        z = self.modes.exponents
        return sp.Add(*(c * sp.exp(-z[j] * self.B) for j, c in self.weighted("c").items()))

    def leading(self, positive_drift: bool) -> tuple[sp.Expr, sp.Expr]:
        """Return c and μ such that LOLP ~ c·exp(−μB) for large B, at this sign of the drift."""
        h, z = self.weighted("h"), self.modes.exponents
        if positive_drift:
            return self.weighted("c")[1] * sp.Add(*h.values()) / h[1], z[1]
        return sp.Add(*h.values()) / h[0], z[0]

    @property
    def lolp(self) -> sp.Expr:
        """The loss-of-load probability: the sum of the constants, since each mode sums to 1."""
        return sp.Add(*self.modes.constants)

    @property
    def lost_load(self) -> sp.Expr:
        """The mean power not served, to which only the mode π contributes."""
        return -self.Delta * self.modes.constants[0]

    @property
    def curtailment(self) -> sp.Expr:
        """The mean surplus thrown away, to which only the mode π contributes."""
        return self.Delta * (1 - self.modes.constants[0])

    def mean_charge(self) -> sp.Expr:
        """Return the mean charge, as a formula in the constants and the exponents."""
        (first, *constants), (_, *z) = self.modes.constants, self.modes.exponents
        areas = (k * (sp.exp(x * self.B) - 1) / x for k, x in zip(constants, z, strict=True))
        return self.B * (1 - first) - sp.Add(*areas)

    @cached_property
    def names(self) -> Layer:
        """What each abbreviation stands for: a ratio of the parameters, or a named function."""
        found = {self.Delta: self.drift}
        for layer in (self.roots, self.chances, self.modes.entries, self.weights):
            for name, value in layer.items():
                value = value.xreplace(found)
                pole = self.drift if name.name in ("h_0", "h_1") else sp.S.One
                is_plain = value.is_rational_function() and not value.atoms(sp.Function)
                found[name] = value if is_plain else named(name.name, value, pole)
        return found

    def layers(self, used: set[sp.Symbol]) -> list[Layer]:
        """Return the definitions of every abbreviation, whichever are ``used``, as a list of dicts.

        The formulas in each dict use only abbreviations that later dicts define.
        """
        return [self.modes.solved, self.weights, self.modes.entries, self.chances, self.roots]

    def written_out(self, expr: sp.Expr, used: set[sp.Symbol]) -> sp.Expr:
        """Return the formula without abbreviations, using named functions for the large ones."""
        is_small = used <= {*self.roots, *self.chances}
        return super().written_out(expr, used) if is_small else self.expand(expr)

    @property
    def words(self) -> list[str]:
        """The names of all the abbreviations."""
        vectors = (vector.values() for vector in self.modes.vectors[1:])
        groups = (self.modes.constants, self.weights, *vectors, self.chances, self.roots)
        return [x.name for group in groups for x in group]

    @cached_property
    def parameters(self) -> Layer:
        """Simple values of the parameters at which the drift is positive."""
        n, k = self.model.n, self.model.k
        return {a: 1, b: sp.Rational(4 * (n - k) + 1, 4 * k - 1), g: 2, d: 2 * k - 1}


class SourcesModes(Modes):
    """The modes for identical sources, whose entries come from their generating functions."""

    _equation: Any

    @cached_property
    def entries(self) -> Layer:
        """The formula, in p_j and q_j, that each name v_ji of an eigenvector's entry stands for."""
        s, n = self._equation, self._equation.model.n
        entries = dict(zip(self.vectors[0].values(), s.stationary, strict=True))
        for j, vector in list(enumerate(self.vectors))[1:]:
            (p, q), m = s.pair(j), s.split(j)
            for i, name in vector.items():
                ways = range(max(0, i - n + m), min(i, m) + 1)
                entries[name] = sp.Add(*(_chance(m, x, p) * _chance(n - m, i - x, q) for x in ways))
        return entries

    @cached_property
    def solved(self) -> Layer:
        """Each constant k_j as a named entry of the solution of the boundary conditions."""
        s, entries = self._equation, []
        for left, right in self.conditions.values():
            entries += [*(left.coeff(k) for k in self.constants), right]
        system = named("k", Solve(len(self.constants), *(x.xreplace(s.names) for x in entries)))
        return {k: named(k.name, Entry(system, j), s.drift) for j, k in enumerate(self.constants)}


def _chance(trials: int, successes: int, chance: sp.Expr) -> sp.Expr:
    """Return the binomial probability of so many successes in so many trials."""
    return sp.binomial(trials, successes) * chance**successes * (1 - chance) ** (trials - successes)
