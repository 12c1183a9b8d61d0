"""A trace cut into whole days, at the hour at which a battery tends to be fullest.

For sunshine that is the evening, so a day holds a whole night and then a whole day's sun. The hour
comes from the data and not from the clock, so moving all the stamps moves nothing else.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.traces.trace import Trace, dates_of, hour_of_day
from lolpkit.sites.traces.years import Stock, WeatherYears

YEAR = 365  # dates; a leap year's are squeezed into as many

# A day with this share of its samples is kept, and the rest of it interpolated.
_NEARLY_WHOLE = 0.75
_SHORT_HOURS = 2

# Dates in a hole of up to so many days borrow from their neighbours. Longer holes are left out.
_BRIDGED = 30

_PIECES = 12  # what a record of under two days is cut into


@dataclass(frozen=True, eq=False)
class Days:
    sources: Floats  # by source, day and step
    loads: Floats  # likewise, and negative; all together they make the net power
    numbers: NDArray[np.int64]  # rising, and one apart for days that follow each other
    dates: NDArray[np.int64]  # of the midnight in each day, from 0 on 1 January
    calendar: NDArray[np.int64]  # the dates of the year that the record speaks for
    step_hours: float
    midnight: int  # the step that begins then
    hours: Floats  # of the day, at which each step from midnight on begins

    @property
    def years(self) -> float:
        return len(self.numbers) / YEAR

    @property
    def has_seasons(self) -> bool:
        return len(self.calendar) > 300

    def hourly(self) -> "Days":
        """Averaged over as many steps as fit in an hour and divide the day."""
        whole = math.gcd(len(self.hours), self.midnight)
        most = min(max(int(1.001 / self.step_hours), 1), whole)
        size = next(k for k in range(most, 0, -1) if whole % k == 0)
        sources, loads = (
            terms.reshape(*terms.shape[:2], len(self.hours) // size, size).mean(axis=3)
            for terms in (self.sources, self.loads)
        )
        step, midnight = size * self.step_hours, self.midnight // size
        return Days(
            sources,
            loads,
            self.numbers,
            self.dates,
            self.calendar,
            step,
            midnight,
            self.hours[::size],
        )

    def as_they_came(self) -> WeatherYears:
        order = np.arange(len(self.dates), dtype=np.int32)
        pairs = np.column_stack([order, order])
        stock = Stock(self.sources, self.loads, pairs, self.midnight, self.hours, self.dates)
        return WeatherYears(stock, np.append(order, order[0]), self.step_hours)


def whole_days(trace: Trace) -> Days:
    terms = np.array(trace.terms or [trace.values])
    if not np.allclose(terms.sum(axis=0), trace.values):  # the values have been replaced since
        terms = trace.values[None]
    is_load = (terms.mean(axis=1) < 0) & (np.arange(len(terms)) > 0)
    numbers, slots = _places(trace)

    # Times of day that a selection leaves out, or that hardly ever have a sample, are not in a day.
    counts = np.bincount(slots)
    is_usual = counts > counts.max() / 4
    hours = np.flatnonzero(is_usual).astype(float) * trace.step_hours
    kept, length = is_usual[slots], len(hours)
    terms, numbers, slots = terms[:, kept], numbers[kept], (is_usual.cumsum() - 1)[slots[kept]]
    times = trace.calendar[kept]

    midnight = (length - _fullest(terms[~is_load].sum(axis=0), slots, hours)) % length
    is_early, slots = np.divmod(slots + midnight, length)
    numbers, times = numbers + is_early, times + is_early * np.timedelta64(1, "D")
    is_last = numbers == numbers.max()
    if midnight and slots[is_last].max() < slots[numbers == numbers.min()].min():
        numbers[is_last] = numbers.min()  # the last evening and the first morning make a day

    numbers, first, day = np.unique(numbers, return_index=True, return_inverse=True)
    table = np.full((len(terms), len(numbers), length), np.nan)
    table[:, day, slots] = terms
    absent = np.isnan(table[0])
    shares = 1 - absent.mean(axis=1)
    keep = shares >= min(_NEARLY_WHOLE, np.median(shares))
    dates = dates_of(times[first])[keep]
    table = np.array([_filled(term, absent, trace.step_hours) for term in table])[:, keep]
    days = table[~is_load], table[is_load], numbers[keep], dates, _calendar(dates)
    return Days(*days, trace.step_hours, midnight, hours)


def _fullest(power: Floats, slots: NDArray[np.int64], hours: Floats) -> int:
    """The step before which the day's surplus peaks."""
    profile = np.bincount(slots, power) / np.bincount(slots)
    swing = (profile - profile.mean()) / (abs(power).mean() or 1)
    stored = (swing.cumsum() - swing).round(9)  # so that no tie hangs on rounding
    is_whole_hour = np.diff(np.floor(hours + 1e-6), prepend=-1) > 0
    return int(np.where(is_whole_hour, stored, -np.inf).argmax())


def _filled(days: Floats, absent: NDArray[np.bool_], step_hours: float) -> Floats:
    """A short hole is filled from the hours around it, and a long one from the days around it."""
    filled, numbers = days.copy(), np.arange(len(days))
    for slot in np.flatnonzero(absent.any(axis=0)):
        there = ~absent[:, slot]
        filled[:, slot] = np.interp(numbers, numbers[there], days[there, slot])
    known, unknown = np.flatnonzero(~absent), np.flatnonzero(absent)
    lengths = np.diff(known, prepend=-1, append=absent.size)[np.searchsorted(known, unknown)] - 1
    short = unknown[lengths * step_hours <= _SHORT_HOURS]
    filled.flat[short] = np.interp(short, known, days.flat[known])
    return filled


def _places(trace: Trace) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each sample's day, and its place in that day."""
    times, a_day = trace.calendar, 24 / trace.step_hours
    is_long = times[-1] - times[0] >= np.timedelta64(47, "h")
    if is_long and a_day >= 1 and abs(a_day - round(a_day)) < 1e-6:
        slots = hour_of_day(times) / trace.step_hours + 1e-6
        return times.astype("datetime64[D]").astype(np.int64), slots.astype(np.int64)
    length = max(round(a_day), 1) if is_long else max(trace.samples // _PIECES, 1)
    return np.divmod(np.arange(trace.samples), length)


def _calendar(dates: NDArray[np.int64]) -> NDArray[np.int64]:
    seen = np.unique(dates)
    ahead = np.diff(seen, append=seen[0] + YEAR)
    runs = (
        np.arange(date, date + (gap if gap <= _BRIDGED else 1))
        for date, gap in zip(seen, ahead, strict=True)
    )
    return np.sort(np.concatenate(list(runs)) % YEAR)
