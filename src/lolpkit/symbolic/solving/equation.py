"""Turn Q and R into the differential equation F′ = K·F, and find the eigenvalues of K.

F_i(x) is the probability of state i with a charge of at most x, and it obeys F′R = FQ. K acts on
the states whose net rate is not zero, which are listed in ``moving``. The others are in ``still``,
and their F follows by algebra.
"""

from functools import cached_property

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import Field, eliminate
from lolpkit.symbolic.algebra.roots import factors, roots_of
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.model import SymbolicModel

MAX_MOVING = 5
_MOST_TIDIED = 3  # With more states, formulas are left as sums of determinants.


class Equation:
    """The differential equation of one model. Each stage is worked out when first needed."""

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
        """The stationary distribution π, as one formula for each state."""
        n = len(self.model.rates)
        balance = self.model.generator.T.as_mutable()
        determinant, weights = eliminate(-balance[1:, 1:], balance[1:, 0]) if n > 1 else (1, [])
        weights = [sp.sympify(determinant), *weights]
        return [tidy(weight / sum(weights)) for weight in weights]

    @cached_property
    def drift(self) -> sp.Expr:
        """The mean net rate Δ, as a formula in the parameters."""
        drift = sum(p * r for p, r in zip(self.stationary, self.model.rates, strict=True))
        return tidy(drift, self._point_where(drift))

    def _point_where(self, positive: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """Return simple values of the parameters at which the formula is positive, if it can be."""
        symbols, domain = self.model.symbols.values(), self.model.domain
        if domain.sign(positive) is None:
            domain = domain.where(positive, "")
        return next(domain.points(symbols), {})

    @cached_property
    def pauses(self) -> sp.Matrix:
        """The matrix that gives F in the states of zero rate from F in the others."""
        if not self.still or not self.moving:
            return sp.zeros(len(self.still), len(self.moving))
        flow = self.model.generator.T
        determinant, scaled = eliminate(
            -flow[self.still, self.still], flow[self.still, self.moving]
        )
        return (scaled / determinant).applyfunc(tidy)

    @cached_property
    def slope(self) -> sp.Matrix:
        """The matrix K in F′ = K·F, on the states whose rate is not zero."""
        flow = self.model.generator.T
        censored = flow[self.moving, self.moving]
        if self.still:
            censored += flow[self.moving, self.still] * self.pauses
        inverse_rates = sp.diag(*(1 / self.model.rates[i] for i in self.moving))
        return (inverse_rates * censored).applyfunc(lambda x: tidy(x, self.parameters))

    @cached_property
    def coefficients(self) -> list[sp.Expr]:
        """The coefficients of det(z·I − K), from the constant term up."""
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
        """The characteristic polynomial det(z·I − K)."""
        return sp.Add(*(c * self.z**k for k, c in enumerate(self.coefficients)))

    @property
    def is_large(self) -> bool:
        """Whether too many states have non-zero rate for the formulas to be simplified."""
        return len(self.moving) > _MOST_TIDIED and bool(self.deficit and self.surplus)

    @cached_property
    def roots(self) -> dict[sp.Symbol, sp.Expr]:
        """The eigenvalues of K that are not identically zero, each under its name, such as λ.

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
        """Return the non-zero roots of the characteristic polynomial, or refuse a repeated root."""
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
        """Return the root as a sum with one term for each jump rate, if that is shorter.

        An example is a/d − b/(g − d).
        """
        if not root.is_rational_function():
            return root
        symbols = self.model.generator.free_symbols
        terms = sp.Add(*(tidy(x * root.diff(x), self.parameters) for x in symbols))
        return min(root, terms, key=sp.count_ops) if tidy(terms - root) == 0 else root

    @cached_property
    def parameters(self) -> dict[sp.Symbol, sp.Expr]:
        """Simple values of the parameters, with positive drift if possible.

        Formulas are written so that their factors are positive there.
        """
        return self._point_where(self.drift)
