"""Compute a metric at many heights of the battery, for the cost of a few solves.

Two slabs that are at hand give the metric at the sum of their heights, for an eighth of the cost of
stacking them. Such heights are the *nodes* of an interpolation of ln(metric) against ln(height), in
which a sum of exponentials is very smooth.
"""

import math
from contextlib import suppress
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.scaled import LARGEST, Scaled
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver, LinearFunctional
from lolpkit.support.errors import AccuracyError

# A height's polynomial passes through this many nodes on each side of it. There are six an octave.
_SIDE = 8

# Polynomials of lower degree may differ by this much for a unit of ln(metric), which is 1/50 of the
# documented accuracy.
_AGREEMENT = 2e-12

# One curve spans at most this ratio of heights, since all of its slabs are held in memory.
_WIDEST = 4096

# Heights count as evenly spaced if they miss that by no more than `numpy.linspace` can.
_EVEN = 1e-15


class _Node(NamedTuple):
    """A node of the interpolation: a height, ln(metric) there, and the slabs that add up to it."""

    height: float
    log: float
    slabs: tuple[Slab, ...]


def is_even(heights: list[float]) -> bool:
    """Return whether the rising heights are evenly spaced, to within rounding."""
    ideal = np.linspace(heights[0], heights[-1], len(heights))
    return bool((abs(ideal - heights) <= _EVEN * ideal).all())


def by_steps(
    solver: BoundarySolver, functional: LinearFunctional, heights: list[float]
) -> dict[float, Scaled]:
    """Return the metric by height, for rising, evenly spaced heights, by repeated stacking."""
    slab, gap = solver.slab(heights[0]), (heights[-1] - heights[0]) / (len(heights) - 1)
    step = slab if math.isclose(gap, slab.height, rel_tol=_EVEN) else solver.slab(gap)
    found = {heights[0]: functional.of(solver.empty(slab))}
    for height in heights[1:]:
        slab = solver.stack(slab, step)
        found[height] = functional.of(solver.empty(slab))
    return found


def by_interpolation(
    solver: BoundarySolver, functional: LinearFunctional, heights: list[float]
) -> dict[float, Scaled]:
    """Return the interpolated metric by height, for rising heights.

    A height is left out if its error may be too large, or if too few others are near it.
    """
    found: dict[float, Scaled] = {}
    left = np.array([h for h in heights if 1 / LARGEST < h < LARGEST])
    while left.size:
        near, left = np.split(left, [left.searchsorted(_WIDEST * left[0])])
        # The nodes reach past the heights, so they may fail where a single solve would not.
        with suppress(AccuracyError):
            logs = _log_curve(solver, functional.weights, near) if len(near) > 2 else {}
            found |= {h: functional.fixed.plus(Scaled.from_log(log)) for h, log in logs.items()}
    return found


def _log_curve(solver: BoundarySolver, weights: Floats, heights: Floats) -> dict[float, float]:
    """Return ln(weights·P(empty, state)) by height, for the heights that interpolate accurately."""

    def node(*slabs: Slab) -> _Node:
        height = sum(slab.height for slab in slabs)
        return _Node(height, solver.empty(*slabs).total(weights).log, slabs)

    # The two ladders are √2 apart, so no ripple in the metric can be in step with both.
    start, octaves = heights[0] / 64, math.ceil(math.log2(heights[-1] / heights[0]) + 7.5)
    ladders = [list(islice(solver.rungs(k * start), octaves)) for k in (1, math.sqrt(2))]
    nodes = [
        node(rungs[k], *extra)
        for rungs in ladders
        for k in range(4, octaves)
        for extra in ([], [rungs[k - 3]], [rungs[k - 2]])
    ]
    pool = sorted((*ladders[0], *ladders[1]), key=attrgetter("height"))
    found: dict[float, float] = {}
    while True:
        nodes.sort(key=attrgetter("height"))
        positions, logs = np.array([each[:2] for each in nodes]).T
        stencils = positions.searchsorted(heights)[:, None] + np.arange(-_SIDE, _SIDE)
        values, errors = _interpolate(
            np.log(positions[stencils] / heights[:, None]), logs[stencils]
        )
        is_sure = errors < _AGREEMENT * np.maximum(1, abs(values))
        found |= zip(heights[is_sure].tolist(), values[is_sure].tolist(), strict=True)
        heights = heights[~is_sure]

        # Where the metric bends sharply, put nodes between the nodes, if that beats solving.
        rough = np.unique(stencils[~is_sure, _SIDE // 2 - 1 : -_SIDE // 2]).tolist()
        splits = [(nodes[k], _parts(pool, positions[k + 1] - positions[k])) for k in rough]
        splits = [(low, parts) for low, parts in splits if parts]
        if not 0 < 2 * len(splits) < sum(map(solver.doublings, heights)):
            return found
        for low, parts in splits:
            base = solver.stack(*low.slabs) if len(low.slabs) == 2 else low.slabs[0]
            nodes += [node(base, part) for part in parts]


def _parts(pool: list[Slab], gap: float) -> list[Slab]:
    """Return two slabs of about 1/3 and 2/3 of the gap, or none if the pool has none so thin."""
    fitting = [slab for slab in pool if 0.28 * gap < slab.height < 0.8 * gap]
    return [fitting[0], fitting[-1]] if len(fitting) > 2 else []


def _interpolate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the value at x = 0 of the polynomial through each row's points, and its likely error.

    The values come from Neville's scheme. The error is how far the next two lower degrees differ.
    """
    middle = y[:, _SIDE]
    tableau = [y - middle[:, None]]
    for degree in range(1, 2 * _SIDE):
        left, right, last = x[:, :-degree], x[:, degree:], tableau[-1]
        tableau.append((right * last[:, :-1] - left * last[:, 1:]) / (right - left))
    rivals = np.column_stack([tableau[-2], tableau[-3][:, 1]])
    return middle + tableau[-1][:, 0], abs(rivals - tableau[-1]).max(axis=1)
