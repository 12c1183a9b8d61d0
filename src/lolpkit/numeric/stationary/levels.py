"""The distribution of the charge, from the flux that crosses each level inside the battery.

If paths are fed in from above, that flux gives P(charge ≤ x), and if from below, P(charge > x). So
neither is found as a difference. The density comes from the paths that really leave the two ends,
and the moments are integrals of P(charge > x).
"""

import math
from itertools import islice

import numpy as np
from numpy.polynomial.legendre import leggauss

from lolpkit.model.gth import Floats, product
from lolpkit.numeric.slabs.ladder import Ladder
from lolpkit.numeric.slabs.slab import FAINT, Side, Slab, round_trips
from lolpkit.numeric.stationary.boundary import BoundarySolver

# So many halvings past a thin slab leave so few jumps that a Taylor series does not cancel.
_FINER = 4

# A level that is reached with a probability under 2 to this power adds nothing to any moment.
_UNREACHED = -1100

# Gauss's rule needs so many points for the flux across a very thin slab, besides those for a power.
_POINTS = 7


def distribution(solver: BoundarySolver, height: float, levels: Floats, is_tail: bool) -> Floats:
    """Return P(charge ≤ level, state), or P(charge > level, state) if ``is_tail``.

    The result has shape (levels, states). Each level must be at least 0 and less than the height.
    """
    states = solver.surplus if is_tail else solver.deficit
    fed = np.zeros(len(solver.flux))
    fed[states] = solver.flux[states]
    return _in_battery(solver, height, levels, fed)


def density(solver: BoundarySolver, height: float, levels: Floats, resting: Floats) -> Floats:
    """Return the density of the charge, of shape (levels, states), at levels from 0 to the height.

    ``resting`` holds the masses at empty in the deficit states, and at full in the surplus states.
    """
    return _in_battery(solver, height, levels, _departures(solver, resting))


def log_moment(solver: BoundarySolver, height: float, order: int) -> float:
    """Return ln E[chargeᵏ] = ln ∫k·xᵏ⁻¹·P(charge > x) dx, for an order k of at least 1.

    The height must be positive, and finite unless the drift is negative.
    """
    if solver.rounded.drift < 0:
        for slab in solver.rungs(solver.thin_height):
            if slab.height >= height or slab.up.exponent < _UNREACHED:
                height = min(height, slab.height)
                break
    fed = solver.flux * (solver.rounded.flows.stored > 0)
    mean = mean_power(solver, 0.0, height, fed, order - 1)
    if not mean > FAINT:
        raise solver.out_of_range()
    return math.log(order * mean) + order * math.log(height)


