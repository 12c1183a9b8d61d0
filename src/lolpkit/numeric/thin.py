"""The foot of the ladder: a thin slab from a matrix exponential, and its first doublings."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from lolpkit.model.gth import Floats, product
from lolpkit.numeric.slab import Side, Slab

# The most jumps that any state may expect on its way across a thin slab. The exponent's eigenvalues
# then lie in a disc on which the approximant below misses every decaying mode by under 2e-14.
THIN = 4.0

# Plain elimination loses as many digits as a path makes bounces, which is at most one over this.
_LEAST_ESCAPE = 1e-3

# The square of a chance this large is still far from underflow.
_LEAST_CHANCE = 1e-60

# The (13, 13) Padé approximant of exp: coefficients of 1, A², …, A¹² in its even and odd parts.
_PADE = np.array([math.comb(13, k) / math.perm(26, k) for k in range(14)]).reshape(7, 2).T
_PADE_GROUPS = np.concatenate([_PADE[:, 1:4], _PADE[:, 4:]])


# Rows are entry states and columns exit states: up through, up back, down through, down back.
Exits: TypeAlias = tuple[Floats, Floats, Floats, Floats]


def thin_exits(
    per_level: Floats, rising: int, height: float, pace: Floats | None = None
) -> tuple[Exits, Floats | None]:
    """The exits of a slab that is thin for the generator ``per_level`` = |R|⁻¹Q.

    The first ``rising`` states have a surplus. Given ``pace``, the time that each state takes for
    a unit of level, the mean times spent inside are found too.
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
    blocks = exits[up, up], exits[up, down], exits[down, down], exits[down, up]
    if pace is None:
        return blocks, None
    return blocks, inverse.dot(odd_factor.dot(2 * height * signs * pace))


def plain_doublings(exits: Exits) -> Iterator[Exits]:
    """The exits of the slab, its double and so on, for as long as no safeguard is needed.

    The names are those of docs/accuracy.md: t for through, r for back, u for up and d for down.
    """
    tu, ru, td, rd = exits
    if len(td) < len(tu):  # upside down, the matrix to invert is the smaller one
        yield from ((*way[2:], *way[:2]) for way in plain_doublings((td, rd, tu, ru)))
        return
    identity = np.eye(len(tu))
    while True:
        (tu, ru, up), (td, rd, down) = _summing_to_one(tu, ru), _summing_to_one(td, rd)
        low, high = sorted((up, down))
        yield tu, ru, td, rd
        if not (high > _LEAST_ESCAPE and low > _LEAST_CHANCE):
            return
        # A doubling at worst squares a chance of passing, so up to three go by without a new look.
        for left in (2, 1, 0):
            bounces = _inverse(identity - product(ru, rd))
            to_top, to_bottom = product(bounces, tu), product(bounces, product(ru, td))
            ru, tu = ru + product(tu, to_bottom), product(tu, to_top)
            rd, td = (
                rd + product(td, product(rd, to_top)),
                product(td, td + product(rd, to_bottom)),
            )
            low, high = low**2, high**2
            if not (left and high > _LEAST_ESCAPE and low > _LEAST_CHANCE):
                break
            yield tu, ru, td, rd


def _summing_to_one(through: Floats, back: Floats) -> tuple[Floats, Floats, float]:
    """Also the least chance of passing."""
    passing = through.sum(axis=1, keepdims=True)
    totals = passing + back.sum(axis=1, keepdims=True)
    return through / totals, back / totals, min(passing.flat)


def _inverse(matrix: Floats) -> Floats:
    lu, swaps, _ = lapack.dgetrf(matrix.T, True)
    return lapack.dgetri(lu, swaps, 64 * len(lu), True)[0].T


def as_slab(height: float, exits: Exits, time: Floats | None = None) -> Slab:
    rising = len(exits[0])
    up, down = (None, None) if time is None else (time[:rising], time[rising:])
    return Slab(height, Side.unscaled(*exits[:2], up), Side.unscaled(*exits[2:], down))
