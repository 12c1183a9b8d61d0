"""Tables from which a chain's next state is sampled in constant time, by the alias method.

References
----------
Walker (1977), "An efficient method for generating discrete random variables with general
distributions", ACM Transactions on Mathematical Software 3(3).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled


class JumpTable(NamedTuple):
    """The total rate of ``leaving`` each state, and an alias table for the state that follows.

    To leave state i, draw slot + rest uniformly from [0, slots), with slot whole. The next state is
    targets[i, slot, 0] if rest < keep[i, slot], and otherwise targets[i, slot, 1].
    """

    leaving: Floats
    keep: Floats
    targets: NDArray[np.uint16]


def jump_table(jumps: Floats) -> JumpTable:
    """Return the `JumpTable` for a matrix of jump rates whose diagonal is zero."""
    leaving, slots = jumps.sum(axis=1), max(np.count_nonzero(jumps, axis=1).max(), 1)
    order = np.argsort(jumps == 0, axis=1, kind="stable")[:, :slots]
    keep = np.take_along_axis(jumps, order, axis=1) * slots / np.maximum(leaving, 1e-300)[:, None]
    targets = np.dstack([order, order]).astype(np.uint16)
    _fill_aliases(keep, targets)
    return JumpTable(leaving, keep, targets)


@compiled
def _fill_aliases(keep: Floats, targets: NDArray[np.uint16]) -> None:
    """Complete the table in place, by topping up each slot under 1 from a slot that is over 1."""
    for state, shares in enumerate(keep):
        under, over = list(np.flatnonzero(shares < 1)), list(np.flatnonzero(shares >= 1))
        while under and over:
            short = under.pop()
            targets[state, short, 1] = targets[state, over[-1], 0]
            shares[over[-1]] -= 1 - shares[short]
            if shares[over[-1]] < 1:
                under.append(over.pop())
