"""Answers from running the battery over a sequence of days: the record's, or weather years."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.bisection import bisect
from lolpkit.errors import InputError
from lolpkit.fitting.days import YEAR, Days
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import unreachable
from lolpkit.planning.methods.base import Chance, Curve, Finding, Firmness, Method, Metrics, Outlook
from lolpkit.planning.site import Site
from lolpkit.quantities import Target
from lolpkit.rounding import DATA_DIGITS
from lolpkit.traces.replayer import Replayer
from lolpkit.traces.trace import Trace
from lolpkit.traces.years import WeatherYears
from lolpkit.units import HOURS_A_YEAR

# A search for a demand ends at this share of the range of the power; far below the years' noise.
_FIRM_TOLERANCE = 1e-5

_LONGEST = 10 * HOURS_A_YEAR
_BATCHES = 20  # of starts, for the noise of a risk
_NOISY = 0.2  # a standard error of this share of the risk gets a warning
_NEAR = 3  # days on either side that count with the date of the start


class Starts(NamedTuple):
    """Days on each of which a wait for an outage may begin."""

    days: Days
    sequence: WeatherYears
    dates: NDArray[np.int64]  # of each day in the sequence


class Replayed(Method):
    has_calendar = True

    @abstractmethod
    def _starts(self, outlook: Outlook) -> Starts: ...

    def risk(self, outlook: Outlook) -> Finding[Chance]:
        capacity, charge, horizon = map(float, outlook[:3])
        if outlook.state is not None or outlook.power is not None:
            raise InputError(
                f"{'power' if outlook.state is None else 'state'}: needs a chain, but weather "
                f"years are used since {self.grounds.reason}; give --start for a date, or --method "
                "memory for a chain"
            )
        if horizon > _LONGEST:
            raise InputError("horizon: may be at most ten years on weather years")
        (days, sequence, dates), start = self._starts(outlook), outlook.date
        is_chosen = np.ones(len(dates), bool)
        if start is not None:
            apart = abs(dates - (start.timetuple().tm_yday - 1))
            if apart.min() > 0:
                raise InputError(f"start: the record says nothing about {start:%d %B}")
            is_chosen = np.minimum(apart, YEAR - apart) <= _NEAR
        offset = int(abs(days.hours - (start.hour + start.minute / 60 if start else 0)).argmin())

        times = self.site.replayer(sequence).first_outages(capacity, charge, offset, horizon)
        month_of = np.arange(YEAR).astype("datetime64[D]").astype("datetime64[M]").astype(int)
        months, failed = month_of[dates], np.isfinite(times)
        with np.errstate(invalid="ignore"):
            by_month = np.bincount(months, failed, 12) / np.bincount(months, minlength=12)
        failed = failed[is_chosen]
        batches = [batch.mean() for batch in np.array_split(failed, min(_BATCHES, len(failed)))]
        value, error = float(failed.mean()), float(np.std(batches)) / math.sqrt(_BATCHES - 1)

        horizons = np.linspace(0, horizon, 201)
        curves = {"risk": _share_by(horizons, times[is_chosen])}
        if np.nanmax(by_month) > np.nanmin(by_month):
            curves["worst_month"] = _share_by(horizons, times[months == np.nanargmax(by_month)])
        clock = "{:02d}:{:02d}".format(*divmod(round(60 * days.hours[offset]), 60))
        words = f"at {clock} on " + (f"{start.day} {start:%B}" if start else "any date")
        grounds = self.grounds._replace(years=len(sequence))
        if not value:
            grounds = grounds.warn(
                f"no outage came in {grounds.years:,} weather years; the risk is small, "
                "not surely 0"
            )
        elif error > _NOISY * value:
            grounds = grounds.warn("few weather years had an outage, so the risk is rough")
        return Finding(Chance(value, words, curves.copy, None, error, by_month), grounds)


class ByRecord(Replayed):
    """Plain replay: what would have happened."""

    def __init__(self, site: Site) -> None:
        super().__init__(site, "replay", "it is what happened")

    def metrics(self, capacity: float) -> Finding[Metrics]:
        return Finding(self.site.record.run(capacity), self.grounds)

    def size(self, target: Target) -> Finding[float]:
        return Finding(size_on(self.site.record, target), self.grounds)

    def firm(self, question: Firmness) -> Finding[float]:
        assert self.site.trace is not None
        return Finding(firm_on(self.site.trace, question), self.grounds)

    def log_lolps(self, capacities: Floats, near: float) -> Floats:
        return log_lolps_on(self.site.record, capacities)

    def _starts(self, outlook: Outlook) -> Starts:
        days = self.site.weather.days
        order = np.arange(len(days.dates), dtype=np.int32)[None]
        return Starts(days, WeatherYears(days.terms, order, days.step_hours), days.dates)


def size_on(replayer: Replayer, target: Target, tolerance: float = 1e-12) -> float:
    if (capacity := replayer.size(*target, tolerance)) == math.inf:
        floor = replayer.metric(target.name, math.inf)
        raise unreachable(*target, math.log(floor), replayer.drift < 0, DATA_DIGITS)
    return capacity


def firm_on(source: Trace | WeatherYears, question: Firmness) -> float:
    site = question.site
    assert site.trace is not None

    def holds(added: float) -> bool:
        capacity, (name, goal) = question.at(added)
        return site.replayer(source, added).meets(name, float(goal), capacity)

    # No sum of the terms, as weather years rescale them, is less than this.
    least = sum(float(term.min()) for term in site.trace.terms or [site.trace.values])
    low = least - site.demand
    span = reach = (float(site.trace.values.max()) - least) or abs(least) or 1.0
    while holds(high := low + reach):
        reach *= 2
    if low < 0 < high:  # settle the sign exactly
        low, high = (0.0, high) if holds(0.0) else (low, 0.0)
    return bisect(holds, low, high, absolute=_FIRM_TOLERANCE * span)


def log_lolps_on(replayer: Replayer, capacities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log([replayer.metric("lolp", capacity) for capacity in capacities])


def _share_by(horizons: Floats, times: Floats) -> Curve:
    horizons = np.unique(horizons)
    return horizons, np.sort(times).searchsorted(horizons, "right") / times.size
