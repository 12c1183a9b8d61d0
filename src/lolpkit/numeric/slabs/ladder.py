"""A chain's ladder: its slabs of height h, 2h, 4h and so on, which are called rungs.

The charge does not move in a state of zero net rate. Such states are *censored*, that is, taken out
of the chain with the jumps through them redirected, and are added back to the results afterwards.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from operator import truediv

import numpy as np

from lolpkit.model.gth import Factors, Floats, product
from lolpkit.numeric.slabs.first_slab import THIN, as_slab, plain_doublings, thin_exits
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.numeric.slabs.slab import Slab, stack


class IllConditioned(Exception):
    """The answer depends on more digits of the rates, or a wider range, than a float has."""


class Ladder:
    """A chain censored to its states of non-zero rate, from which slabs of any height are built.

    ``jumps`` is the generator with a zero diagonal, and ``rates`` has entries of both signs. The
    attributes ``surplus``, ``deficit``, ``nonzero_rate`` and ``zero_rate`` are indices of states.
    Slabs and ``per_level``, the censored generator per unit of charge, put the surplus states
    first.
    """

    def __init__(self, jumps: Floats, rates: Floats) -> None:
        self.surplus, self.deficit = (rates > 0).nonzero()[0], (rates < 0).nonzero()[0]
        self.nonzero_rate = nonzero_rate = np.concatenate([self.surplus, self.deficit])
        self.zero_rate = zero_rate = (rates == 0).nonzero()[0]
        self.speeds = abs(rates[nonzero_rate])
        censored = jumps.take(nonzero_rate, 0).take(nonzero_rate, 1)
        # Entry (i, j) is the time in zero-rate state j that follows a unit of time in state i.
        self.pauses = np.empty((len(nonzero_rate), 0))
        if zero_rate.size:
            resume = jumps[np.ix_(zero_rate, nonzero_rate)]
            self.waiting = Factors(jumps[np.ix_(zero_rate, zero_rate)], resume.sum(axis=1))
            self.pauses = self.waiting.left(jumps[np.ix_(nonzero_rate, zero_rate)].T).T
            censored += product(self.pauses, resume)
            np.fill_diagonal(censored, 0)
        leaving = censored.sum(axis=1)
        censored.reshape(-1)[:: len(censored) + 1] = -leaving
        # Without any jumps every height is thin.
        busiest = max(map(truediv, leaving.tolist(), self.speeds.tolist())) or 1.0
        self.thin_height = THIN / busiest
        if not 1 / LARGEST < self.thin_height < LARGEST:
            raise self.out_of_range()
        self.per_level = censored / self.speeds[:, None]

    @cached_property
    def pace(self) -> Floats:
        """The time that each state of non-zero rate takes per unit of charge, pauses included."""
        return (1 + self.pauses.sum(axis=1)) / self.speeds

    def earn(self, rewards: Floats) -> None:
        """Make timed slabs add up rewards instead of time, at rates of shape (states, kinds)."""
        self.pace = (
            rewards[self.nonzero_rate] + self.pauses.dot(rewards[self.zero_rate])
        ) / self.speeds[:, None]

    def doublings(self, height: float) -> int:
        """Return how many times a thin slab must be doubled to reach this height."""
        thin = self.thin_height
        return math.ceil(math.log2(height) - math.log2(thin)) if height > thin else 0

    def rungs(self, start: float, timed: bool = False) -> Iterator[Slab]:
        """Yield the slabs of height ``start``, twice that, four times that, and so on.

        If ``timed``, they also carry the mean time that a path spends inside.
        """
        rising, height = len(self.surplus), math.ldexp(start, -self.doublings(start))
        thin = thin_exits(self.per_level, rising, height, self.pace if timed else None)
        for k, exits in enumerate(plain_doublings(thin)):
            if (top := math.ldexp(height, k)) >= start:
                yield as_slab(top, exits)
            if 2 * top == math.inf:
                break
        slab = as_slab(top, exits)
        while 2 * slab.height < math.inf:
            slab = self.stack(slab, slab)
            if slab.height >= start:
                yield slab
        raise self.out_of_range("the battery levels that matter are too large for a float")

    def stack(self, lower: Slab, upper: Slab) -> Slab:
        """Return the slab made of ``upper`` on top of ``lower``, or raise `IllConditioned`."""
        slab, trapped = stack(lower, upper)
        if trapped:
            raise IllConditioned
        return slab

    def out_of_range(self, cause: str = "") -> Exception:
        """Return the exception to raise when a result is beyond the range of floats."""
        return IllConditioned(cause)
