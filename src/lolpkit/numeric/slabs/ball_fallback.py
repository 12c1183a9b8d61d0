"""Fall back on ball arithmetic for the rare model on which floats cannot meet their tolerance.

A *ball* is a number of any precision with a rigorous bound on its error. The usual cause is a chain
with a nearly closed class of states whose own drift is nearly zero. The answer then depends on more
digits of the rates than a float holds. Every result here is rounded to floats again.
"""

from fractions import Fraction

import mpmath
import numpy as np
from flint import arb, arb_mat, ctx

from lolpkit.balls import ladder as balls
from lolpkit.balls import layered
from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.charge import mean_charge
from lolpkit.balls.passage import time_to_outage
from lolpkit.balls.precision import NeedsPrecision, at_rising_precision
from lolpkit.balls.steady import outage_frequency
from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel, as_rounded
from lolpkit.model.gth import Floats
from lolpkit.model.start import read_start
from lolpkit.numeric.slabs.scaled import Scaled
from lolpkit.numeric.slabs.slab import Side, Slab
from lolpkit.support.errors import AccuracyError
from lolpkit.support.scalars import Number

_BITS = 60  # This is a float's 53, and some to spare.
_GUARD = 256  # These extra bits are tried first, and raised until they are enough.


class ProvenSlabs:
    """A model's slabs in ball arithmetic, kept by height for the next rung of a ladder."""

    def __init__(self, model: FluidModel) -> None:
        self._solver = BoundarySolver(for_balls(model), 17, None)
        self._guard = _GUARD
        self._known: dict[float, balls.Slab] = {}

    def stack(self, lower: float, upper: float) -> Slab:
        """Return the slab of height ``lower + upper``, stacked in balls and rounded to floats."""

        def attempt() -> Slab:
            if ctx.prec > _BITS + self._guard:
                self._guard, self._known = ctx.prec - _BITS, {}
            for height in {lower, upper} - self._known.keys():
                self._known[height] = self._solver.slab(Fraction(height))
            slab = self._known[lower + upper] = balls.stack(self._known[lower], self._known[upper])
            if any(x.rel_accuracy_bits() < _BITS for way in slab[1:] for x in way.entries()):
                raise NeedsPrecision
            return Slab(lower + upper, _side(*slab[1:3]), _side(*slab[3:]))

        return at_rising_precision(attempt, _BITS, self._guard)


def proven(name: str, model: FluidModel, capacity: float) -> Scaled:
    """Return the "mean_charge" or the "outage_frequency", computed in balls and rounded."""
    model = for_balls(model)
    prove = {"mean_charge": mean_charge, "outage_frequency": outage_frequency}[name]
    mantissa, exponent = mpmath.frexp(prove(model, capacity, 17).value)
    return Scaled(float(mantissa), exponent)


def proven_layered_metric(name: str, model: FluidModel, height: float) -> Scaled:
    """Return the named metric of a model with a backup or bands, computed in balls and rounded."""
    model = for_balls(model)
    if name == "mean_charge":
        raise AccuracyError("model: is too ill-conditioned for its mean charge")
    [found] = layered.enclosures([name], model, Fraction(height), 17)
    mantissa, exponent = mpmath.frexp(found.value)
    return Scaled(float(mantissa), exponent)


def proven_log_times(model: FluidModel, capacity: Number, charge: Number | None) -> Floats:
    """Return ln(mean time to the first outage) for each starting state, computed in balls."""
    model = for_balls(model)
    height, level = read_start(model.battery, model.units, capacity, charge)
    times = time_to_outage(model, height / model.battery.usable, 17, charge=level)
    with mpmath.workprec(_BITS):
        return np.array([float(mpmath.log(time.value)) for time in times])


def for_balls(model: FluidModel) -> FluidModel:
    """Return the model as the floating-point solver reads it, or refuse one that is too large."""
    if model.n_states > MAX_PROVEN_STATES:
        raise AccuracyError(
            "model: is too ill-conditioned for floats, and ball arithmetic takes only "
            f"{MAX_PROVEN_STATES} states"
        )
    return as_rounded(model)


def _side(transmission: arb_mat, reflection: arb_mat) -> Side:
    """Return a `Side` in floats, with the binary exponents taken out of the transmission's rows."""
    rows = transmission.tolist()
    tops = [_binary_exponent(sum(row, arb(0))) for row in rows]
    scaled = arb_mat(
        [[x * arb(2) ** -top for x in row] for row, top in zip(rows, tops, strict=True)]
    )
    shifts = np.array([top - max(tops) for top in tops], dtype=np.int32)
    return Side(_floats(scaled), max(tops), shifts, _floats(reflection))


def _binary_exponent(ball: arb) -> int:
    """Return the binary exponent of the ball's midpoint, as `math.frexp` would give it."""
    mantissa, exponent = ball.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length())


def _floats(matrix: arb_mat) -> Floats:
    """Return the midpoints of a matrix of balls as an array of floats."""
    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])
