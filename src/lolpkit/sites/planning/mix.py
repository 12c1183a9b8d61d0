"""Search for the best scales of several sources, given the battery that each mix needs.

A mix is an array with a scale for each source. Its total is the weighted sum of the scales, which
is a cost or a mean power. The battery needed is infinite where generation falls short, and is only
roughly smooth. So the search uses no derivatives: it is a pattern search (Hooke and Jeeves, 1961,
"Direct Search" Solution of Numerical and Statistical Problems), which tries steps along a few
directions and halves the step when none helps.
"""

from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple, TypeAlias

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.support.bisection import bisect

# This maps scales and a ceiling to the capacity needed, or to infinity if that is above the
# ceiling.
Need: TypeAlias = Callable[[Floats, float], float]

# Steps are shares of the whole generation. Near the best mix, the cost varies as their square.
_FIRST_STEP, _LAST_STEP = 0.25, 0.01

NEARBY = (0.5, 0.75, 1.25, 1.5)  # A plan also shows these multiples of each source's best scale.

_GAIN = 1e-4  # A step must save at least this share of the cost.
_MOST_DOUBLINGS = 200.0


class MixSpace(NamedTuple):
    """The bounds on each source's scale, and the weights that give a mix's total."""

    low: Floats
    high: Floats
    weights: Floats

    def resized(self, scales: Floats, total: float) -> Floats:
        """Return the mix of this total whose proportions are nearest to those of ``scales``."""
        shape = scales + 1e-9 * total / np.where(self.weights > 0, self.weights, np.inf)

        def doubled(times: float) -> Floats:
            return np.clip(2**times * shape, self.low, self.high)

        most = _MOST_DOUBLINGS
        mix = doubled(
            bisect(lambda x: self.weights.dot(doubled(x)) >= total, most, -most, absolute=1e-16)
        )
        return np.where(mix * self.weights < 1e-6 * total, self.low, mix)

    def moves(self, keep_total: bool) -> list[Floats]:
        """Return the directions to search, each of which moves one unit of the total.

        They trade one free source for another and, unless ``keep_total``, also change each one
        alone.
        """
        free = np.flatnonzero(self.low < self.high)
        units = [np.eye(len(self.low))[i] / self.weights[i] for i in free]
        trades = [more - less for more, less in permutations(units, 2)]
        return trades if keep_total else [*units, *(-unit for unit in units), *trades]

    def step(self, scales: Floats, move: Floats) -> Floats:
        """Return the scales after as much of the move as stays within the bounds."""
        moving = move != 0
        room = (np.where(move > 0, self.high, self.low) - scales)[moving] / move[moving]
        moved = scales + room.min(initial=1.0) * move
        is_at_low = moved - self.low < 1e-12 * scales  # This allows for rounding.
        return np.where(is_at_low, self.low, np.minimum(moved, self.high))


def descend(
    space: MixSpace, need: Need, scales: Floats, battery_price: float | None = None
) -> tuple[Floats, float]:
    """Return the cheapest mix that a pattern search finds from ``scales``, and its capacity.

    With no ``battery_price``, return the mix of the same total that needs the least battery.
    """
    # Steps are shares of the cost, so they would never reach a mix that costs nothing.
    if battery_price is not None and need(space.low, 0.0) == 0:
        return space.low, 0.0
    capacity, share = need(scales, np.inf), _FIRST_STEP
    moves = space.moves(keep_total=battery_price is None)
    while moves and share > _LAST_STEP:
        measure = space.weights.dot(scales) + (battery_price or 0) * min(capacity, 1e300) / 2
        for k, move in enumerate(moves):
            trial = space.step(scales, share * measure * move)
            ceiling = capacity * (1 - _GAIN)
            if battery_price is not None:
                ceiling -= (space.weights.dot(trial - scales) + _GAIN * measure) / battery_price
            if (trial != scales).any() and ceiling > 0 and (found := need(trial, ceiling)) < np.inf:
                scales, capacity = trial, found
                moves.insert(0, moves.pop(k))  # A move that helped is likely to help again.
                break
        else:
            share /= 2
    return scales, capacity


def frontier_mixes(
    space: MixSpace, search: Callable[[Floats], Need], start: Floats, totals: Floats
) -> list[Floats]:
    """Return the mix that needs the least battery at each distinct total, in rising order.

    Totals are first clipped to the bounds. ``search`` gives the `Need` to use near a mix. Each
    search begins where its neighbour's ended.
    """
    free = space.low < space.high
    least = space.weights.dot(space.low)
    most = space.weights.dot(np.where(free, space.high, space.low))
    totals, middle = np.unique(np.clip(totals, least, most)), space.weights.dot(start)
    mixes = {}
    for side in (totals[totals >= middle], totals[totals < middle][::-1]):
        scales = start
        for total in side:
            scales = mixes[total] = descend(space, search(scales), space.resized(scales, total))[0]
    return [mixes[total] for total in totals]


def changed(space: MixSpace, scales: Floats, k: int, typical: float) -> list[Floats]:
    """Return variations of a mix in which only source ``k`` is changed, by the factors in `NEARBY`.

    A source whose scale is 0 is tried at about a tenth of the total or, if the total is 0 too, a
    tenth of the scale ``typical``.
    """
    whole = space.weights.dot(scales) / space.weights[k] or typical
    values = np.multiply(NEARBY, scales[k] or 0.1 * whole)
    values = np.unique(np.clip(values, space.low[k], space.high[k]))
    return [np.where(np.arange(len(scales)) == k, x, scales) for x in values if x != scales[k]]
