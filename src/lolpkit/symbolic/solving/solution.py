"""The general procedure: from Q and R, through F′R = FQ and its boundary conditions, to F."""

from functools import cached_property
from itertools import islice

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import Field, eliminate
from lolpkit.symbolic.algebra.roots import factors, roots_of
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.model import SymbolicModel
from lolpkit.symbolic.solving.modes import Modes

MAX_MOVING = 5
_MOST_TIDIED = 3  # with more states, formulas are left as sums of determinants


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
        """K in F′ = K·F, on the states whose rate is not zero."""
        flow = self.model.generator.T
        censored = flow[self.moving, self.moving]
        if self.still:
            censored += flow[self.moving, self.still] * self.pauses
        inverse_rates = sp.diag(*(1 / self.model.rates[i] for i in self.moving))
        return (inverse_rates * censored).applyfunc(lambda x: tidy(x, self.parameters))

    @cached_property
    def coefficients(self) -> list[sp.Expr]:
        """Of det(z·I − K), from the constant term up."""
        n = len(self.moving)
        determinant = eliminate(self.z * sp.eye(n) - self.slope, sp.zeros(n, 0))[0]
        field = Field([determinant, self.z])
        ratio = field.of(determinant)
        terms = {sum(k): c for k, c in field.collect(ratio.top, [self.z]).items()}
        bottom = field.expression(ratio.bottom)
        return [
            tidy(field.expression(terms[k]) / bottom, self.parameters) if k in terms else sp.S.Zero
            for k in range(n + 1)
        ]

    @cached_property
    def polynomial(self) -> sp.Expr:
        return sp.Add(*(c * self.z**k for k, c in enumerate(self.coefficients)))

    @property
    def is_large(self) -> bool:
        return len(self.moving) > _MOST_TIDIED and bool(self.deficit and self.surplus)

    @cached_property
    def modes(self) -> Modes:
        return Modes(self)

    @cached_property
    def roots(self) -> dict[sp.Symbol, sp.Expr]:
        """The eigenvalues of K that are not identically zero.

        For up to three states they are in rising order.
        """
        if len(self.moving) > MAX_MOVING:
            raise NoClosedFormError(
                f"no closed form is in reach: with {len(self.moving)} states of non-zero rate the "
                f"exponents solve a polynomial of degree {len(self.moving) - 1}. The drift and the "
                "characteristic polynomial are available; lk.precise gives numbers"
            )
        if not (self.deficit and self.surplus) or (len(self.moving) == 2 and self.drift == 0):
            return {}
        if self.is_large:
            return {self.model.fresh(f"z_{k}"): z for k, z in enumerate(self._simple_roots(), 1)}
        trace = min(self.slope.trace(), -self.coefficients[-2], key=sp.count_ops)
        if len(self.moving) == 2 or self.drift == 0:
            name = "lambda" if len(self.moving) == 2 else "z_1"
            return {self.model.fresh(name, real=True): trace}
        # A three-state chain has real and distinct roots: the least in size on each side of zero
        # is a Perron root, and so simple.
        low, high = (self.model.fresh(f"z_{k}", real=True) for k in (1, 2))
        if len(factors(self.polynomial, self.z)) == 3:
            first, second = self._simple_roots()
            if sign := self.model.domain.sign(second - first):
                return {low: first, high: second} if sign > 0 else {low: second, high: first}
        square = trace**2 - 4 * self.coefficients[1]
        gap = min(sp.sqrt(square), sp.sqrt(tidy(square, self.parameters)), key=sp.count_ops)
        values = (trace - gap) / 2, (trace + gap) / 2
        tidied = (tidy(v, self.parameters) if v.is_rational_function() else v for v in values)
        return dict(zip((low, high), tidied, strict=True))

    def _simple_roots(self) -> list[sp.Expr]:
        parts = factors(self.polynomial, self.z)
        if any(times > 1 for _, times in parts):
            cause = "the drift is zero" if self.drift == 0 else "some states are alike"
            raise NoClosedFormError(
                f"no closed form is in reach: p has a repeated root, as when {cause}; "
                "lk.precise gives numbers"
            )
        roots = (root for c, _ in parts if c != [0] for root in roots_of(c, self.parameters))
        return list(map(self._by_jump_rate, roots))

    def _by_jump_rate(self, root: sp.Expr) -> sp.Expr:
        """As a sum with a term for each jump rate, where that is shorter: a/d − b/(g − d)."""
        if not root.is_rational_function():
            return root
        symbols = self.model.generator.free_symbols
        terms = sp.Add(*(tidy(x * root.diff(x), self.parameters) for x in symbols))
        return min(root, terms, key=sp.count_ops) if tidy(terms - root) == 0 else root

    @cached_property
    def names(self) -> dict[sp.Symbol, sp.Expr]:
        """What the names in a short formula stand for, in the model's parameters alone."""
        entries = self.modes.entries if self.is_large else {}
        in_full = {name: value.xreplace(self.roots) for name, value in entries.items()}
        return {self.Delta: self.drift, **self.roots, **in_full}

    @cached_property
    def parameters(self) -> dict[sp.Symbol, sp.Expr]:
        return self._point_where(self.drift)

    @cached_property
    def _point(self) -> dict[sp.Symbol, sp.Expr]:
        named = {name: value.evalf(subs=self.parameters) for name, value in self.names.items()}
        others = {self.B: 2, self.x: 1, self.delta: sp.Rational(1, 1000)}
        return self.parameters | named | others

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        if self.is_large:
            return expr
        names = {name: value for name, value in self.names.items() if value.free_symbols}
        return tidy(expr, self._point, names)

    def expand(self, expr: sp.Expr) -> sp.Expr:
        """In the model's parameters alone."""
        plain = {*self.model.as_given, self.B, self.x, self.z, self.delta}
        if not expr.free_symbols - plain - set(self.model.symbols.values()):
            return expr
        return expr.xreplace(self.modes.solved if self.is_large else {}).xreplace(self.names)

    @cached_property
    def anchor(self) -> int:
        """The state whose F is the one unknown, at the end where all the others are given."""
        return self.deficit[0] if len(self.deficit) == 1 else self.surplus[0]

    def response(self, y: sp.Expr) -> sp.Matrix:
        """The anchor's column of exp(K·y): the residues of e^(zy)·adj(zI − K)/det(zI − K)."""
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
        if self.is_large:
            moving = sp.Matrix([self.modes.at(i, x) for i in self.moving])
        elif self.anchor in self.deficit:  # F is 0 at the bottom, but for the anchor
            moving = weight * self.response(x) / self.response(self.B)[k]
        else:  # F is π at the top, but for the anchor
            shortfall = weight * self.response(x - self.B) / self.response(-self.B)[k]
            moving = sp.Matrix([law[i] for i in self.moving]) - shortfall
        values = dict(zip(self.moving + self.still, [*moving, *self.pauses * moving], strict=True))
        return [values[i] for i in range(len(law))]

    def at_empty(self, weights: list[sp.Expr]) -> sp.Expr:
        """Σ weights[i]·F_i(0) over the deficit states."""
        if self.is_large:
            modes = self.modes
            return modes.total(modes.at_empty(weights)) / modes.total(modes.determinant)
        empty = self.distribution(sp.S.Zero)
        return self.tidy(sp.Add(*(weights[i] * empty[i] for i in self.deficit)))

    def ranks(self, positive_drift: bool) -> dict[sp.Symbol, int]:
        """Integers with the signs and the order of the roots.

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
        """c and μ such that LOLP ~ c·exp(−μB) for large B."""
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
        """The modes of greatest real part, one for each deficit state, the slowest first.

        The slowest is real and simple, and no root crosses the imaginary axis while the drift keeps
        its sign. So which they are cannot change within a connected range of the parameters.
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