def mean_power(ladder: Ladder, low: float, high: float, fed: Floats, power: int) -> float:
    """Return the mean of (x / high)**power times the total `occupation`, for x from low to high."""
    rungs, size = _halvings(ladder, high - low), power + 1
    up, down, unit = _feeds(ladder, fed, _binomials(size, low / high)[:, 0])
    # Row j is the mean, over the slabs of one height, of their flux times (bottom / high)ʲ.
    for half in reversed(rungs[:-1]):
        rising, falling = _crossings(half, half, up, down)
        raised = _binomials(size, half.height / high)
        up, down = (up + raised.dot(rising)) / 2, (falling + raised.dot(down)) / 2

    points, weights = leggauss(size // 2 + _POINTS)
    offsets = (points + 1) / 2 * rungs[0].height
    powers = np.array([_binomials(size, offset / high)[-1] for offset in offsets])
    flux = _inside(ladder, rungs[0], powers.dot(up), powers.dot(down), offsets)
    return float(weights.dot(flux).dot(ladder.pace) / 2 * unit)


def occupation(
    ladder: Ladder, height: float, levels: Floats, fed: Floats, above: Slab | None = None
) -> Floats:
    """Return the density, by level and state, of paths that enter a slab with the flux ``fed``.

    They enter at the bottom in the surplus states, and at the top in the deficit states. If a slab
    ``above`` is given, it lies on this one, and the top is its top.
    """
    rungs = _halvings(ladder, height)
    # A flux enters the slab around each level: ``up`` at its bottom, and ``down`` at its top.
    up, down, unit = _feeds(ladder, fed, np.ones(len(levels)))
    if above:
        _, down = _crossings(rungs[-1], above, up, down)
    offsets = levels.copy()
    for half in reversed(rungs[:-1]):
        rising, falling = _crossings(half, half, up, down)
        is_above = offsets >= half.height
        up[is_above], down[~is_above] = rising[is_above], falling[~is_above]
        offsets[is_above] -= half.height

    rows = np.zeros((len(levels), len(ladder.nonzero_rate) + len(ladder.zero_rate)))
    moving = _inside(ladder, rungs[0], up, down, offsets) * unit / ladder.speeds
    rows[:, ladder.nonzero_rate], rows[:, ladder.zero_rate] = moving, moving.dot(ladder.pauses)
    return rows


def _in_battery(solver: BoundarySolver, height: float, levels: Floats, fed: Floats) -> Floats:
    """Return the `occupation` of a whole battery, whose height may be infinite."""
    if height < math.inf:
        return occupation(solver, height, levels, fed)
    top = max(levels.max(), solver.thin_height)
    return occupation(solver, top, levels, fed, solver.slab(math.inf))


def _departures(ladder: Ladder, resting: Floats) -> Floats:
    """Return the flux with which the masses at the ends jump to a state of the other sign."""
    rising, flux = len(ladder.surplus), resting[ladder.nonzero_rate] * ladder.speeds
    fed = np.zeros(len(resting))
    fed[ladder.surplus] = flux[rising:].dot(ladder.per_level[rising:, :rising])
    fed[ladder.deficit] = flux[:rising].dot(ladder.per_level[:rising, rising:])
    return fed


def _feeds(ladder: Ladder, fed: Floats, factors: Floats) -> tuple[Floats, Floats, float]:
    """Return the flux fed upward and downward, with a row for each factor, and the unit of both."""
    unit = float(fed.max()) or 1.0
    flux = np.outer(factors, np.append(fed, 0) / unit)  # A layer's ladder may have an unused state.
    return flux[:, ladder.surplus], flux[:, ladder.deficit], unit


def _binomials(size: int, shift: float) -> Floats:
    """Return the matrix that turns the first ``size`` powers of x into those of x + shift."""
    powers = range(size)
    return np.array([[math.comb(j, i) * shift ** max(j - i, 0) for i in powers] for j in powers])


def _halvings(ladder: Ladder, height: float) -> list[Slab]:
    """Return the rungs from a very thin slab up to the one of this height."""
    halvings = ladder.doublings(height) + _FINER
    return list(islice(ladder.rungs(math.ldexp(height, -halvings)), halvings + 1))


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


def _inside(ladder: Ladder, slab: Slab, up: Floats, down: Floats, offsets: Floats) -> Floats:
    """Return the flux by state at each offset above the bottom of a very thin slab.

    It is carried from the nearer face by the Taylor series of its differential equation.
    """
    at_bottom = np.hstack([up, product(up, slab.up.reflection) + _passed(down, slab.down)])
    at_top = np.hstack([product(down, slab.down.reflection) + _passed(up, slab.up), down])
    is_low = offsets < slab.height / 2
    steps = np.where(is_low, offsets, offsets - slab.height)
    slope = ladder.per_level * np.repeat([1, -1], [len(ladder.surplus), len(ladder.deficit)])
    total = np.where(is_low[:, None], at_bottom, at_top)
    term, rows, order = total.copy(), np.arange(len(total)), 0
    while rows.size:
        order += 1
        term = product(term * (steps[rows, None] / order), slope)
        total[rows] += term
        matters = (abs(term) > np.finfo(float).eps * abs(total[rows])).any(axis=1)
        term, rows = term[matters], rows[matters]
    return np.maximum(total, 0)
