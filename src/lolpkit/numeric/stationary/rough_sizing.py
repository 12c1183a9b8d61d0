"""Sizes to a few percent, for several targets at the cost of one solve: enough to compare fits."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import Medium
from lolpkit.numeric.stationary.sizing import bisect

_BISECTIONS = 2  # leaves a quarter of an octave, over which ln(metric) is nearly straight


def rough_sizes(model: FluidModel, name: str, log_targets: Sequence[float]) -> Floats:
    """The capacity at which the named metric meets each target; infinite where none does."""
    medium = Medium(model)
    gauge, goals = medium.gauge(name), np.array(log_targets)
    curve = {0.0: gauge.of(medium.stationary(medium.deficit)).log}
    possible = goals[(goals > gauge.fixed.log) & (goals < curve[0.0])]
    rungs: deque[Slab] = deque(maxlen=_BISECTIONS + 1)

    def measure(slab: Slab) -> float:
        return curve.setdefault(slab.height, gauge.of(medium.empty(slab)).log)

    needs_search = possible.size and not medium.is_static
    ladder = medium.ladder(medium.thin_height) if needs_search else ()
    for slab in ladder:
        now = measure(slab)
        for goal in possible[possible >= now]:
            bisect(medium, rungs, measure, goal)
        possible = possible[possible < now]
        settled = medium.rounded.drift < 0 and rungs and medium.has_settled(rungs[-1], slab)
        if settled or not possible.size:
            break
        rungs.append(slab)
    heights, logs = np.array(sorted(curve.items())).T
    sizes = np.interp(-goals, -logs, heights, right=math.inf) / medium.usable
    return np.where(goals >= logs[0], 0.0, sizes)
