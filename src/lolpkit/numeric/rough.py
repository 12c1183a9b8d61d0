"""Sizes to a few percent, for several targets at the cost of one solve: enough to compare fits."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.medium import Medium
from lolpkit.numeric.slab import Slab


def rough_sizes(model: FluidModel, name: str, log_targets: Sequence[float]) -> Floats:
    """The capacity at which the named metric meets each target; infinite where none does."""
    medium = Medium(model)
    gauge, goals = medium.gauge(name), np.array(log_targets)
    curve = {0.0: gauge.of(medium.stationary(medium.deficit)).log}
    possible = goals[(goals > gauge.fixed.log) & (goals < curve[0.0])]
    below: list[Slab] = []  # the last two slabs
    for slab in medium.ladder(medium.thin_height) if possible.size and not medium.is_static else ():
        before = min(curve.values())
        curve[slab.height] = now = gauge.of(medium.empty(slab)).log
        if len(below) == 2 and ((now <= possible) & (possible < before)).any():
            middle = medium.stack(*below)
            curve[middle.height] = gauge.of(medium.empty(middle)).log
        settled = medium.rounded.drift < 0 and below and medium.has_settled(below[-1], slab)
        if now <= possible.min() or settled:
            break
        below = [*below[-1:], slab]
    heights, logs = np.array(sorted(curve.items())).T
    if len(heights) > 2:  # follow the curve between the rungs
        fine = np.interp(np.arange(0, len(heights) - 0.99, 1 / 32), range(len(heights)), heights)
        heights, logs = fine, PchipInterpolator(heights, logs)(fine)
    sizes = np.interp(-goals, -logs, heights, right=math.inf) / medium.usable
    return np.where(goals >= logs[0], 0.0, sizes)
