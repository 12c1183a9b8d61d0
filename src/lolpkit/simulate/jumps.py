"""A chain's jumps, laid out for sampling in constant time by Walker's alias method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled


class JumpTable(NamedTuple):
    """To leave state i, draw slot + rest uniformly from [first[i], first[i + 1]), slot whole.

    The next state is targets[slot, 0] if rest < keep[slot], and otherwise targets[slot, 1].
    """

    leaving: Floats
    first: NDArray[np.intp]
    keep: Floats
    targets: NDArray[np.intp]


def jump_table(jumps: Floats) -> JumpTable:
    leaving = jumps.sum(axis=1)
    sources, targets = jumps.nonzero()
    first = np.searchsorted(sources, np.arange(len(jumps) + 1))
    keep = jumps[sources, targets] / leaving[sources] * np.diff(first)[sources]
    pairs = np.column_stack([targets, targets])
    _level(first, keep, pairs)
    return JumpTable(leaving, first, keep, pairs)


@compiled
def _level(first: NDArray[np.intp], keep: Floats, targets: NDArray[np.intp]) -> None:
    """Fill up each slot whose share is under 1 from one whose share is over."""
    for state in range(len(first) - 1):
        slots = np.arange(first[state], first[state + 1])
        under, over = list(slots[keep[slots] < 1]), list(slots[keep[slots] >= 1])
        while under and over:
            short = under.pop()
            targets[short, 1] = targets[over[-1], 0]
            keep[over[-1]] -= 1 - keep[short]
            if keep[over[-1]] < 1:
                under.append(over.pop())
