"""The derivatives in floats, with an estimate of what cancellation has cost each."""

import math
from itertools import islice, takewhile

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Factors, Floats
from lolpkit.model.metrics import Metric, metric
from lolpkit.numeric.sensitivity.adjoint import FINER, Adjoint, Pairs, Rung
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.numeric.slabs.slab import HARMLESS, Side, Slab, round_trips
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.numeric.stationary.layered.blocks import Block

# This is the relative error allowed for in each term of a derivative.
_ROUNDING = 2e-14

# A block has one exponent. So the states' probabilities, and their chances of transmission, may
# each differ by only so many binary places.
_WIDEST = 480

# A slab has forgotten the state of entry if the states of exit depend on it by less than this.
_FORGOTTEN = 0.1


class InFloats:
    """The `Problem` in floats. It raises `IllConditioned` if their range is not enough."""

    bits = 53

    def __init__(self, model: FluidModel, height: float, name: str) -> None:
        self.jumps, self.flows, self.law, *_ = model.rounded
        if self.law.min() < 2.0**-_WIDEST:
            raise IllConditioned
        fixed, weights, at_full = metric(name, self.jumps, self.flows)
        self.metric = Metric(fixed.astype(float), weights.astype(float), at_full)
        solver = BoundarySolver(model)
        self.step, self.rungs, self._first_thick = 0.0, [], math.inf
        if not solver.is_static:
            halvings = solver.doublings(height) + FINER
            self.step = math.ldexp(height, -halvings)
            slabs = list(islice(solver.rungs(self.step), halvings + 1))
            self.rungs = list(map(_rung, slabs))
            if self.metric.weights.min() >= 0:
                self._first_thick = len(slabs) - len(list(takewhile(_forgets, reversed(slabs))))

    def matrix(self, array: Floats) -> Block:
        """Return the array as a block."""
        return Block.of(array)

    def array(self, matrix: Block) -> Floats:
        """Return the block as plain floats."""
        return matrix.at(0)

    def reciprocal(self, matrix: Block) -> Block:
        """Return the inverse of a block that has one entry."""
        if not matrix.values.item() > 0:
            raise IllConditioned
        return Block.of(1 / matrix.values, -matrix.exponent)

    def sojourns(self, jumps: Floats, slack: Floats) -> Floats:
        """Return the inverse of diag(slack + jumps·1) − jumps, by GTH elimination."""
        return Factors(jumps, slack).right(np.eye(len(slack)))

    def lowered(self, pairs: Pairs, rung: int) -> Pairs:
        """Return the pairs with half of each column's least entry taken off, if the slab is thick.

        Otherwise that constant would double with the number of slabs, only to cancel at the end.
        Rounding errors in a thick slab matter only near its faces. The half that is kept therefore
        stands for them in the estimate of the error.
        """
        if rung < self._first_thick:
            return pairs
        (uu, du), (ud, dd) = (_lowered(*column) for column in zip(*pairs, strict=True))
        return (uu, ud), (du, dd)


def _lowered(top: Block, bottom: Block) -> tuple[Block, Block]:
    """Return two blocks of the same columns, less half of the least entry in each column."""
    if not abs(top.exponent - bottom.exponent) < InFloats.bits:
        return top, bottom
    exponent = max(top.exponent, bottom.exponent)
    upper, lower = top.at(exponent), bottom.at(exponent)
    half = np.minimum(upper.min(axis=0), lower.min(axis=0)) / 2
    return Block.of(upper - half, exponent), Block.of(lower - half, exponent)


def _forgets(slab: Slab) -> bool:
    """Return whether paths that cross the slab leave it in much the same way from any entry."""
    exits = (side.transmission.T / side.transmission.sum(axis=1) for side in (slab.up, slab.down))
    return all(np.ptp(shares, axis=1).sum() < _FORGOTTEN for shares in exits)


def _rung(slab: Slab) -> Rung:
    """Return the slab's matrices as blocks."""

    def blocks(side: Side) -> tuple[Block, Block]:
        if side.underflow_bound > HARMLESS or side.shifts.min() < -_WIDEST:
            raise IllConditioned
        transmission = side.transmission * np.ldexp(1.0, side.shifts)[:, None]
        return Block.of(transmission, side.exponent), Block.of(side.reflection)

    bounces = round_trips(slab.up, slab.down).right(np.eye(len(slab.up.reflection)))
    return Rung(*blocks(slab.up), *blocks(slab.down), Block.of(bounces))


def derivatives(model: FluidModel, height: float, name: str) -> tuple[Floats, Floats]:
    """Return the derivatives of the metric's logarithm, and an estimate of the error of each.

    They are with respect to the height, each net rate and each entry of Q, in one flat array.
    """
    problem = InFloats(model, height, name)
    adjoint, weights = Adjoint(problem, name), problem.metric.weights
    terms = adjoint.terms(weights)
    # Weights of both signs may cancel within a term, which their absolute values cannot.
    sizes = adjoint.terms(abs(weights)) if weights.min() < 0 else terms
    values = np.concatenate([np.ravel(sum(part)) for part in terms[:3]])
    summed = np.concatenate([np.ravel(sum(map(abs, part))) for part in sizes[:3]])
    return values, _ROUNDING * (summed + sizes.total * abs(values))
