"""Solve the equation F′ = K·F with its boundary conditions, and read the metrics off F.

Results are *short* formulas, which use abbreviations such as Δ and λ. `Solution.expand` writes them
out in the model's parameters.
"""

from functools import cached_property
from itertools import islice

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.integrals import antiderivative
from lolpkit.symbolic.algebra.ratios import Field, eliminate
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.equation import MAX_MOVING, Equation
from lolpkit.symbolic.solving.modes import Modes


class Solution(Equation):
    """The solution of one model's equation. Each stage is worked out when first needed."""

    @cached_property
    def modes(self) -> Modes:
        """The solution as a sum of exponential modes."""
        return Modes(self)

    @cached_property
    def names(self) -> dict[sp.Symbol, sp.Expr]:
        """The formula, in the model's parameters alone, that each abbreviation stands for."""
        entries = self.modes.entries if self.is_large else {}
        in_full = {name: value.xreplace(self.roots) for name, value in entries.items()}
        return {self.Delta: self.drift, **self.roots, **in_full}

    def layers(self, used: set[sp.Symbol]) -> list[dict[sp.Symbol, sp.Expr]]:
        """Return the definitions that the ``used`` abbreviations need, as a list of dicts.

        The formulas in each dict use only abbreviations that later dicts define.
        """
        return (
            [self.modes.solved, self.modes.entries, self.roots]
            if used - {*self.roots}
            else [self.roots]
        )

    def written_out(self, expr: sp.Expr, used: set[sp.Symbol]) -> sp.Expr:
        """Return the formula with Δ and the ``used`` abbreviations replaced by their formulas."""
        for layer in self.layers(used) if used else ():
            expr = expr.xreplace(layer)
        return expr.xreplace({self.Delta: self.drift}) if expr.has(self.Delta) else expr

    @property
    def words(self) -> list[str]:
        """The names that the abbreviations may have, which are known before any algebra is done."""
        modes = range(min(len(self.moving), MAX_MOVING))
        return [x for j in modes for x in (f"z_{j}", f"k_{j}", *(f"v_{j}{i}" for i in self.moving))]

    @cached_property
    def _point(self) -> dict[sp.Symbol, sp.Expr]:
        """A value for every symbol, at which simplified formulas are written to look positive."""
        named = {name: value.evalf(subs=self.parameters) for name, value in self.names.items()}
        others = {self.B: 2, self.x: 1, self.delta: sp.Rational(1, 1000)}
        return self.parameters | named | others

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        """Return the formula factored and abbreviated, or unchanged if the model is large."""
        if self.is_large:
            return expr
        names = {name: value for name, value in self.names.items() if value.free_symbols}
        return tidy(expr, self._point, names)

    def expand(self, expr: sp.Expr) -> sp.Expr:
        """Return a short formula written out in the model's parameters alone."""
        plain = {*self.model.as_given, self.B, self.x, self.z, self.delta}
        if not expr.free_symbols - plain - set(self.model.symbols.values()):
            return expr
        return expr.xreplace(self.modes.solved if self.is_large else {}).xreplace(self.names)

    @cached_property
    def anchor(self) -> int:
        """The only deficit state, or else the only surplus state.

        At one end of the battery, F is known in every state but this one.
        """
        return self.deficit[0] if len(self.deficit) == 1 else self.surplus[0]

    def response(self, y: sp.Expr) -> sp.Matrix:
        """Return the anchor state's column of the matrix exponential exp(K·y).

        It is the sum of the residues of exp(zy)·adj(zI − K)/det(zI − K).
        """
        z, n = self.z, len(self.moving)
        unit = sp.eye(n)[:, self.moving.index(self.anchor)]
        adjugate = eliminate(z * sp.eye(n) - self.slope, unit)[1]
        # A radical stays behind its name; a rational root may as well cancel against the rest.
        places = {s: v if v.is_rational_function() else s for s, v in self.roots.items()}
        zeros, others = n - len(places), sp.Mul(*(z - place for place in places.values()))
        total = (adjugate * sp.exp(z * y) / others).diff(z, zeros - 1).subs(z, 0)
        for name, place in places.items():
            rest = z**zeros * sp.Mul(*(z - other for other in places.values() if other != place))
            total += (adjugate / rest).subs(z, place) * sp.exp(name * y)
        return total

    def distribution(self, x: sp.Expr) -> list[sp.Expr]:
        """Return F_i(x) for every state i, as short formulas that are not yet simplified."""
        law = self.stationary
        if not self.surplus:
            return law
        if not self.deficit:
            return [sp.S.Zero] * len(law)
        k, weight = self.moving.index(self.anchor), law[self.anchor]
        if self.is_large:
            moving = sp.Matrix([self.modes.at(i, x) for i in self.moving])
        elif self.anchor in self.deficit:  # F is 0 at the bottom, except for the anchor.
            moving = weight * self.response(x) / self.response(self.B)[k]
        else:  # F is π at the top, except for the anchor.
            shortfall = weight * self.response(x - self.B) / self.response(-self.B)[k]
            moving = sp.Matrix([law[i] for i in self.moving]) - shortfall
        values = dict(zip(self.moving + self.still, [*moving, *self.pauses * moving], strict=True))
        return [values[i] for i in range(len(law))]

    def at_empty(self, weights: list[sp.Expr]) -> sp.Expr:
        """Return Σ weights[i]·F_i(0) over the deficit states, as a short formula."""
        if self.is_large:
            modes = self.modes
            return modes.total(modes.at_empty(weights)) / modes.total(modes.determinant)
        empty = self.distribution(sp.S.Zero)
        return self.tidy(sp.Add(*(weights[i] * empty[i] for i in self.deficit)))

    @property
    def lolp(self) -> sp.Expr:
        """The loss-of-load probability, as a short formula."""
        return self.at_empty([sp.S.One] * len(self.model.rates))

    @property
    def lost_load(self) -> sp.Expr:
        """The mean power not served, as a short formula."""
        return self.at_empty([-rate for rate in self.model.rates])

    @property
    def curtailment(self) -> sp.Expr:
        """The mean surplus thrown away, as a short formula."""
        rates, below_full = self.model.rates, self.distribution(self.B)
        masses = (rates[i] * (self.stationary[i] - below_full[i]) for i in self.surplus)
        return self.tidy(sp.Add(*masses))

    def mean_charge(self) -> sp.Expr:
        """Return the mean charge as a short formula: the area above its distribution function."""
        below = sp.Add(*self.distribution(self.x))
        area = sp.S.Zero
        for term in sp.Add.make_args(below):
            constant, moving = term.as_independent(self.x, as_Add=False)
            found = antiderivative(moving, self.x, lambda rate: rate == 0)[0]
            area += constant * (found.subs(self.x, self.B) - found.subs(self.x, 0))
        return self.tidy(self.B - area)

    @property
    def has_signed_exponent(self) -> bool:
        """Whether the formula for λ is, at every drift, the second zero of the convex function Λ.

        It then has the sign of the drift. With more states, another root may take its place.
        """
        return not self.is_large and self.drift != 0 and bool(self.roots)

    def ranks(self, positive_drift: bool) -> dict[sp.Symbol, int]:
        """Return, for each root's name, an integer that has its sign and its place in their order.

        K has a positive root for each deficit state, less one if the drift is negative.
        """
        if self.is_large:
            last, *fastest = self._growing_modes(positive_drift)
            ranks = dict.fromkeys(range(1, len(self.moving)), -1) | dict.fromkeys(fastest, 2)
            return {self.modes.exponents[j]: 1 if j == last else rank for j, rank in ranks.items()}
        positives = len(self.deficit) if positive_drift else len(self.deficit) - 1
        nonzero = [*range(positives - len(self.roots), 0), *range(1, positives + 1)]
        return dict(zip(self.roots, nonzero, strict=False))

    def leading(self, positive_drift: bool) -> tuple[sp.Expr, sp.Expr]:
        """Return c and μ such that LOLP ~ c·exp(−μB) for large B, at this sign of the drift."""
        ones = [sp.S.One] * len(self.model.rates)
        if self.is_large:
            last, *fastest = self._growing_modes(positive_drift)
            top = self.modes.at_empty(ones)[tuple(sorted(fastest))]
            bottom = self.modes.determinant[tuple(sorted([last, *fastest]))]
            return top / bottom, self.modes.exponents[last]
        expr, ranks = self.at_empty(ones), self.ranks(positive_drift)
        field = Field([expr])
        ratio, exponentials = field.of(expr), [a for a in field.atoms if isinstance(a, sp.exp)]
        winners = []
        for polynomial in (ratio.top, ratio.bottom):
            terms = [
                (field.expression(c), sp.expand_log(sp.log(field.monomial(k))) / self.B)
                for k, c in field.collect(polynomial, exponentials).items()
            ]
            winners.append(max(terms, key=lambda term: sp.cancel(term[1]).subs(ranks)))
        (top, growth), (bottom, faster) = winners
        return self.tidy(top / bottom), sp.cancel(faster - growth)

    def _growing_modes(self, positive_drift: bool) -> list[int]:
        """Return the numbers of the modes of greatest real part, one for each deficit state.

        The slowest comes first. It is real and simple, and no root crosses the imaginary axis while
        the drift keeps its sign. So which they are cannot change within a connected range of the
        parameters.
        """
        domain = self.model.domain.where(self.drift if positive_drift else -self.drift, "")
        found = set()
        for point in islice(domain.points(self.model.symbols.values()), 8):
            parts = [0, *(sp.re(root.xreplace(point).evalf(30)) for root in self.roots.values())]
            last, *fastest = sorted(range(len(parts)), key=parts.__getitem__)[-len(self.deficit) :]
            found.add((last, *sorted(fastest)))
        if len(found) != 1:
            raise NoClosedFormError("which root decays the slowest depends on the parameters")
        return list(found.pop())
