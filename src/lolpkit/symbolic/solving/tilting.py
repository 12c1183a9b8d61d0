"""Build the matrices of the large-deviations argument, and find the largest eigenvalue of M(θ).

To *uniformize* the chain is to watch it at the ticks of a Poisson clock, whose rate q exceeds every
rate of leaving a state. From tick to tick it moves by the matrix P = I + Q/q. The *tilted* matrix
M(θ) multiplies row i of P by q/(q + θrᵢ), which is the mean of exp(−θ·energy gained) over one tick.
The logarithm of its largest eigenvalue is the cumulant generating function Λ(θ).
"""

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.ratios import Field, eliminate
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.equation import MAX_MOVING
from lolpkit.symbolic.solving.model import SymbolicModel


class Tilting:
    """The uniformized chain of one model. Each matrix has a domain on which it has a meaning."""

    def __init__(self, model: SymbolicModel) -> None:
        self.model = model
        self.theta, self.q = model.fresh("theta", real=True), model.fresh("q", positive=True)

    def uniformized(self) -> sp.Matrix:
        """Return the transition matrix P = I + Q/q."""
        return sp.eye(len(self.model.rates)) + self.model.generator / self.q

    def tilted(self) -> sp.Matrix:
        """Return the tilted matrix M(θ) = diag(q/(q + θr))·P."""
        scale = sp.diag(*(1 / (self.q + self.theta * rate) for rate in self.model.rates))
        return scale * (self.q * sp.eye(scale.rows) + self.model.generator)

    def domain(self, is_tilted: bool) -> Domain:
        """Return the values for which P has a meaning, or M(θ) if ``is_tilted``."""
        domain = self.model.domain
        for i, rate in enumerate(self.model.rates):
            leaving, pace = -self.model.generator[i, i], self.q + self.theta * rate
            domain = domain.where(self.q - leaving, f"{self.q} must exceed {leaving}")
            if is_tilted:
                domain = domain.where(pace, f"{pace} must be positive, or Λ is infinite")
        return domain

    def largest_eigenvalue(self) -> sp.Expr:
        """Return the largest eigenvalue of M(θ), which is real by the Perron–Frobenius theorem."""
        m, n = self.tilted(), len(self.model.rates)
        if n > MAX_MOVING:
            raise NoClosedFormError(
                f"Λ has a closed form for up to {MAX_MOVING} states; see lk.cgf"
            )
        if n == 1:
            return m[0, 0]
        if n == 2:
            gap = sp.sqrt((m[0, 0] - m[1, 1]) ** 2 + 4 * m[0, 1] * m[1, 0])
            return sp.Mul(sp.S.Half, m.trace() + gap, evaluate=False)
        z = sp.Dummy()
        determinant = eliminate(z * sp.eye(n) - m, sp.zeros(n, 0))[0]
        field = Field([determinant])
        terms = field.collect(field.of(determinant).top, [z]).items()
        by_power = {sum(powers): field.expression(c) for powers, c in terms}
        return Root(n, *(tidy(by_power.get(k, 0) / by_power[n]) for k in range(n)))
