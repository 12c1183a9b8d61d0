"""From slabs in ball arithmetic to the metrics of the steady state.

Paths are fed into a slab at the *flux* π_i|r_i| in each state. A metric is a fixed part, which no
capacity changes, plus a weighted sum of the flux that is transmitted.
`lolpkit.numeric.stationary.boundary` explains why.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from lolpkit.balls.enclosure import check_request, rational
from lolpkit.balls.ladder import Ladder, Progress, Slab, column
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.metrics import metric


class LinearFunctional(NamedTuple):
    """A metric as a function of a slab: fixed + (flux fed in)·transmission·per_flux."""

    fixed: Fraction
    per_flux: list[Fraction]  # There is a weight for each state in which the end is reached.
    at_full: bool  # If true, that end is the top, and otherwise the bottom.
    without_battery: Fraction  # This is the metric's value at a capacity of 0.


class BoundarySolver(Ladder):
    """A model's ladder in balls, with the exact flux that turns its slabs into metrics."""

    def __init__(self, model: FluidModel, digits: int, progress: Progress) -> None:
        check_model(model)
        check_request(model, digits)
        self.exact = generator, flows, law, self.drift = model.rational
        self.usable = model.battery.usable
        self.flux = law * abs(flows.stored)
        super().__init__(generator, flows.stored, progress)

    def functional(self, name: str) -> LinearFunctional:
        """Return the exact coefficients of the metric of this name."""
        generator, flows, law, _ = self.exact
        fixed, weights, at_full = metric(name, generator, flows)
        states = self.surplus if at_full else self.deficit
        fixed, weights = fixed.astype(object), weights.astype(object)
        base = Fraction(law.dot(fixed))
        per_flux = list(weights[states] / abs(flows.stored[states]))
        return LinearFunctional(base, per_flux, at_full, base + law[states].dot(weights[states]))

    def passing(self, slab: Slab, weights: Sequence[Fraction], upward: bool = False) -> arb:
        """Return the flux transmitted downward, or ``upward``, weighted by its state on arrival."""
        states, way = (
            (self.surplus, slab.up_transmission)
            if upward
            else (self.deficit, slab.down_transmission)
        )
        fed, weigh = (column([rational(x) for x in xs]) for xs in (self.flux[states], weights))
        return (fed.transpose() * way * weigh)[0, 0]

    def read(self, functional: LinearFunctional, slab: Slab) -> arb:
        """Return a ball around the metric for a battery that is this slab."""
        return rational(functional.fixed) + self.passing(
            slab, functional.per_flux, functional.at_full
        )
