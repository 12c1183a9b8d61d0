"""How long outages last in the steady state.

Outages longer than t begin as often as there are moments, within an outage, at which exactly t of
it is left. So the survival curve is the density of the time that is left, over its value at 0.
That density is a sum of positive terms, one for each way in which an outage can end.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from lolpkit.model.fluid import Rounded
from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.numeric.slabs.slab import FAINT
from lolpkit.numeric.stationary.sojourns import SojournTime
from lolpkit.support.errors import AccuracyError

# The Gauss-Legendre rule with so many nodes a panel is accepted if it agrees this closely with the
# rule that has fewer.
_NODES, _FEWER_NODES, _AGREEMENT = 16, 11, 1e-10
_MOST_SPLITS = 6

Distribution = Callable[[Floats], Floats]


class Lengths:
    """The distribution of an outage's length when there is no discharge limit.

    An outage then ends when the deficit does. ``empty`` is P(empty, state), or any multiple of it.
    """

    def __init__(self, model: Rounded, empty: Floats) -> None:
        self.deficit = model.flows.stored < 0
        self.in_deficit = SojournTime(model.jumps, self.deficit)
        self.empty = empty

    def ending(self, times: Floats) -> Floats:
        """Return the density of the time until the deficit ends, as (times, deficit states)."""
        return self.in_deficit.after(times, np.append(self.in_deficit.leaving, 0))

    def density(self, times: Floats) -> Floats:
        """Return the density of the time left in an outage, at each time, up to a factor."""
        return self.ending(times).dot(self.empty[self.deficit])

    def survival(self, times: Floats) -> Floats:
        """Return the share of outages that last longer than each time, or 0 if there are none."""
        if not self.deficit.any():
            return np.zeros(len(times))
        if not self.can_end():
            return np.ones(len(times))
        is_finite, shares = times < math.inf, np.zeros(len(times))
        first, *densities = self.density(np.append(0.0, times[is_finite]))
        if not first > FAINT:
            raise AccuracyError("outages end too rarely for floats to give their lengths")
        shares[is_finite] = np.minimum(np.divide(densities, first), 1)
        return shares

    def can_end(self) -> bool:
        """Return whether an outage can ever end."""
        return not self.deficit.all()

    def quantile(self, longer: float) -> float:
        """Return the length that the share ``longer`` of outages exceed."""
        if not self.deficit.any():
            return 0.0
        if not self.can_end():
            return math.inf

        def excess(length: float) -> float:
            return float(self.survival(np.array([length]))[0]) - longer

        low, high = 0.0, 1 / self.in_deficit.rate
        while excess(high) > 0:
            if high > LARGEST:
                raise AccuracyError("outages last too long for a float")
            low, high = high, 4 * high
        return float(brentq(excess, low, high, xtol=1 / LARGEST, rtol=_AGREEMENT / 100))


class LimitedLengths(Lengths):
    """The distribution of an outage's length under a discharge limit.

    A deficit above the limit *sheds* load even while charge is left, and in all such states the
    battery drains at one speed. That outage ends on a jump to any other state, unless that is a
    deficit and the battery has run empty by then.
    """

    def __init__(
        self, model: Rounded, empty: Floats, height: float, cdf: Distribution, sf: Distribution
    ) -> None:
        self.shedding = shedding = model.flows.shed > 0
        super().__init__(model, empty * ~shedding)
        self.jumps, self.law = model.jumps[shedding], model.stationary[shedding]
        self.served = self.deficit & ~shedding
        self.in_shedding = SojournTime(model.jumps, shedding)
        self.speed = -float(model.flows.stored.min())
        self.height, self.cdf, self.sf = height, cdf, sf
        self.fastest = max(self.in_deficit.rate, jumps_a_level(model) * self.speed)

    def can_end(self) -> bool:
        """Return whether an outage can ever end, by a surplus or by a deficit that is served."""
        has_charge = self.height > 0 and bool(self.sf(np.zeros(1)).any())
        return super().can_end() or (has_charge and bool(self.served.any()))

    def density(self, times: Floats) -> Floats:
        """Return the density of the time left in an outage, shedding included, up to a factor."""
        to_surplus, to_served = (
            self.in_shedding.after(times, np.append(self.jumps.dot(states), 0))
            for states in (~self.deficit, self.served)
        )
        charged = self.sf(self.speed * times)[:, self.shedding]
        direct = super().density(times) + to_surplus.dot(self.law) + (charged * to_served).sum(1)
        return direct + [self._after_draining(*pair) for pair in zip(times, direct, strict=True)]

    def _after_draining(self, time: float, others: float) -> float:
        """Return the part of `density` in which a smaller deficit follows shedding, at empty.

        ``others`` is the rest of the density, against which the error of the integral is judged.
        """
        if not (time and self.served.any()):
            return 0.0
        ends = sorted({0.0, min(self.height / self.speed, time), time})
        edges = np.unique(np.concatenate([self._graded(*pair) for pair in pairwise(ends)]))
        for _ in range(_MOST_SPLITS):
            fine, coarse = (self._gauss(time, edges, nodes) for nodes in (_NODES, _FEWER_NODES))
            if abs(fine - coarse) <= _AGREEMENT * (fine + others):
                return fine
            edges = np.union1d(edges, (edges[:-1] + edges[1:]) / 2)
        raise AccuracyError(f"the share of outages longer than {time:g} did not converge")

    def _graded(self, start: float, end: float) -> Floats:
        """Return the edges of panels that halve towards both ends, where the integrand is steep."""
        halvings = max(math.ceil(math.log2(end - start) + math.log2(self.fastest)), 1)
        offsets = np.append(np.ldexp(end - start, -np.arange(1, halvings + 1)), 0)
        return np.concatenate([start + offsets, end - offsets])

    def _gauss(self, time: float, edges: Floats, order: int) -> float:
        """Return the integral for `_after_draining`, by a Gauss-Legendre rule on each panel.

        It runs over the moment at which shedding gives way to a smaller deficit.
        """
        nodes, weights = np.polynomial.legendre.leggauss(order)
        widths = np.diff(edges)[:, None] / 2
        moments = (edges[:-1, None] + widths * (1 + nodes)).ravel()
        rest = self.ending(np.maximum(time - moments, 0))[:, self.served[self.deficit]]
        switching = np.pad(rest.dot(self.jumps[:, self.served].T), ((0, 0), (0, 1)))
        drained = self.cdf(self.speed * moments)[:, self.shedding]
        values = (drained * self.in_shedding.after(moments, switching)).sum(axis=1)
        return float(values.dot((widths * weights).ravel()))


def jumps_a_level(model: Rounded) -> float:
    """Return the most jumps that any state of non-zero rate expects per unit of charge moved."""
    nonzero_rate = model.flows.stored != 0
    return float(
        (model.jumps[nonzero_rate].sum(axis=1) / abs(model.flows.stored[nonzero_rate])).max()
    )
