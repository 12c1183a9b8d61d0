"""Answer questions about a site by replay, which runs the battery over the measured record.

The functions here work on any replayer, so the method of weather years uses them too.
"""

import math
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.fitting.days import YEAR
from lolpkit.sites.fitting.seasons import MONTH_OF
from lolpkit.sites.planning.evidence import Evidence
from lolpkit.sites.planning.methods.base import (
    Chance,
    Finding,
    FirmQuery,
    Method,
    Metrics,
    RiskQuery,
    unreachable_error,
)
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.trace import Trace
from lolpkit.sites.traces.years import WeatherYears, daily_starts
from lolpkit.support.bisection import bisect
from lolpkit.support.quantities import Target

# A demand is found to this share of the range of the power, which is far below the years' noise.
_FIRM_TOLERANCE = 1e-5

_BATCHES = 20  # The starts are split into this many batches for a risk's standard error.
_NEAR = 3  # Starts within this many days of the given date count as being on it.


class ByRecord(Method):
    """The method that reports what would have happened on the record, with no model."""

    has_calendar = True

    def __init__(self, site: Site) -> None:
        super().__init__(site, "replay", "it is what happened")
        self.provenance = self.provenance._replace(record_share=1.0)

    def metrics(self, capacity: float) -> Finding[Metrics]:
        """Return the metrics in a replay of the record at this capacity."""
        return Finding(self.site.record.run(capacity), self.provenance)

    def size(self, target: Target) -> Finding[float]:
        """Return the least capacity that meets the target on the record, or raise if none does."""
        record = self.site.record
        if (capacity := record.size(target)) == math.inf:
            raise unreachable_error(
                self.site, target, record.metric(target, math.inf), record.drift
            )
        return Finding(capacity, self.provenance)

    def firm(self, query: FirmQuery) -> Finding[float]:
        """Return the most constant demand that could have been added on the record."""
        site, trace = self.site, self.site.trace
        assert trace is not None
        added = largest_added_demand(lambda x: site.replayer(trace, x), query, demand_range(site))
        return Finding(added, self.provenance)

    def risk(self, query: RiskQuery) -> Finding[Chance]:
        """Return the share of the record's daily starts that have an outage within the horizon."""
        return Finding(chance_on(self.site.record, query), self.provenance)

    def log_curve(self, name: str, capacities: Floats, near: float) -> Floats:
        """Return ln(metric) on the record at each capacity."""
        return log_curve_on(self.site.record, name, capacities)


def demand_range(site: Site) -> tuple[float, float]:
    """Return an added demand that leaves no step in deficit, and the range of the net power."""
    assert site.trace is not None
    least = site.least_net + site.demand
    return site.least_net, (float(site.trace.values.max()) - least) or abs(least) or 1.0


def largest_added_demand(
    with_added: Callable[[float], Replayer | Evidence],
    query: FirmQuery,
    extent: tuple[float, float],
    tolerance: float = 0.0,
) -> float:
    """Return the largest added demand at which the battery meets the target, by bisection.

    ``with_added`` gives the replayer for an added demand, and ``extent`` is from `demand_range`.
    """

    def holds(added: float) -> bool:
        capacity, target = query.at(added)
        return with_added(added).meets(target, capacity)

    low, span = extent
    high = low + span
    while holds(high):
        high += high - low
    if low < 0 < high:  # Trying 0 first makes the answer's sign exact.
        low, high = (0.0, high) if holds(0.0) else (low, 0.0)
    return bisect(holds, low, high, relative=tolerance, absolute=_FIRM_TOLERANCE * span)


def log_curve_on(replayer: Replayer | Evidence, name: str, capacities: Floats) -> Floats:
    """Return the logarithm of the named metric at each capacity; -inf where the metric is 0."""
    with np.errstate(divide="ignore"):
        return np.log([replayer.metric(Target(name, 0), capacity) for capacity in capacities])


class Starts(NamedTuple):
    """The moments, one a day, from which the time to an outage is measured.

    Each has the index of its step and its day of the year, from 0. ``words`` describes them.
    """

    steps: NDArray[np.int64]
    dates: NDArray[np.int64]
    is_chosen: NDArray[np.bool_]  # This says whether each is near the date that was asked for.
    words: str


def starts_of(source: Trace | WeatherYears, start: datetime | None) -> Starts:
    """Return the source's daily starts at the time of day of ``start``, or at midnight for None."""
    steps, dates, hour = daily_starts(source, start.hour + start.minute / 60 if start else 0)
    apart = abs(dates - (start.timetuple().tm_yday - 1)) if start else 0 * dates
    clock = "{:02d}:{:02d}".format(*divmod(round(60 * hour), 60))
    words = f"at {clock} on " + (f"{start.day} {start:%B}" if start else "any date")
    return Starts(steps, dates, np.minimum(apart, YEAR - apart) <= _NEAR, words)


def times_to_outage(replayer: Replayer, query: RiskQuery, steps: NDArray[np.int64]) -> Floats:
    """Return the hours from each starting step to the first outage; inf if beyond the horizon."""
    capacity, charge, horizon = map(float, query[:3])
    return replayer.first_outages(capacity, charge, steps, horizon)


def chance_on(replayer: Replayer, query: RiskQuery) -> Chance:
    """Return the share of daily starts that have an outage within the horizon, also by month.

    The risk is 0 if no start is near the query's date.
    """
    steps, dates, is_chosen, words = starts_of(replayer.source, query.date)
    times, months = times_to_outage(replayer, query, steps), MONTH_OF[dates]
    with np.errstate(invalid="ignore"):
        by_month = np.bincount(months, np.isfinite(times), 12) / np.bincount(months, minlength=12)
    failed = np.isfinite(times[is_chosen])
    batches = [batch.mean() for batch in np.array_split(failed, _BATCHES) if batch.size]
    error = float(np.std(batches or 0)) / math.sqrt(_BATCHES - 1)

    horizons = np.unique(np.linspace(0, float(query.horizon), 201))
    groups = {"risk": is_chosen}
    if np.nanmax(by_month) > np.nanmin(by_month):
        groups["worst_month"] = months == np.nanargmax(by_month)
    curves = {
        name: (horizons, np.sort(times[group]).searchsorted(horizons, "right") / (group.sum() or 1))
        for name, group in groups.items()
    }
    return Chance(float(curves["risk"][1][-1]), words, curves.copy, None, error, by_month)
