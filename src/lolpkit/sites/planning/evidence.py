"""The record and weather years, heard together: the years answer, within what the record allows.

A record that holds many hours of outage allows only its own figure. One that holds few allows any
figure that is a few hours away, and one that holds none allows any that is small enough. The limits
rise with the record's figure and depend on nothing else about the plant. So the answer is monotone
in the plant and in the battery, and sizes, demands and metrics are inverses of one function.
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

# An answer may put so many more or fewer hours of outage in the record than it has. The slack
# shrinks evenly, and is gone at so many hours. benchmarks/sites.py has the sites that chose them.
_SLACK, _ENOUGH = 30, 400

HOURS_AN_EVENT = 6  # what a day with a loss, or a start that fails, counts for


class Climate(NamedTuple):
    record: Trace | WeatherYears
    years: Callable[[], WeatherYears]  # not made if the record is enough


def clamp_to_record(modelled: float, seen: float, hours: float) -> tuple[float, float]:
    """The figure, and the share of it that is the record's.

    ``hours`` of outage in the record amount to a figure of 1.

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
    return seen * hours >= _ENOUGH


def outage_hours_per_unit_risk(starts: int, horizon: float) -> float:
    """One outage fails every start within the horizon before it."""
    return HOURS_AN_EVENT * starts / max(horizon / 24, 1)


class Evidence:
    """It answers as a `Replayer` does. ``deficit`` is the power that an outage loses, roughly."""

    def __init__(self, climate: Climate, demand: float, storage: Storage, deficit: float) -> None:
        self.record, self._deficit = Replayer(climate.record, demand, storage), deficit
        self._years = lambda: Replayer(climate.years(), demand, storage)

    @functools.cached_property
    def years(self) -> Replayer:
        return self._years()

    def outage_hours_per_unit(self, target: Target) -> float:
        """Those of outage in the record that amount to a figure of 1."""
        length = self.record.hours
        if target.name == "risk":
            return outage_hours_per_unit_risk(len(self.record.midnights), float(target.horizon))
        if target.name == "loss_days":
            return HOURS_AN_EVENT * length / HOURS_A_YEAR
        return length if target.name in ("lolp", "backup_share") else length / self._deficit

    def _replay_thresholds(self, target: Target) -> tuple[Target, Target]:
        """What the record must meet for the target to be met surely, and to be met at all."""
        value, hours = float(min(target.value, 1e300)), self.outage_hours_per_unit(target)
        slack = _SLACK * max(1 / hours - value / _ENOUGH, 0)
        return target._replace(value=value - slack), target._replace(value=value + slack)

    def metric_and_weight(self, target: Target, capacity: float) -> tuple[float, float]:
        """The figure that the target is about, and the share of it that is the record's."""
        seen, hours = self.record.metric(target, capacity), self.outage_hours_per_unit(target)
        if target.name == "backup_rate":  # it goes with the backup's hours
            weight = self.metric_and_weight(Target("backup_share", 0), capacity)[1]
            modelled = seen if weight == 1 else self.years.metric(target, capacity)
            return modelled + weight * (seen - modelled), weight
        modelled = seen if is_replay_enough(seen, hours) else self.years.metric(target, capacity)
        return clamp_to_record(modelled, seen, hours)

    def metric(self, target: Target, capacity: float) -> float:
        return self.metric_and_weight(target, capacity)[0]

    def replay_weight(self, target: Target, capacity: float) -> float:
        """The record's, in the finding that this battery just meets the target."""
        is_decided = is_replay_enough(
            float(min(target.value, 1e300)), self.outage_hours_per_unit(target)
        )
        return 1.0 if is_decided else self.metric_and_weight(target, capacity)[1]

    def meets(self, target: Target, capacity: float) -> bool:
        (strict, lax), seen = self._replay_thresholds(target), self.record.metric(target, capacity)
        return seen <= strict.value or (seen <= lax.value and self.years.meets(target, capacity))

    def size_range(self, target: Target, tolerance: float) -> tuple[float, float]:
        """The least and the greatest size that the record allows."""
        strict, lax = self._replay_thresholds(target)
        least = self.record.size(lax, tolerance)
        if strict == lax or least == math.inf:
            return least, least
        return least, self.record.size(strict, tolerance) if strict.value >= 0 else math.inf

    def size(self, target: Target, tolerance: float) -> float:
        least, most = self.size_range(target, tolerance)
        if least == most:
            return least
        return float(np.clip(self.years.size(target, tolerance), least, most))
