"""What a simulation found."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from lolpkit.numeric.scaled import Scaled
from lolpkit.scalars import count, from_log


@dataclass(frozen=True, repr=False)
class Estimate:
    """LOLP with a 95% confidence interval. Both are None if no outage was seen."""

    log_lolp: float | None
    log_interval: tuple[float, float] | None
    outages: int  # seen, or under importance sampling, paths that ended in one
    warnings: tuple[str, ...] = ()
    # From plain simulation only:
    duration: float | None = None
    lost_load_rate: float | None = None
    curtailment_rate: float | None = None
    outage_frequency: float | None = None
    mean_charge: float | None = None

    @property
    def lolp(self) -> float | None:
        if self.log_lolp is None:
            return None
        return Scaled.from_log(self.log_lolp).checked("lolp", "log_lolp")

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.log_interval is None or self.lolp is None:
            return None
        return math.exp(self.log_interval[0]), math.exp(self.log_interval[1])

    def __repr__(self) -> str:
        if self.log_lolp is None or self.log_interval is None:
            return "<Estimate: no outage was seen, so LOLP is unknown>"
        low, high = (from_log(end, 4) for end in self.log_interval)
        return f"<Estimate: LOLP {from_log(self.log_lolp, 4)}, 95% interval {low} to {high}>"


def relative_margin(mean: float, variance: float, samples: int) -> float:
    """Half the width of a 95% interval for ln(mean). Taking logs allows for the samples' skew."""
    return float(stdtrit(samples - 1, 0.975) * math.sqrt(max(variance, 0) / samples) / mean)


def random_source(seed: int) -> np.random.Generator:
    return np.random.default_rng(count(seed, "seed", 0, 2**64))
