"""Monte Carlo estimates: the independent witness for the solvers.

>>> import lolpkit as lk
>>> plant = lk.two_state(a=1, b=1, g=3, d=1)
>>> low, high = continuous(plant, capacity=2, duration=1e5, seed=1).interval
>>> low < lk.lolp(plant, 2) < high
True
"""

from lolpkit.simulate.estimate import Estimate
from lolpkit.simulate.plain import Path, continuous, discrete, path
from lolpkit.simulate.tilting import importance

__all__ = ["Estimate", "Path", "continuous", "discrete", "importance", "path"]
