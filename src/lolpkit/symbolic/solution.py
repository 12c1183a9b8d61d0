"""The general procedure: from Q and R, through F′R = FQ and its boundary conditions, to F."""

from functools import cached_property

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.model import SymbolicModel
from lolpkit.symbolic.ratios import Field, eliminate
from lolpkit.symbolic.tidy import tidy

MAX_MOVING = 3


class Solution:
    """Each stage, worked out when first needed, in terms of the symbols that `names` defines."""

    def __init__(self, model: SymbolicModel) -> None:
        self.model = model
        self.B, self.delta = (model.fresh(name, positive=True) for name in ("B", "delta"))
        self.x = model.fresh("x", nonnegative=True)
        self.z, self.Delta = (model.fresh(name, real=True) for name in ("z", "Delta"))
        self.moving = [i for i, sign in enumerate(model.signs) if sign]
        self.still = [i for i, sign in enumerate(model.signs) if not sign]
        self.deficit = [i for i in self.moving if model.signs[i] < 0]
        self.surplus = [i for i in self.moving if model.signs[i] > 0]

    @cached_property
    def stationary(self) -> list[sp.Expr]:
        n = len(self.model.rates)
        balance = self.model.generator.T.as_mutable()
        determinant, weights = eliminate(-balance[1:, 1:], balance[1:, 0]) if n > 1 else (1, [])
        weights = [sp.sympify(determinant), *weights]
        return [tidy(weight / sum(weights)) for weight in weights]

    @cached_property
    def drift(self) -> sp.Expr:
        drift = sum(p * r for p, r in zip(self.stationary, self.model.rates, strict=True))
        return tidy(drift, self._point_where(drift))

    def _point_where(self, positive: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """Parameters at which factors should look positive."""
        symbols, domain = self.model.symbols.values(), self.model.domain
        if domain.sign(positive) is None:
            domain = domain.where(positive, "")
        return next(domain.points(symbols), {})

    @cached_property
    def pauses(self) -> sp.Matrix:
        """F in the states of zero rate is this matrix times F in the others."""
        if not self.still or not self.moving:
            return sp.zeros(len(self.still), len(self.moving))
        flow = self.model.generator.T
        determinant, scaled = eliminate(
            -flow[self.still, self.still], flow[self.still, self.moving]
        )
        return (scaled / determinant).applyfunc(tidy)

    @cached_property
    def slope(self) -> sp.Matrix:
        """A in F′ = A·F, on the states whose rate is not zero."""
        flow = self.model.generator.T
        censored = flow[self.moving, self.moving]
        if self.still:
            censored += flow[self.moving, self.still] * self.pauses
        inverse_rates = sp.diag(*(1 / self.model.rates[i] for i in self.moving))
        return (inverse_rates * censored).applyfunc(lambda x: tidy(x, self._parameters))

    @cached_property
    def coefficients(self) -> list[sp.Expr]:
        """Of det(z·I − A), from the constant term up."""
        n = len(self.moving)
        determinant = eliminate(self.z * sp.eye(n) - self.slope, sp.zeros(n, 0))[0]
        field = Field([determinant, self.z])
        ratio = field.of(determinant)
        terms = {sum(k): c for k, c in field.collect(ratio.top, [self.z]).items()}
        bottom = field.expression(ratio.bottom)
        return [
            tidy(field.expression(terms[k]) / bottom, self._parameters) if k in terms else sp.S.Zero
            for k in range(n + 1)
        ]

    @cached_property
    def roots(self) -> dict[sp.Symbol, sp.Expr]:
        """The eigenvalues of A that are not identically zero, in rising order."""
        if len(self.moving) > MAX_MOVING:
            raise NoClosedFormError(
                f"no closed form is in reach: with {len(self.moving)} states of non-zero rate the "
                f"exponents solve a polynomial of degree {len(self.moving) - 1}. The drift and the "
                "characteristic polynomial are available; lk.precise gives numbers"
            )
        if not (self.deficit and self.surplus) or (len(self.moving) == 2 and self.drift == 0):
            return {}
        trace = min(self.slope.trace(), -self.coefficients[-2], key=sp.count_ops)
        if len(self.moving) == 2 or self.drift == 0:
            name = "lambda" if len(self.moving) == 2 else "z_1"
            return {self.model.fresh(name, real=True): trace}
        # A three-state chain has real and distinct roots: the least in size on each side of zero
        # is a Perron root, and so simple.
        square = trace**2 - 4 * self.coefficients[1]
        gap = min(sp.sqrt(square), sp.sqrt(tidy(square, self._parameters)), key=sp.count_ops)
        low, high = (self.model.fresh(f"z_{k}", real=True) for k in (1, 2))
        values = (trace - gap) / 2, (trace + gap) / 2
        tidied = (tidy(v, self._parameters) if v.is_rational_function() else v for v in values)
        return dict(zip((low, high), tidied, strict=True))

    @cached_property
    def names(self) -> dict[sp.Symbol, sp.Expr]:
        return {self.Delta: self.drift, **self.roots}

    @cached_property
    def _parameters(self) -> dict[sp.Symbol, sp.Expr]:
        return self._point_where(self.drift)

    @cached_property
    def _point(self) -> dict[sp.Symbol, sp.Expr]:
        named = {name: value.evalf(subs=self._parameters) for name, value in self.names.items()}
        others = {self.B: 2, self.x: 1, self.delta: sp.Rational(1, 1000)}
        return self._parameters | named | others

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        names = {name: value for name, value in self.names.items() if value.free_symbols}
        return tidy(expr, self._point, names)

    def expand(self, expr: sp.Expr) -> sp.Expr:
        """In the model's parameters alone."""
        plain = {*self.model.as_given, self.B, self.x, self.z, self.delta}
        return expr.xreplace(self.names) if expr.free_symbols - plain else expr

    @cached_property
    def anchor(self) -> int:
        """The state whose F is the one unknown, at the end where all the others are given."""
        return self.deficit[0] if len(self.deficit) == 1 else self.surplus[0]

    def response(self, y: sp.Expr) -> sp.Matrix:
        """The anchor's column of exp(A·y): the residues of e^(zy)·adj(zI − A)/det(zI − A)."""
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
        """F_i(x) for every state, not yet tidied."""
        law = self.stationary
        if not self.surplus:
            return law
        if not self.deficit:
            return [sp.S.Zero] * len(law)
        k, weight = self.moving.index(self.anchor), law[self.anchor]
        if self.anchor in self.deficit:  # F is 0 at the bottom, but for the anchor
            moving = weight * self.response(x) / self.response(self.B)[k]
        else:  # F is π at the top, but for the anchor
            shortfall = weight * self.response(x - self.B) / self.response(-self.B)[k]
            moving = sp.Matrix([law[i] for i in self.moving]) - shortfall
        values = dict(zip(self.moving + self.still, [*moving, *self.pauses * moving], strict=True))
        return [values[i] for i in range(len(law))]

    def at_empty(self, weights: list[sp.Expr]) -> sp.Expr:
        """Σ weights[i]·F_i(0) over the deficit states."""
        empty = self.distribution(sp.S.Zero)
        return self.tidy(sp.Add(*(weights[i] * empty[i] for i in self.deficit)))

    def ranks(self, positive_drift: bool) -> dict[sp.Symbol, int]:
        """Integers with the signs and the order of the roots.

        A has a positive root for each deficit state, less one if the drift is negative.
        """
        negatives = len(self.roots) - len(self.deficit) + (not positive_drift)
        return {name: k - negatives + (k >= negatives) for k, name in enumerate(self.roots)}

    def leading(self, expr: sp.Expr, positive_drift: bool) -> tuple[sp.Expr, sp.Expr]:
        """c and μ such that expr ~ c·exp(−μB) for large B."""
        ranks = self.ranks(positive_drift)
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
