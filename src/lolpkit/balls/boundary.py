"""From slabs in ball arithmetic to the metrics of the steady state.

Paths are fed into a slab at the *flux* π_i|r_i| in each state. A metric is a fixed part, which no
capacity changes, plus a weighted sum of the flux that is transmitted.
`lolpkit.numeric.stationary.boundary` explains why.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb

from lolpkit.balls.inputs import check_request, drift_of, inputs_of
from lolpkit.balls.ladder import Ladder, Progress, Slab, column
from lolpkit.balls.precision import at_rising_precision, to_flint
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.metrics import metric


class LinearFunctional(NamedTuple):
    """A metric as a function of a slab: fixed + (flux fed in)·transmission·per_flux.

    Its numbers are Fractions, or balls if the model has an irrational number.
    """

    fixed: Fraction | arb
    per_flux: list[Any]  # There is a weight for each state in which the end is reached.
    at_full: bool  # If true, that end is the top, and otherwise the bottom.
    without_battery: Fraction | arb  # This is the metric's value at a capacity of 0.


class BoundarySolver(Ladder):
    """A model's ladder in balls, with the flux that turns its slabs into metrics.

    Irrational numbers enter it at the precision at which it is built; see `sharpened`.
    """

    def __init__(self, model: FluidModel, digits: int, progress: Progress) -> None:
        check_model(model)
        check_request(model, digits)
        self._arguments = model, digits, progress
        self.inputs = generator, flows, law = inputs_of(model)
        self.usable = model.battery.usable
        self.flux = law * abs(flows.stored)
        super().__init__(generator, flows.stored, progress)

    @classmethod
    def of(cls, model: FluidModel, digits: int, progress: Progress) -> "BoundarySolver":
        """Return a solver that is precise enough to tell the sign of every net rate."""
        return at_rising_precision(lambda: cls(model, digits, progress), 64, 64)

    def sharpened(self) -> "BoundarySolver":
        """Return the solver with any irrational numbers taken at the present precision."""
        return BoundarySolver(*self._arguments) if self._arguments[0]._approximated else self

    @cached_property
    def drift(self) -> Fraction | arb:
        """The drift, whose sign is certain. Reading it may raise `NeedsPrecision`."""
        return drift_of(self._arguments[0], self.inputs)

    def functional(self, name: str) -> LinearFunctional:
        """Return the coefficients of the metric of this name."""
        generator, flows, law = self.inputs
        fixed, weights, at_full = metric(name, generator, flows)
        states = self.surplus if at_full else self.deficit
        fixed, weights = fixed.astype(object), weights.astype(object)
        base = law.dot(fixed)
        per_flux = list(weights[states] / abs(flows.stored[states]))
        return LinearFunctional(base, per_flux, at_full, base + law[states].dot(weights[states]))

    def passing(self, slab: Slab, weights: Sequence[Any], upward: bool = False) -> arb:
        """Return the flux transmitted downward, or ``upward``, weighted by its state on arrival."""
        states, way = (
            (self.surplus, slab.up_transmission)
            if upward
            else (self.deficit, slab.down_transmission)
        )
        fed, weigh = (column([to_flint(x) for x in xs]) for xs in (self.flux[states], weights))
        return (fed.transpose() * way * weigh)[0, 0]

    def read(self, functional: LinearFunctional, slab: Slab) -> arb:
        """Return a ball around the metric for a battery that is this slab."""
        return to_flint(functional.fixed) + self.passing(
            slab, functional.per_flux, functional.at_full
        )
