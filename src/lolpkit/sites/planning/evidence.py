"""Combine a replay of the measured record with simulated weather years into one estimate.

The weather years give the estimate, which is then clamped to a range around the replay's value. The
more hours of outage the record holds, the narrower that range is, and with enough hours it is the
replay's value alone. The ends of the range rise with the replay's value and depend on nothing else
about the plant. So more battery or more generation never gives a worse answer, and sizes, demands
and metrics are inverses of one function.

docs/methods/weather-years.md explains the rule.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lolpkit.model.battery import Storage
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.trace import Trace
from lolpkit.sites.traces.years import WeatherYears
from lolpkit.support.quantities import Target
from lolpkit.support.units import HOURS_A_YEAR

# An estimate may imply up to _SLACK more or fewer hours of outage than the record has. That slack
# shrinks linearly, and is gone at _ENOUGH hours. benchmarks/sites.py has the sites that set both.
_SLACK, _ENOUGH = 30, 400

HOURS_AN_EVENT = 6  # A day with a loss, or a start that fails, counts for this many hours.


class Climate(NamedTuple):
    """A site's record, and a function that makes its weather years when they are first needed."""

    record: Trace | WeatherYears
    years: Callable[[], WeatherYears]


def clamp_to_record(modelled: float, seen: float, hours: float) -> tuple[float, float]:
    """Return the modelled metric clamped to near the replayed one, and the replay's weight in it.

    ``seen`` is the metric in a replay of the record, and ``hours`` is the factor that converts the
    metric to hours of outage in the record. The weight runs from 0 (no clamping) to 1.

    >>> clamp_to_record(0.02, 0.01, hours=100_000), clamp_to_record(0.02, 0.01, hours=1000)
    ((0.01, 1.0), (0.02, 0.0))
    """
    if is_replay_enough(seen, hours):
        return seen, 1.0
    if not hours:
        return modelled, 0.0
    least, most = ((seen + x / hours) / (1 + x / _ENOUGH) for x in (-_SLACK, _SLACK))
    if least <= modelled <= most:
        return modelled, 0.0
    clamped = min(max(modelled, least), most)
    return clamped, (modelled - clamped) / (modelled - seen)


def is_replay_enough(seen: float, hours: float) -> bool:
    """Return whether the record's hours of outage, ``seen * hours``, are enough for replay."""
    return seen * hours >= _ENOUGH


def outage_hours_per_unit_risk(starts: int, horizon: float) -> float:
    """Return the factor that converts a risk, measured over this many starts, to hours of outage.

    One outage fails every daily start within the horizon before it, so a long horizon counts less.
    """
    return HOURS_AN_EVENT * starts / max(horizon / 24, 1)


class Evidence:
    """A battery on a site's record and weather years together, with the queries of a `Replayer`.

    ``deficit`` is roughly the power that is lost during an outage.
    """

    def __init__(self, climate: Climate, demand: float, storage: Storage, deficit: float) -> None:
        self.record, self._deficit = Replayer(climate.record, demand, storage), deficit
        self._years = lambda: Replayer(climate.years(), demand, storage)

    @functools.cached_property
    def years(self) -> Replayer:
        """Return the replayer for the weather years, which are simulated on first use."""
        return self._years()

    def outage_hours_per_unit(self, target: Target) -> float:
        """Return the factor that converts the target's metric to hours of outage in the record.

        For LOLP it is the record's length.
        """
        length = self.record.hours
        if target.name == "risk":
            return outage_hours_per_unit_risk(len(self.record.midnights), float(target.horizon))
        if target.name == "loss_days":
            return HOURS_AN_EVENT * length / HOURS_A_YEAR
        return length if target.name in ("lolp", "backup_share") else length / self._deficit

    def _replay_thresholds(self, target: Target) -> tuple[Target, Target]:
        """Return a stricter and a laxer version of the target, for a replay of the record.

        If the replay meets the first, the target is met whatever the weather years say. If it
        misses the second, the target is missed. In between, the weather years decide.
        """
        value, hours = float(min(target.value, 1e300)), self.outage_hours_per_unit(target)
        slack = _SLACK * max(1 / hours - value / _ENOUGH, 0)
        return target._replace(value=value - slack), target._replace(value=value + slack)

    def metric_and_weight(self, target: Target, capacity: float) -> tuple[float, float]:
        """Return the target's metric at this capacity, and the replay's weight in it (0 to 1)."""
        seen, hours = self.record.metric(target, capacity), self.outage_hours_per_unit(target)
        if target.name == "backup_rate":  # It takes the weight of the backup's running time.
            weight = self.metric_and_weight(Target("backup_share", 0), capacity)[1]
            modelled = seen if weight == 1 else self.years.metric(target, capacity)
            return modelled + weight * (seen - modelled), weight
        modelled = seen if is_replay_enough(seen, hours) else self.years.metric(target, capacity)
        return clamp_to_record(modelled, seen, hours)

    def metric(self, target: Target, capacity: float) -> float:
        """Return the combined estimate of the metric that the target limits, at this capacity."""
        return self.metric_and_weight(target, capacity)[0]

    def replay_weight(self, target: Target, capacity: float) -> float:
        """Return the share of the answer, from 0 to 1, that comes from replay of the record.

        The answer in question is that this capacity just meets the target.
        """
        is_decided = is_replay_enough(
            float(min(target.value, 1e300)), self.outage_hours_per_unit(target)
        )
        return 1.0 if is_decided else self.metric_and_weight(target, capacity)[1]

    def meets(self, target: Target, capacity: float) -> bool:
        """Return whether this capacity meets the target. Weather years are run only if needed."""
        (strict, lax), seen = self._replay_thresholds(target), self.record.metric(target, capacity)
        return seen <= strict.value or (seen <= lax.value and self.years.meets(target, capacity))

    def least_size(self, target: Target, tolerance: float) -> float:
        """Return the least size that agrees with the record, which may be infinite."""
        return self.record.size(self._replay_thresholds(target)[1], tolerance)

    def size_range(self, target: Target, tolerance: float) -> tuple[float, float]:
        """Return the least and the greatest size that agree with the record, or infinity."""
        strict, lax = self._replay_thresholds(target)
        least = self.least_size(target, tolerance)
        if strict == lax or least == math.inf:
            return least, least
        return least, self.record.size(strict, tolerance, least) if strict.value >= 0 else math.inf

    def size(self, target: Target, tolerance: float) -> float:
        """Return the least capacity that meets the target, to a relative tolerance, or infinity."""
        least, most = self.size_range(target, tolerance)
        if least == most:
            return least
        return float(np.clip(self.years.size(target, tolerance, least), least, most))
