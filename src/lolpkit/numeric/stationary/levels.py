"""The distribution of the charge, from the flux that crosses each level inside the battery.

If paths are fed in from above, that flux gives P(charge ≤ x), and if from below, P(charge > x). So
neither is found as a difference.
"""

import math
from itertools import islice

import numpy as np

from lolpkit.model.gth import Floats, product
from lolpkit.numeric.slabs.slab import Side, Slab, round_trips
from lolpkit.numeric.stationary.boundary import BoundarySolver, Masses

# So many halvings past a thin slab leave so few jumps that a Taylor series does not cancel.
_FINER = 4


def distribution(solver: BoundarySolver, height: float, levels: Floats, is_tail: bool) -> Floats:
    """Return P(charge ≤ level, state), or P(charge > level, state) if ``is_tail``.

    The result has shape (levels, states). Each level must be at least 0 and less than the height.
    """
    top = height if height < math.inf else max(levels.max(), solver.thin_height)
    halvings = solver.doublings(top) + _FINER
    rungs = list(islice(solver.rungs(math.ldexp(top, -halvings)), halvings + 1))

    # A flux enters the slab around each level: ``up`` at its bottom, and ``down`` at its top.
    unit = solver.flux.max()
    up = np.tile(solver.flux[solver.surplus] / unit, (len(levels), 1))
    down = np.tile(solver.flux[solver.deficit] / unit, (len(levels), 1))
    if is_tail:
        down[:] = 0
    else:
        up[:] = 0
    if top < height:
        _, down = _crossings(rungs[-1], solver.slab(math.inf), up, down)
    offsets = levels.copy()
    for half in reversed(rungs[:-1]):
        rising, falling = _crossings(half, half, up, down)
        is_above = offsets >= half.height
        up[is_above], down[~is_above] = rising[is_above], falling[~is_above]
        offsets[is_above] -= half.height

    flux = _inside(solver, rungs[0], up, down, offsets) * unit
    return np.array([solver.masses(solver.nonzero_rate, Masses(row, 0)).values for row in flux])


def _passed(flux: Floats, side: Side) -> Floats:
    """Return the flux that a side transmits, for each row of flux that enters it."""
    return product(flux * side.scales, side.transmission)


def _crossings(lower: Slab, upper: Slab, up: Floats, down: Floats) -> tuple[Floats, Floats]:
    """Return the flux up and the flux down across the interface between two slabs.

    ``up`` enters the bottom of the lower slab, and ``down`` enters the top of the upper one.
    """
    from_above = _passed(down, upper.down)
    first = _passed(up, lower.up) + product(from_above, lower.down.reflection)
    rising = round_trips(upper.up, lower.down).left(first.T).T
    return rising, from_above + product(rising, upper.up.reflection)


def _inside(
    solver: BoundarySolver, slab: Slab, up: Floats, down: Floats, offsets: Floats
) -> Floats:
    """Return the flux by state at each offset above the bottom of a very thin slab.

    It is carried from the nearer face by the Taylor series of its differential equation.
    """
    at_bottom = np.hstack([up, product(up, slab.up.reflection) + _passed(down, slab.down)])
    at_top = np.hstack([product(down, slab.down.reflection) + _passed(up, slab.up), down])
    is_low = offsets < slab.height / 2
    steps = np.where(is_low, offsets, offsets - slab.height)
    slope = solver.per_level * np.sign(solver.rounded.flows.stored[solver.nonzero_rate])
    total = np.where(is_low[:, None], at_bottom, at_top)
    term, rows, order = total.copy(), np.arange(len(total)), 0
    while rows.size:
        order += 1
        term = product(term * (steps[rows, None] / order), slope)
        total[rows] += term
        matters = (abs(term) > np.finfo(float).eps * abs(total[rows])).any(axis=1)
        term, rows = term[matters], rows[matters]
    return np.maximum(total, 0)
