"""Ball arithmetic for the rare model on which floats cannot meet their tolerance.

Mostly that is a chain with a nearly closed class whose own drift is nearly zero. The answer then
depends on more digits of the rates than a float holds.
"""

from fractions import Fraction

import mpmath
import numpy as np
from flint import arb, arb_mat

from lolpkit import precise
from lolpkit.errors import AccuracyError
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.scaled import Scaled
from lolpkit.numeric.slab import Side, Slab
from lolpkit.precise.enclosure import MAX_STATES, NeedsPrecision, at_rising_precision
from lolpkit.precise.medium import Medium


def proven_slab(model: FluidModel, height: float) -> Slab:
    _check_size(model)
    medium, exact = Medium(model, 17, None), Fraction(height)

    def compute() -> Slab:
        ways = medium.slab(exact)[1:]
        if any(x.rel_accuracy_bits() < 60 for way in ways for x in way.entries()):
            raise NeedsPrecision
        return Slab(height, _side(*ways[:2]), _side(*ways[2:]))

    return at_rising_precision(compute, 60, guard=64 + 6 * medium.doublings(exact))


def proven_decay_rate(model: FluidModel) -> float:
    _check_size(model)
    return float(precise.decay_rate(model, 17))


def proven_frequency(model: FluidModel, capacity: float) -> Scaled:
    _check_size(model)
    mantissa, exponent = mpmath.frexp(precise.outage_frequency(model, capacity, 17).value)
    return Scaled(float(mantissa), exponent)


def _check_size(model: FluidModel) -> None:
    if model.n_states > MAX_STATES:
        raise AccuracyError(
            f"model: is too ill-conditioned for floats, and balls take only {MAX_STATES} states"
        )


def _side(through: arb_mat, back: arb_mat) -> Side:
    mantissa, exponent = max(entry.mid() for entry in through.entries()).man_exp()
    top = int(exponent) + mantissa.bit_length()
    return Side(_floats(through * arb(2) ** -top), top, _floats(back), None)


def _floats(matrix: arb_mat) -> Floats:
    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])
