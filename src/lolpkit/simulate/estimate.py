"""The result of a simulation, and the confidence interval for its LOLP."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from lolpkit.numeric.slabs.scaled import Scaled
from lolpkit.support.scalars import from_log


@dataclass(frozen=True, repr=False)
class Estimate:
    """The metrics that a simulation estimated, in the model's units.

    Attributes
    ----------
    log_lolp : float or None
        The natural logarithm of `lolp`.
    log_interval : tuple of float, or None
        The natural logarithms of the ends of `interval`.
    outages : int
        How many outages were seen; under importance sampling, how many paths ended in one.
    warnings : tuple of str
        Reasons to doubt the interval.
    duration : float or None
        The time simulated. Importance sampling leaves this and all that follow None.
    lost_load_rate, curtailment_rate : float or None
        The mean power not served, and the mean surplus power not stored.
    outage_frequency : float or None
        Outages per unit of time.
    mean_charge : float or None
        The mean usable energy in the battery.
    backup_share, backup_rate, backup_starts : float or None
        The share of time in which a backup ran, its mean power, and its starts in a unit of time.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.simulate.continuous(lk.two_state(a=1, b=1, g=3, d=1), 500, duration=1000)
    <Estimate: no outage was seen, so LOLP is unknown>
    """

    log_lolp: float | None
    log_interval: tuple[float, float] | None
    outages: int
    warnings: tuple[str, ...] = ()
    duration: float | None = None
    lost_load_rate: float | None = None
    curtailment_rate: float | None = None
    outage_frequency: float | None = None
    mean_charge: float | None = None
    backup_share: float | None = None
    backup_rate: float | None = None
    backup_starts: float | None = None

    @property
    def lolp(self) -> float | None:
        """The share of time in which load was lost, or None if no outage was seen."""
        if self.log_lolp is None:
            return None
        return Scaled.from_log(self.log_lolp).checked("lolp", "log_lolp")

    @property
    def interval(self) -> tuple[float, float] | None:
        """A 95% confidence interval for LOLP, or None if no outage was seen."""
        if self.log_interval is None or self.lolp is None:
            return None
        return math.exp(self.log_interval[0]), math.exp(self.log_interval[1])

    def __repr__(self) -> str:
        if self.log_lolp is None or self.log_interval is None:
            return "<Estimate: no outage was seen, so LOLP is unknown>"
        low, high = (from_log(end, 4) for end in self.log_interval)
        return f"<Estimate: LOLP {from_log(self.log_lolp, 4)}, 95% interval {low} to {high}>"


def relative_margin(mean: float, variance: float, samples: int) -> float:
    """Return half the width of a 95% Student's t interval for ln(mean).

    ``variance`` is that of one sample. Taking logarithms allows for the samples' skew.
    """
    return float(stdtrit(samples - 1, 0.975) * math.sqrt(max(variance, 0) / samples) / mean)
