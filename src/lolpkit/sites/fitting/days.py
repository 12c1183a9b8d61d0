"""Cut a trace into whole days, at the hour at which a battery tends to be fullest.

For sunshine that is the evening, so a day holds a whole night and then a whole day's sun. The hour
comes from the data and not from the clock, so shifting all the timestamps changes nothing else.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.sites.traces.trace import Trace, dates_of, hour_of_day
from lolpkit.sites.traces.years import Stock, WeatherYears

YEAR = 365  # This is the number of dates. A leap year is squeezed into as many.

# A day with this share of its samples is kept, and the rest of it interpolated.
_NEARLY_WHOLE = 0.75
_SHORT_HOURS = 2  # A gap up to this long is filled from the samples on either side of it.

# Dates in a gap of up to this many days borrow from their neighbours. Longer gaps are left out.
_BRIDGED = 30

_PIECES = 12  # A record of under two days is cut into this many pieces, which act as days.


@dataclass(frozen=True, eq=False)
class Days:
    """A record cut into whole days of equal length, with its sources and loads kept apart."""

    sources: Floats  # power, of shape (sources, days, steps a day)
    loads: Floats  # minus the demand, of shape (loads, days, steps a day)
    numbers: NDArray[np.int64]  # each day's number, one apart for consecutive days
    dates: NDArray[np.int64]  # the date of the midnight in each day, from 0 on 1 January
    calendar: NDArray[np.int64]  # the dates of the year that the record covers, or nearly
    step_hours: float
    midnight: int  # the index of the step within a day that begins at midnight
    hours: Floats  # the hour of the day at which each step begins, from midnight on

    @property
    def years(self) -> float:
        """The number of days, in years."""
        return len(self.numbers) / YEAR

    @property
    def has_seasons(self) -> bool:
        """Whether the record covers enough dates, over 300, to show a seasonal cycle."""
        return len(self.calendar) > 300

    def hourly(self) -> "Days":
        """Return the days averaged onto the longest step of at most an hour that divides them.

        A step that is already longer is kept.
        """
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
        """Return the days in their recorded order, as `WeatherYears` that can be replayed."""
        order = np.arange(len(self.dates), dtype=np.int32)
        pairs = np.column_stack([order, order])
        stock = Stock(self.sources, self.loads, pairs, self.midnight, self.hours, self.dates)
        return WeatherYears(stock, np.append(order, order[0]), self.step_hours)


def whole_days(trace: Trace) -> Days:
    """Return the trace cut into `Days`. Small gaps are filled, and days with large ones dropped."""
    terms = np.array(trace.terms or [trace.values])
    if not np.allclose(terms.sum(axis=0), trace.values):  # The values were replaced after `net`.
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
        numbers[is_last] = numbers.min()  # The last evening and the first morning make a day.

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
    """Return the step of the day, on a whole hour, at whose start a battery tends to be fullest.

    ``slots`` has each sample's step of the day, and ``hours`` the hour at which each step begins.
    """
    profile = np.bincount(slots, power) / np.bincount(slots)
    swing = (profile - profile.mean()) / (abs(power).mean() or 1)
    stored = (swing.cumsum() - swing).round(9)  # Rounding errors must not break ties.
    is_whole_hour = np.diff(np.floor(hours + 1e-6), prepend=-1) > 0
    return int(np.where(is_whole_hour, stored, -np.inf).argmax())


def _filled(days: Floats, absent: NDArray[np.bool_], step_hours: float) -> Floats:
    """Return the (days, steps) array with its ``absent`` entries interpolated.

    A short gap is filled from the samples around it, and a long one from the same time on other
    days.
    """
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
    """Return two arrays: the number of each sample's day, and its step within that day."""
    times, a_day = trace.calendar, 24 / trace.step_hours
    is_long = times[-1] - times[0] >= np.timedelta64(47, "h")
    if is_long and a_day >= 1 and abs(a_day - round(a_day)) < 1e-6:
        slots = hour_of_day(times) / trace.step_hours + 1e-6
        return times.astype("datetime64[D]").astype(np.int64), slots.astype(np.int64)
    length = max(round(a_day), 1) if is_long else max(trace.samples // _PIECES, 1)
    return np.divmod(np.arange(trace.samples), length)


def _calendar(dates: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the sorted dates that occur, together with those in any short gap between them."""
    seen = np.unique(dates)
    ahead = np.diff(seen, append=seen[0] + YEAR)
    runs = (
        np.arange(date, date + (gap if gap <= _BRIDGED else 1))
        for date, gap in zip(seen, ahead, strict=True)
    )
    return np.sort(np.concatenate(list(runs)) % YEAR)
