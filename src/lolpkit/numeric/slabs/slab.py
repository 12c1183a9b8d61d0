"""Slabs, and how two are stacked: the core of the adding-doubling method.

A *slab* is a range of charge. A path enters it from below in a surplus state, or from above in a
deficit state. The path is then *transmitted* to the far side, or *reflected* back to where it came
from. Thin slabs come from a matrix exponential, and thick ones from stacking, which adds and
multiplies probabilities but never subtracts them. docs/methods/solver.md has the derivation.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Factors, Floats, product
from lolpkit.numeric.slabs.scaled import LOWEST, power_of_two

Shifts: TypeAlias = NDArray[np.int32]

# Rounding errors grow by the number of times that a path bounces across an interface, which is
# about one over a pivot. A smaller pivot than this shows a class of states that is trapped there.
_TRAPPED = 1e-4

# A probability this small may have lost terms to underflow. It may make up only a negligible share
# of a result.
FAINT = 1e-250
NEGLIGIBLE = 1e-14

# A row that underflow may have spoilt is harmless if it cannot change a result by this share.
HARMLESS = 1e-30

# This factor allows for paths that cross an interface more often than those that were counted.
_SLACK = 1000

# Rows whose shifts differ by less than this can be mixed as plain floats.
_NARROW = 100

# Rows are clamped to within this many binary places of the largest, so that shifts cannot overflow.
_DEEPEST = -(2**29)


class Side(NamedTuple):
    """The transmission and reflection of the paths that enter a slab on one side.

    Transmission can vanish exponentially with the height, and in a large fleet it differs between
    entry states by more than the range of a float. So it is stored with binary exponents. Below, k
    states enter on this side and l on the other.

    Attributes
    ----------
    transmission : ndarray, shape (k, k)
        Entry (i, j), times 2**(exponent + shifts[i]), is the probability that a path which enters
        in state i leaves on the far side in state j.
    exponent : int
        The binary exponent that all rows of ``transmission`` share.
    shifts : ndarray, shape (k,)
        The further exponent of each row. None is positive.
    reflection : ndarray, shape (k, l)
        Entry (i, j) is the probability that the path leaves where it entered, in state j.
    time : ndarray of shape (k,) or (k, kinds), or None
        The mean time spent inside, or the mean rewards earned there, if they were asked for.
    underflow_bound : float
        A bound on the error that underflow has caused in any row, divided by 2**exponent.
    """

    transmission: Floats
    exponent: int
    shifts: Shifts
    reflection: Floats
    time: Floats | None = None
    underflow_bound: float = 0.0

    @staticmethod
    def unscaled(transmission: Floats, reflection: Floats, time: Floats | None = None) -> "Side":
        """Return the side that has these plain probabilities, with all exponents zero."""
        return Side(transmission, 0, np.zeros(len(transmission), np.int32), reflection, time)

    @property
    def scales(self) -> Floats:
        """The factor for each row of ``transmission``, or 0 where it underflows."""
        return np.ldexp(power_of_two(self.exponent), self.shifts)

    @property
    def passing(self) -> Floats:
        """The total probability of transmission from each entry state, or 0 where it underflows."""
        return self.scales * self.transmission.sum(axis=1)


class Slab(NamedTuple):
    """A range of charge: its height, and the fate of the paths that enter it on each side."""

    height: float
    up: Side  # These paths enter from below, in a surplus state.
    down: Side  # These paths enter from above, in a deficit state.


def stack(lower: Slab, upper: Slab) -> tuple[Slab, int]:
    """Return the slab made of ``upper`` on top of ``lower``, by Redheffer's star product.

    This is the adding step of the adding-doubling method, and stacking a slab on itself is the
    doubling step. Write T for transmission and R for reflection of a path that enters upward (u) or
    downward (d), a for the lower slab and b for the upper. Then::

        W  = (I − Ru_b Rd_a)⁻¹
        Tu = Tu_a W Tu_b                      Ru = Ru_a + Tu_a W Ru_b Td_a
        Td = Td_b (I + Rd_a W Ru_b) Td_a      Rd = Rd_b + Td_b Rd_a W Tu_b

    W counts the round trips across the interface. It is applied by GTH elimination, so nothing is
    subtracted, and even tiny entries keep a small relative error.

    Parameters
    ----------
    lower, upper : Slab
        Slabs of one chain, with p surplus states and m deficit states. In each, ``up.transmission``
        has shape (p, p), ``up.reflection`` (p, m), ``down.transmission`` (m, m) and
        ``down.reflection`` (m, p).

    Returns
    -------
    slab : Slab
        Its height is the sum of the two, and its arrays have the same shapes. It carries mean
        times if both slabs do.
    trapped : int
        How many classes of states hardly ever escape the interface. Each magnifies rounding errors.

    References
    ----------
    Redheffer (1962), "On the relation of transmission-line theory to scattering and transfer",
    Journal of Mathematics and Physics 41.
    Hansen and Travis (1974), "Light scattering in planetary atmospheres", Space Science Reviews 16.
    """
    rising = len(lower.up.reflection)
    below, above = slice(rising), slice(rising, None)

    # Count how often a path crosses the interface in each state, given that it gets as far as that.
    # ``upward`` has shape (p + m, p) and ``downward`` (p + m, m), with a row for each entry state.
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
    """Return the LU factors of I − (reflection by ``ahead``)·(reflection by ``behind``).

    The two sides face each other across an interface. The inverse of that matrix holds the mean
    number of entries into ``ahead`` in each state, counting the first.
    """
    escape = ahead.passing + ahead.reflection.dot(behind.passing)
    return Factors(product(ahead.reflection, behind.reflection), escape)


def _side(entry: Side, onward: Floats, far: Side, returning: Floats, near: Side) -> Side:
    """Return one side of a stack of two slabs, from the mean crossings of their interface.

    A path enters the near slab by ``entry``. It then enters the far slab, by ``far``, ``onward``
    times, and re-enters the near slab, by ``near``, ``returning`` times. Both counts have a row for
    each entry state, which is still to be multiplied by ``entry.scales``.
    """
    scales = entry.scales
    reflection = entry.reflection
    if entry.exponent + near.exponent > LOWEST // 2:  # Otherwise no path gets there and back.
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
    if underflow_bound:  # Every crossing can repeat an error.
        crossings = max(float(onward.sum(axis=1).max()), 1.0)
        underflow_bound = min(
            underflow_bound * _SLACK * crossings / max(power_of_two(top), FAINT), 1.0
        )
    return Side(transmission, exponent, shifts, reflection / totals[:, None], time, underflow_bound)


def rescaled(rows: Floats, shifts: Shifts) -> tuple[Floats, Shifts, bool]:
    """Multiply column j by 2**shifts[j], and take a power of two out of each row.

    Return the new rows, the exponent taken out of each, and whether the result is sound. It is not
    sound if an entry that was close to underflow has become large enough to matter.
    """
    if min(shifts.tolist()) > -_NARROW:
        return rows * np.ldexp(1.0, shifts), np.zeros(len(rows), np.int32), True
    mantissas, exponents = np.frexp(rows)
    exponents = np.where(rows > 0, exponents + shifts, 2 * _DEEPEST)
    tops = exponents.max(axis=1)
    weighted = np.ldexp(mantissas, exponents - tops[:, None])
    return weighted, tops, bool(weighted[rows < FAINT].max(initial=0) < NEGLIGIBLE)
