"""Slabs: what becomes of a path that enters a range of battery levels.

A path enters a slab from below in a surplus state, or from above in a deficit state, and leaves
through the far side or back where it came. Thin slabs come from a matrix exponential, thick ones
from stacking, which adds and multiplies probabilities but never subtracts them. docs/accuracy.md
has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lolpkit.model.gth import Factors, Floats, product
from lolpkit.numeric.scaled import power_of_two

# The most jumps that any state may expect to make while crossing a thin slab.
THIN = 0.47

# Rounding errors grow by the number of times that a path bounces across an interface.
_TRAPPED = 1e-4

# The (7, 7) Padé approximant of exp: coefficients of 1, A², A⁴, A⁶ in its even and odd parts.
_PADE = np.array([[17297280, 1995840, 25200, 56], [8648640, 277200, 1512, 1]]) / 17297280


class Side(NamedTuple):
    """The fate of paths entering on one side. Rows are entry states, columns exit states."""

    through: Floats  # times 2**exponent, since it can vanish exponentially with the height
    exponent: int
    back: Floats
    time: Floats | None  # the mean time spent inside, if asked for

    @property
    def scale(self) -> float:
        return power_of_two(self.exponent)


class Slab(NamedTuple):
    height: float
    up: Side  # entering from below
    down: Side  # entering from above


def thin_slab(per_level: Floats, rising: int, height: float, pace: Floats | None) -> Slab:
    """The slab of a height that is thin for the generator ``per_level`` = |R|⁻¹Q.

    The first ``rising`` states have a surplus. ``pace`` is the time a state takes per unit level.
    """
    exits, time = pade_exits(per_level, rising, height, pace)
    np.maximum(exits, 0, out=exits)
    top, bottom = slice(rising), slice(rising, None)
    up, down = (
        Side(exits[own, own], 0, exits[own, other], None if time is None else time[own])
        for own, other in ((top, bottom), (bottom, top))
    )
    return Slab(height, up, down)


def pade_exits(
    per_level: Floats, rising: int, height: float, pace: Floats | None
) -> tuple[Floats, Floats | None]:
    """All exit probabilities as one matrix, and the mean times if ``pace`` is given."""
    n = len(per_level)
    signs = np.ones(n)
    signs[rising:] = -1
    step = per_level * (-height * signs)[:, None]

    # exp(step) = (even − odd)⁻¹(even + odd) carries exit probabilities across the slab. They are
    # known at the top for rising states and at the bottom for the others; solve for the rest.
    square = product(step, step)
    fourth = product(square, square)
    powers = np.array([square, fourth, product(fourth, square)]).reshape(3, -1)
    parts = product(_PADE[:, 1:], powers)
    parts[:, :: n + 1] += _PADE[:, :1]
    even, odd_factor = parts.reshape(2, n, n)
    odd = product(odd_factor, step)
    lu, swaps, _ = lapack.dgetrf((even * signs + odd).T, overwrite_a=True)
    exits = np.ascontiguousarray(lapack.dgetrs(lu, swaps, -2 * odd, trans=1)[0])
    exits.reshape(-1)[:: n + 1] += 1
    if pace is None:
        return exits, None
    return exits, lapack.dgetrs(lu, swaps, odd_factor.dot(2 * height * signs * pace), trans=1)[0]


def stack(lower: Slab, upper: Slab) -> tuple[Slab, int]:
    """One slab on top of another, and how many classes of states hardly escape the interface."""
    rising = len(lower.up.back)

    # From an upward crossing of the interface, a path bounces until it leaves at the top or bottom.
    bounces, ways_out = _bounces(lower, upper)
    ends = bounces.right(ways_out)
    from_below = product(lower.up.through, ends)
    from_interface = product(lower.down.back, ends)
    from_interface[:, rising:] += lower.down.through
    from_above = product(upper.down.through, from_interface)

    up_time = down_time = None
    times = lower.up.time, lower.down.time, upper.up.time, upper.down.time
    if not any(time is None for time in times):
        low_up, low_down, high_up, high_down = map(np.asarray, times)
        inside = bounces.right(high_up + upper.up.back.dot(low_down))
        up_time = low_up + lower.up.scale * lower.up.through.dot(inside)
        inside = low_down + lower.down.back.dot(inside)
        down_time = high_down + upper.down.scale * upper.down.through.dot(inside)

    up = _side(
        from_below[:, :rising],
        lower.up.exponent + upper.up.exponent,
        lower.up.back + lower.up.scale * lower.down.scale * from_below[:, rising:],
        up_time,
    )
    down = _side(
        from_above[:, rising:],
        lower.down.exponent + upper.down.exponent,
        upper.down.back + upper.down.scale * upper.up.scale * from_above[:, :rising],
        down_time,
    )
    trapped = sum(pivot < _TRAPPED for pivot in bounces.lu.diagonal().tolist())
    return Slab(lower.height + upper.height, up, down), trapped


def crossings(lower: Slab, upper: Slab, arriving: Floats) -> tuple[Floats, Floats]:
    """Upward and downward crossings of the interface by paths that first reach it from above."""
    upward = _bounces(lower, upper)[0].left(arriving.dot(lower.down.back))
    return upward, arriving + upward.dot(upper.up.back)


def _bounces(lower: Slab, upper: Slab) -> tuple[Factors, Floats]:
    """I − (one round trip from the interface), and the unscaled ways to leave during it."""
    ways_out = np.concatenate([upper.up.through, product(upper.up.back, lower.down.through)], 1)
    scales = np.empty(ways_out.shape[1])
    scales[: len(ways_out)], scales[len(ways_out) :] = upper.up.scale, lower.down.scale
    return Factors(product(upper.up.back, lower.down.back), ways_out.dot(scales)), ways_out


def _side(through: Floats, exponent: int, back: Floats, time: Floats | None) -> Side:
    """Make the rows sum to one again, and move a common power of two into the exponent."""
    passing = through.sum(axis=1)
    totals = (passing * power_of_two(exponent) + back.sum(axis=1))[:, None]
    shift = math.frexp(max(passing.tolist()))[1]
    return Side(through / (totals * 2.0**shift), exponent + shift, back / totals, time)
