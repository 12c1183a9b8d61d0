"""A trace cut into whole days."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.traces.trace import Trace, hour_of_day, year_fraction

YEAR = 365  # dates; a leap year's are squeezed into as many

# A day with this share of its samples is kept, and the rest of it interpolated.
_NEARLY_WHOLE = 0.75
_SHORT_HOURS = 2

# Dates in a hole of up to so many days borrow from their neighbours. Longer holes are left out.
_BRIDGED = 30

_PIECES = 12  # what a record of under two days is cut into


@dataclass(frozen=True, eq=False)
class Days:
    terms: Floats  # by term, day and time of day; the terms add up to the net power
    numbers: NDArray[np.int64]  # rising, and one apart for days that follow each other
    dates: NDArray[np.int64]  # from 0 on 1 January
    calendar: NDArray[np.int64]  # the dates of the year that the record speaks for
    step_hours: float
    hours: Floats  # of the day, at which each step begins

    @property
    def years(self) -> float:
        return len(self.numbers) / YEAR

    @property
    def has_seasons(self) -> bool:
        return len(self.calendar) > 300

    def hourly(self) -> "Days":
        """Averaged over as many steps as fit in an hour and divide the day."""
        length = self.terms.shape[2]
        most = min(max(int(1.001 / self.step_hours), 1), length)
        size = next(k for k in range(most, 0, -1) if length % k == 0)
        terms = self.terms.reshape(*self.terms.shape[:2], -1, size).mean(axis=3)
        return replace(
            self, terms=terms, step_hours=size * self.step_hours, hours=self.hours[::size]
        )


def whole_days(trace: Trace) -> Days:
    terms = np.array(trace.terms or [trace.values])
    if not np.allclose(terms.sum(axis=0), trace.values):  # the values have been replaced since
        terms = trace.values[None]
    numbers, slots = _places(trace)

    # Times of day that a selection leaves out, or that hardly ever have a sample, are not in a day.
    numbers, day = np.unique(numbers, return_inverse=True)
    first = np.searchsorted(day, np.arange(len(numbers)))
    counts = np.bincount(slots)
    is_usual = counts > counts.max() / 4
    table = np.full((len(terms), len(numbers), len(counts)), np.nan)
    table[:, day, slots] = terms
    table = table[:, :, is_usual]

    absent = np.isnan(table[0])
    shares = 1 - absent.mean(axis=1)
    keep = shares >= min(_NEARLY_WHOLE, np.median(shares))
    midnights = trace.calendar[first].astype("datetime64[D]") + np.timedelta64(12, "h")
    dates = (year_fraction(midnights) * YEAR).astype(np.int64)[keep]
    terms = np.array([_filled(term, absent, trace.step_hours) for term in table])[:, keep]
    hours = np.flatnonzero(is_usual).astype(float) * trace.step_hours
    return Days(terms, numbers[keep], dates, _calendar(dates), trace.step_hours, hours)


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
