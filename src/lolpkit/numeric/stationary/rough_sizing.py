"""Approximate sizes for several targets at the cost of one solve, for comparing fitted chains.

They are interpolated between a few slabs. That is right to a few percent, except for a battery that
is smaller than the first rung.
"""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.numeric.stationary.sizing import bisect_with_rungs
from lolpkit.support.bisection import bracket

_BISECTIONS = 2  # This leaves a quarter of an octave, over which ln(metric) is nearly straight.


def rough_sizes(model: FluidModel, name: str, log_targets: Sequence[float]) -> Floats:
    """Return roughly the capacity at which the named metric meets each target, or inf if none."""
    solver = BoundarySolver(model)
    functional, goals = solver.functional(name), np.array(log_targets)
    curve = {0.0: functional.of(solver.stationary(solver.deficit)).log}
    possible = goals[(goals > functional.fixed.log) & (goals < curve[0.0])]

    def measure(slab: Slab) -> float:
        if slab.height not in curve:
            curve[slab.height] = functional.of(solver.empty(slab)).log
        return curve[slab.height]

    def meets(slab: Slab) -> bool:
        return bool(measure(slab) <= goal)

    if possible.size and not solver.is_static:
        # The loosest target comes first, and each later one resumes the climb where it stopped.
        rungs = solver.rungs_to_floor(solver.thin_height)
        for goal in sorted(possible, reverse=True):
            too_thin, enough = bracket(meets, rungs, keep=_BISECTIONS + 1)
            if enough is None:
                break
            bisect_with_rungs(solver, too_thin, measure, goal)
            rungs = chain(too_thin, [enough], rungs)
    heights, logs = np.array(sorted(curve.items())).T
    sizes = np.interp(-goals, -logs, heights, right=math.inf) / solver.usable
    return np.where(goals >= logs[0], 0.0, sizes)
