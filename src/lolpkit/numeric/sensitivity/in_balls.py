"""The derivatives in ball arithmetic, for a model on which floats cancel or underflow."""

from collections.abc import Callable
from fractions import Fraction
from itertools import islice

import numpy as np
from flint import arb, arb_mat, ctx

from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.ladder import Slab, identity
from lolpkit.balls.precision import NeedsPrecision, at_rising_precision, rational
from lolpkit.model.battery import Flows
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import Metric, metric
from lolpkit.numeric.sensitivity.adjoint import FINER, Adjoint, Array, Pairs, Rung
from lolpkit.numeric.slabs.ball_fallback import for_balls

_BITS = 128  # The guard bits come on top of these.


class InBalls:
    """The `Problem` in balls, at the present working precision."""

    def __init__(self, solver: BoundarySolver, height: Fraction, name: str) -> None:
        generator, flows, law = solver.inputs
        fixed, weights, at_full = metric(name, generator, flows)
        self.jumps, self.law = _balls(generator), _balls(law)
        np.fill_diagonal(self.jumps, arb(0))
        self.flows = Flows(*map(_balls, flows))
        self.metric = Metric(_balls(fixed), _balls(weights), at_full)
        self.bits, self.step, self.rungs = ctx.prec, arb(0), []
        if not solver.is_static:
            halvings = solver.doublings(height) + FINER
            step = height / 2**halvings
            self.step = arb(rational(step))
            self.rungs = [_rung(slab) for slab in islice(solver.rungs(step), halvings + 1)]

    def matrix(self, array: Array) -> arb_mat:
        """Return the array as a matrix of balls."""
        return arb_mat(array.tolist())

    def array(self, matrix: arb_mat) -> Array:
        """Return the matrix as an array of balls."""
        return np.array(matrix.tolist(), dtype=object)

    def reciprocal(self, matrix: arb_mat) -> arb_mat:
        """Return the inverse of a matrix that has one entry."""
        return matrix.inv()

    def sojourns(self, jumps: Array, slack: Array) -> Array:
        """Return the inverse of diag(slack + jumps·1) − jumps."""
        return self.array(self.matrix(np.diag(slack + jumps.sum(axis=1)) - jumps).inv())

    def lowered(self, pairs: Pairs, rung: int) -> Pairs:
        """Return the pairs as they are, since more bits make up for what cancels."""
        return pairs


def _balls(exact: Array) -> Array:
    """Return an array of Fractions, or of truth values, as balls."""
    return np.frompyfunc(lambda x: arb(rational(Fraction(x))), 1, 1)(exact.astype(object))


def _rung(slab: Slab) -> Rung:
    """Return the slab's matrices, with the round trips between two such slabs."""
    loop = slab.up_reflection * slab.down_reflection
    return Rung(*slab[1:], (identity(loop.nrows()) - loop).inv())


def derivatives(
    model: FluidModel, height: float, name: str, is_accurate: Callable[[Floats, Floats], bool]
) -> Floats:
    """Return the derivatives as `in_floats.derivatives` orders them.

    The precision rises until ``is_accurate(values, errors)``. A ball that holds zero gives 0.
    """
    solver, exact_height = BoundarySolver(for_balls(model), 17, None), Fraction(height)

    def attempt() -> Floats:
        problem = InBalls(solver, exact_height, name)
        terms = Adjoint(problem, name).terms(problem.metric.weights)
        balls = np.concatenate([np.ravel(sum(part)) for part in terms[:3]])
        values = np.array([0.0 if ball.contains(0) else float(ball) for ball in balls])
        if not is_accurate(values, np.array([2 * float(ball.rad()) for ball in balls])):
            raise NeedsPrecision
        return values

    return at_rising_precision(
        attempt, _BITS, 24 if solver.is_static else solver.guard_bits(exact_height)
    )
