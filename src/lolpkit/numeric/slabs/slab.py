"""Slabs: what becomes of a path that enters a range of battery levels.

A path enters a slab from below in a surplus state, or from above in a deficit state, and leaves
through the far side or back where it came. Thin slabs come from a matrix exponential, thick ones
from stacking, which adds and multiplies probabilities but never subtracts them. docs/accuracy.md
has the derivation.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Factors, Floats, product
from lolpkit.numeric.slabs.scaled import LOWEST, power_of_two

Shifts: TypeAlias = NDArray[np.int32]

# Rounding errors grow by the number of times that a path bounces across an interface.
_TRAPPED = 1e-4

# A probability this small may have lost terms to underflow. It may make up only a negligible share
# of a result.
FAINT = 1e-250
NEGLIGIBLE = 1e-14

# A row that underflow may have spoilt is harmless if it cannot change a result by this share.
HARMLESS = 1e-30

# Allows for paths that cross an interface more often than those whose crossings were counted.
_SLACK = 1000

# Rows whose shifts differ by less than this can be mixed as plain floats.
_NARROW = 100

# Rows are held within this many binary places of the largest, so that shifts cannot overflow.
_DEEPEST = -(2**29)


class Side(NamedTuple):
    """The fate of paths entering on one side. Rows are entry states, columns exit states.

    The chance of passing can vanish exponentially with the height, and in a large fleet it differs
    between entry states by more than the range of a float. So row i of ``through`` is to be
    multiplied by 2**(exponent + shifts[i]).
    """

    transmission: Floats
    exponent: int
    shifts: Shifts  # none is positive
    reflection: Floats
    time: Floats | None = None  # the mean time spent inside if asked for, or columns of rewards
    underflow_bound: float = 0.0  # the most that underflow can have cost any row, over 2**exponent

    @staticmethod
    def unscaled(transmission: Floats, reflection: Floats, time: Floats | None = None) -> "Side":
        return Side(transmission, 0, np.zeros(len(transmission), np.int32), reflection, time)

    @property
    def scales(self) -> Floats:
        """The factor for each row of ``through``, or 0 where it underflows."""
        return np.ldexp(power_of_two(self.exponent), self.shifts)

    @property
    def passing(self) -> Floats:
        """The chance of passing, from each entry state."""
        return self.scales * self.transmission.sum(axis=1)


class Slab(NamedTuple):
    height: float
    up: Side  # entering from below
    down: Side  # entering from above


def stack(lower: Slab, upper: Slab) -> tuple[Slab, int]:
    """One slab on top of another, and how many classes of states hardly escape the interface."""
    rising = len(lower.up.reflection)
    below, above = slice(rising), slice(rising, None)

    # Count how often a path crosses the interface in each state, having got as far as that.
    bounces = round_trips(upper.up, lower.down)
    first = np.concatenate(
        [lower.up.transmission, product(upper.down.transmission, lower.down.reflection)]
    )
    upward = bounces.left(first.T).T
    downward = product(upward, upper.up.reflection)
    downward[above] += upper.down.transmission

    # Each crossing is an entry into one of the halves, and may be the last.
    up = _side(lower.up, upward[below], upper.up, downward[below], lower.down)
    down = _side(upper.down, downward[above], lower.down, upward[above], upper.up)
    trapped = sum(pivot < _TRAPPED for pivot in bounces.lu.diagonal().tolist())
    return Slab(lower.height + upper.height, up, down), trapped


def round_trips(ahead: Side, behind: Side) -> Factors:
    """I − (one round trip, from an entry into ``ahead`` by way of ``behind`` to the next)."""
    escape = ahead.passing + ahead.reflection.dot(behind.passing)
    return Factors(product(ahead.reflection, behind.reflection), escape)


def _side(entry: Side, onward: Floats, far: Side, returning: Floats, near: Side) -> Side:
    """A side of the stack, from the crossings into its far half and back into its near half."""
    scales = entry.scales
    reflection = entry.reflection
    if entry.exponent + near.exponent > LOWEST // 2:  # or else no path gets there and back
        reflection = reflection + product(
            scales[:, None] * returning * near.scales, near.transmission
        )
    weighted, tops, sound = rescaled(onward, far.shifts)
    transmission = product(weighted, far.transmission)
    passing, gains = np.frexp(transmission.sum(axis=1))
    shifts = entry.shifts + tops + gains
    top = int(shifts.max())
    exponent, shifts = entry.exponent + far.exponent + top, np.maximum(shifts - top, _DEEPEST)

    time = None
    if not (entry.time is None or far.time is None or near.time is None):
        time = entry.time + (scales * (onward.dot(far.time) + returning.dot(near.time)).T).T

    # Make the rows sum to one again.
    totals = np.ldexp(passing * power_of_two(exponent), shifts) + reflection.sum(axis=1)
    transmission /= np.ldexp(totals, gains)[:, None]
    underflow_bound = entry.underflow_bound + far.underflow_bound + (0.0 if sound else FAINT)
    if underflow_bound:  # every crossing can repeat an error
        crossings = max(float(onward.sum(axis=1).max()), 1.0)
        underflow_bound = min(
            underflow_bound * _SLACK * crossings / max(power_of_two(top), FAINT), 1.0
        )
    return Side(transmission, exponent, shifts, reflection / totals[:, None], time, underflow_bound)


def rescaled(rows: Floats, shifts: Shifts) -> tuple[Floats, Shifts, bool]:
    """Multiply column j by 2**shifts[j], and take a power of two out of each row.

    Also says whether the result is free of entries that were faint and are now large.
    """
    if min(shifts.tolist()) > -_NARROW:
        return rows * np.ldexp(1.0, shifts), np.zeros(len(rows), np.int32), True
    mantissas, exponents = np.frexp(rows)
    exponents = np.where(rows > 0, exponents + shifts, 2 * _DEEPEST)
    tops = exponents.max(axis=1)
    weighted = np.ldexp(mantissas, exponents - tops[:, None])
    return weighted, tops, bool(weighted[rows < FAINT].max(initial=0) < NEGLIGIBLE)
