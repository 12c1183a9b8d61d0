"""The slab of a chain with two states of non-zero rate, in a closed form that subtracts nothing."""

import math

import numpy as np

from lolpkit.numeric.slabs.slab import Side, Slab

# Past this, exp(−growth) has no correct digit left, only an exponent; doubling gives the same.
_MOST_GROWTH = 1e15

# Below this, a product of two numbers could underflow.
TINY = 1e-150


def two_state_slab(rising: float, falling: float, gain: float, height: float) -> Slab | None:
    """Return the slab of this height, or None if floats cannot hold its terms.

    ``rising`` and ``falling`` are the rates of leaving the surplus state and the deficit state, per
    unit of charge. ``gain`` is falling − rising, which the caller must find without cancellation.
    """
    growth = abs(gain) * height
    reach = -math.expm1(-growth) / abs(gain) if growth > TINY else height
    # This is the probability of transmission in the direction of the drift.
    easy = 1 / (1 + min(rising, falling) * reach)
    if not (growth < _MOST_GROWTH and easy > TINY):
        return None

    def side(rate: float, is_with_drift: bool) -> Side:
        halvings, rest = (0.0, 0.0) if is_with_drift else divmod(growth / math.log(2), 1)
        transmission, reflection = np.array([[easy * 2**-rest]]), np.array([[rate * reach * easy]])
        return Side(transmission, -int(halvings), np.zeros(1, np.int32), reflection)

    return Slab(height, side(rising, gain >= 0), side(falling, gain < 0))
