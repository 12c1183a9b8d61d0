"""The foot of the ladder: a thin slab from a matrix exponential, and its first doublings.

A slab is *thin* if no state expects more than `THIN` jumps on its way across. While every
probability of transmission is large, a slab can be doubled in plain arithmetic, which is much
quicker than `lolpkit.numeric.slabs.slab.stack` with its safeguards.

References
----------
Padé approximants: Higham (2005), "The scaling and squaring method for the matrix exponential
revisited", SIAM Journal on Matrix Analysis and Applications 26(4).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lolpkit.model.gth import Floats, product, product_for
from lolpkit.numeric.slabs.slab import Side, Slab

# With more jumps across a thin slab than this, elimination exchanges rows and leaves rounding noise
# in tiny entries. That can split the nearly equal decay rates of a clock-like chain.
THIN = 2.0

# Plain elimination magnifies rounding errors by the number of times that a path bounces between two
# slabs, which is at most one over this.
_LEAST_ESCAPE = 1e-3

# The square of a probability this large is still far from underflow.
_LEAST_CHANCE = 1e-60

# A doubling at worst squares a probability of transmission, so this many doublings can be checked
# by that bound alone.
_UNCHECKED = 3


def pade_coefficients(degree: int) -> list[float]:
    """Return the coefficients of p, from x⁰ up, in the Padé approximant exp(x) ≈ p(x)/p(−x)."""
    return [math.comb(degree, k) / math.perm(2 * degree, k) for k in range(degree + 1)]


# The two rows are the coefficients of 1, A², …, A¹² in the even part and in the odd part over A.
_PADE = np.array(pade_coefficients(13)).reshape(7, 2).T
_PADE_GROUPS = np.concatenate([_PADE[:, 1:4], _PADE[:, 4:]])


class Exits(NamedTuple):
    """A slab's exit probabilities as plain floats. Rows are entry states and columns exit states.

    As in docs/methods/solver.md, t is transmission and r is reflection, of a path that enters
    upward (u) or downward (d). With p surplus states and m deficit states, the shapes of ``tu``,
    ``ru``, ``td`` and ``rd`` are (p, p), (p, m), (m, m) and (m, p).
    """

    tu: Floats
    ru: Floats
    td: Floats
    rd: Floats
    # These are the mean times spent inside by a path that enters upward, and downward.
    times: tuple[Floats, Floats] | None

    def upside_down(self) -> "Exits":
        """Return the same slab with the upward and downward directions exchanged."""
        times = None if self.times is None else (self.times[1], self.times[0])
        return Exits(self.td, self.rd, self.tu, self.ru, times)


def thin_exits(per_level: Floats, rising: int, height: float, pace: Floats | None = None) -> Exits:
    """Return the exit probabilities of a thin slab, from a Padé approximant of the exponential.

    ``per_level`` is the generator per unit of charge, |R|⁻¹Q, whose first ``rising`` states have a
    surplus. Given ``pace``, the time that each state takes to move the charge by one unit, the mean
    times spent inside are found too.
    """
    n = len(per_level)
    signs = np.ones(n)
    signs[rising:] = -1
    step = per_level * (-height * signs)[:, None]

    square = product(step, step)
    fourth = product(square, square)
    sixth = product(fourth, square)
    groups = product(_PADE_GROUPS, np.array([square, fourth, sixth]).reshape(3, -1))
    groups[:2, :: n + 1] += _PADE[:, :1]
    low, high = groups.reshape(2, 2 * n, n)
    even, odd_factor = (low + product(high, sixth)).reshape(2, n, n)
    odd = product(odd_factor, step)

    # exp(step) = (even − odd)⁻¹(even + odd) carries exit probabilities across the slab. They are
    # known at the top for rising states and at the bottom for the others; solve for the rest.
    inverse = _inverse(even * signs + odd)
    exits = product(inverse, -2 * odd)
    exits.reshape(-1)[:: n + 1] += 1
    np.maximum(exits, 0, out=exits)
    up, down = slice(rising), slice(rising, None)
    times = None
    if pace is not None:
        sojourns = inverse.dot(odd_factor.dot((2 * height * signs * pace.T).T))
        times = sojourns[up], sojourns[down]
    return Exits(exits[up, up], exits[up, down], exits[down, down], exits[down, up], times)


def plain_doublings(exits: Exits) -> Iterator[Exits]:
    """Yield the exits of the slab, of its double and so on, while no safeguard is needed."""
    tu, ru, td, rd, times = exits
    if len(td) < len(tu):  # Upside down, the matrix to invert is the smaller one.
        yield from map(Exits.upside_down, plain_doublings(exits.upside_down()))
        return
    identity, dot = np.eye(len(tu)), product_for(td)
    while True:
        (tu, ru, up), (td, rd, down) = _summing_to_one(tu, ru), _summing_to_one(td, rd)
        low, high = sorted((up, down))
        yield Exits(tu, ru, td, rd, times)
        if not (high > _LEAST_ESCAPE and low > _LEAST_CHANCE):
            return
        for doubling in range(1, _UNCHECKED + 1):
            bounces = _inverse(identity - dot(ru, rd))
            if times is not None:
                rising, falling = times
                onward = bounces.dot(rising + ru.dot(falling))
                times = rising + tu.dot(onward), falling + td.dot(falling + rd.dot(onward))
            to_top, to_bottom = dot(bounces, tu), dot(bounces, dot(ru, td))
            turning = dot(td, rd)
            ru, tu = ru + dot(tu, to_bottom), dot(tu, to_top)
            rd, td = rd + dot(turning, to_top), dot(td, td) + dot(turning, to_bottom)
            low, high = low**2, high**2
            if doubling == _UNCHECKED or not (high > _LEAST_ESCAPE and low > _LEAST_CHANCE):
                break
            yield Exits(tu, ru, td, rd, times)


def _summing_to_one(transmission: Floats, reflection: Floats) -> tuple[Floats, Floats, float]:
    """Return both matrices scaled so that their rows together sum to 1, and the least transmission.

    The third result is the least row sum of ``transmission`` before scaling.
    """
    passing = np.add.reduce(transmission, 1)
    totals = (passing + np.add.reduce(reflection, 1))[:, None]
    return transmission / totals, reflection / totals, min(passing.tolist())


def _inverse(matrix: Floats) -> Floats:
    """Return the inverse of a matrix, which may be overwritten."""
    lu, swaps, _ = lapack.dgetrf(matrix.T, True)
    return lapack.dgetri(lu, swaps, 64 * len(lu), True)[0].T


def as_slab(height: float, exits: Exits) -> Slab:
    """Return the `Slab` of this height that has these exit probabilities."""
    up, down = exits.times or (None, None)
    return Slab(
        height, Side.unscaled(exits.tu, exits.ru, up), Side.unscaled(exits.td, exits.rd, down)
    )
