"""Monte Carlo estimates and sample paths, which give an independent check on the solvers.

`continuous` and `discrete` run the chain and the battery forward in time, and `path` keeps one such
run. `importance` reaches values of LOLP that are too rare for those.
"""

from lolpkit.simulate.estimate import Estimate
from lolpkit.simulate.plain import Path, continuous, discrete, path
from lolpkit.simulate.tilting import importance

__all__ = ["Estimate", "Path", "continuous", "discrete", "importance", "path"]
