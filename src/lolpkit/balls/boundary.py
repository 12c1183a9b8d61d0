"""From proven slabs to the metrics of the steady state.

A *medium* is a model seen as something that paths pass through: its slabs of any height, and the
flux π_i|r_i| that is fed into them. A *gauge* is a metric as a function of the flux that gets
through: a fixed part, which no capacity changes, plus a weighted sum of that flux.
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
    """A metric: fixed + (flux fed in)·(way through)·per_flux."""

    fixed: Fraction
    per_flux: list[Fraction]  # for each state in which the end is reached
    at_full: bool
    without_battery: Fraction  # the metric with no battery


class BoundarySolver(Ladder):
    """A model's ladder, with its exact stationary law."""

    def __init__(self, model: FluidModel, digits: int, progress: Progress) -> None:
        check_model(model)
        check_request(model, digits)
        self.exact = generator, flows, law, self.drift = model.rational
        self.usable = model.battery.usable
        self.flux = law * abs(flows.stored)
        super().__init__(generator, flows.stored, progress)

    def functional(self, name: str) -> LinearFunctional:
        generator, flows, law, _ = self.exact
        fixed, weights, at_full = metric(name, generator, flows)
        states = self.surplus if at_full else self.deficit
        fixed, weights = fixed.astype(object), weights.astype(object)
        base = Fraction(law.dot(fixed))
        per_flux = list(weights[states] / abs(flows.stored[states]))
        return LinearFunctional(base, per_flux, at_full, base + law[states].dot(weights[states]))

    def passing(self, slab: Slab, weights: Sequence[Fraction], upward: bool = False) -> arb:
        """The flux through the slab, weighted by the state in which it arrives."""
        states, way = (
            (self.surplus, slab.up_transmission)
            if upward
            else (self.deficit, slab.down_transmission)
        )
        fed, weigh = (column([rational(x) for x in xs]) for xs in (self.flux[states], weights))
        return (fed.transpose() * way * weigh)[0, 0]

    def read(self, functional: LinearFunctional, slab: Slab) -> arb:
        return rational(functional.fixed) + self.passing(
            slab, functional.per_flux, functional.at_full
        )
