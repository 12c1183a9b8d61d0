"""Monte Carlo estimates: the independent witness for the solvers."""

from lolpkit.simulate.estimate import Estimate
from lolpkit.simulate.plain import Path, continuous, discrete, path
from lolpkit.simulate.tilting import importance

__all__ = ["Estimate", "Path", "continuous", "discrete", "importance", "path"]
