"""What becomes of a path that enters a cell of constant rates, from the plain solver's slabs."""

import math

import numpy as np

from lolpkit.model.crossings import REWARDS, Cell, Passage
from lolpkit.model.gth import Floats
from lolpkit.model.layers import Layer, with_both_signs
from lolpkit.numeric.slabs.ladder import IllConditioned, Ladder
from lolpkit.numeric.slabs.slab import HARMLESS, Side, Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.numeric.stationary.layered.blocks import Block

_TIME, _CHARGE = REWARDS.index("time"), REWARDS.index("mean_charge")

# A block has one exponent, so its rows may differ by only so many binary places.
_WIDEST = 400

# In a slab so many halvings thinner than a thin one, the charge may be taken to be at its middle.
_FINER = 20


def ladder_of(layer: Layer) -> Ladder:
    """Return the layer's ladder, with an unused state added if all its rates have one sign."""
    solver = BoundarySolver(layer.plant)
    if solver.is_static:
        return Ladder(*with_both_signs(solver.rounded.jumps, solver.rounded.flows.stored))
    return solver


def passages(
    cell: Cell, rewards: Floats, with_charge: bool
) -> tuple[Passage[Block], Passage[Block]]:
    """Return the cell's `Passage` for a path that enters upward, and for one that enters downward.

    ``rewards`` holds rates, with shape (states, kinds). The integral of the charge is accumulated
    only if ``with_charge``, because it takes further doublings.
    """
    ladder, n = ladder_of(cell.layer), len(rewards)
    ladder.earn(np.vstack([rewards, 0 * rewards[0]]))
    height = float(cell.high - cell.low)
    if with_charge:
        halvings = ladder.doublings(height) + _FINER
        slab = next(ladder.rungs(math.ldexp(height, -halvings), timed=True))
        slab = _raised(slab, slab.height / 2)
        for _ in range(halvings):
            slab = ladder.stack(slab, _raised(slab, slab.height))
        slab = _raised(slab, float(cell.low))
    else:
        slab = next(ladder.rungs(height, timed=True))

    def passage(side: Side, onward: np.ndarray, backward: np.ndarray) -> Passage[Block]:
        if (onward < n).any() and (side.underflow_bound > HARMLESS or side.shifts.min() < -_WIDEST):
            raise IllConditioned
        transmission, reflection = np.zeros((2, n + 1, n + 1))
        transmission[np.ix_(onward, onward)] = np.ldexp(side.transmission, side.shifts[:, None])
        reflection[np.ix_(onward, backward)] = side.reflection
        earned = np.zeros((n + 1, rewards.shape[1]))
        earned[onward] = np.maximum(np.asarray(side.time), 0)
        return Passage(
            Block.of(transmission[:n, :n].copy(), side.exponent),
            Block.of(reflection[:n, :n].copy()),
            Block.of(earned[:n]),
        )

    rising, falling = ladder.surplus, ladder.deficit
    return passage(slab.up, rising, falling), passage(slab.down, falling, rising)


def _raised(slab: Slab, by: float) -> Slab:
    """Return the slab moved up by this much, which adds to the integral of the charge within it."""

    def raised(side: Side) -> Side:
        rewards = np.array(side.time)
        rewards[:, _CHARGE] += by * rewards[:, _TIME]
        return side._replace(time=rewards)

    return Slab(slab.height, raised(slab.up), raised(slab.down))
