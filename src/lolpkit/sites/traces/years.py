"""Hold many simulated years of power compactly, as a small stock of days and their order.

A *kind* of day is one day of generation paired with one day of load. The years are a sequence of
kinds, so each simulated day costs only one integer.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.simulate.walk import Route
from lolpkit.sites.traces.trace import Trace, dates_of, duration, hour_of_day
from lolpkit.support.scalars import count
from lolpkit.support.units import Units


class Stock(NamedTuple):
    """The days from which weather years are made.

    A day runs from the hour at which the record was cut, usually the evening, to that hour again.
    """

    sources: Floats  # power, of shape (sources, rows, steps a day)
    loads: Floats  # minus the demand, of shape (loads, rows, steps a day)
    pairs: NDArray[np.int32]  # for each kind of day, its row in `sources` and in `loads`
    midnight: int  # the step at which a day's date begins
    hours: Floats  # the hour of the day at which each step begins, from midnight on
    dates: NDArray[np.int64]  # the cycle of dates that the days follow, from 0 on 1 January


@dataclass(frozen=True, eq=False)
class WeatherYears:
    """Plausible years made of a record's days, as `weather_years` returns them.

    `replay` and `replay_size` take them in place of a trace.

    Attributes
    ----------
    step_hours : float
        The time between samples, as in the record.
    unit : str or None
        The unit of power.
    warnings : tuple of str
        The limits of the record, such as months that it lacks.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.weather_years(lk.read_trace(lk.sample_house(), "pv"), years=10).hours
    87600.0
    """

    _stock: Stock
    _order: NDArray[np.int32]  # the kinds of day, and one more for the last evening
    step_hours: float
    unit: str | None = None
    warnings: tuple[str, ...] = ()
    _number: int = 1
    _mean_load: float | None = None  # in the record, or None if that is unknown

    @property
    def hours(self) -> float:
        """The total length of all the years, in hours."""
        return (len(self._order) - 1) * len(self._stock.hours) * self.step_hours

    @property
    def mean(self) -> float:
        """The mean power."""
        power, load, pairs, runs, _, midnight, *_ = route(self, 0.0)
        total = uses(runs, len(pairs)).dot(
            power.sum(axis=1)[pairs[:, 0]] - load.sum(axis=1)[pairs[:, 1]]
        )
        first, last = power[pairs[runs[[0, -1]], 0]] - load[pairs[runs[[0, -1]], 1]]
        total -= first[:midnight].sum() + last[midnight:].sum()
        return float(total * self.step_hours / self.hours)

    @property
    def units(self) -> Units:
        """The unit of power, with time in hours."""
        return Units(self.unit, "h")

    def __len__(self) -> int:
        return self._number

    def year(self, number: int) -> Trace:
        """Return one of the years as a trace.

        Parameters
        ----------
        number : int
            Which, counted from 0.

        Returns
        -------
        Trace
            It has no timestamps, and runs from 1 January over the dates that the record covers.

        Raises
        ------
        InputError
            If there is no such year.

        Examples
        --------
        >>> import lolpkit as lk
        >>> pv = lk.read_trace(lk.sample_house(), "pv")
        >>> lk.weather_years(pv, years=10).year(3).hours
        8760.0
        """
        sources, loads, pairs, midnight, hours, _ = self._stock
        days = (len(self._order) - 1) // len(self)
        first = days * count(number, "number", 0, len(self) - 1)
        weather, demand = pairs[self._order[first : first + days + 1]].T
        whole = (*sources[:, weather], *loads[:, demand])
        terms = tuple(term.ravel()[midnight : midnight + days * len(hours)] for term in whole)
        values, name = np.sum(terms, axis=0), f"weather year {number}"
        follows = np.arange(len(values)) > 0
        return Trace(values, self.step_hours, follows, unit=self.unit, name=name, terms=terms)

    def __repr__(self) -> str:
        mean = f"{self.mean:.4g} {self.unit}" if self.unit else f"{self.mean:.4g}"
        return f"<{len(self):,} weather years, {duration(self.step_hours)} apart, mean {mean}>"


def route(years: WeatherYears, demand: float) -> Route:
    """Return the years as a `Route` from first midnight to last, with a constant demand added."""
    sources, loads, pairs, midnight, *_ = years._stock
    tables = sources.sum(axis=0), demand - loads.sum(axis=0), pairs
    step, no_days = np.array([years.step_hours]), np.empty(0, dtype=np.int32)
    return Route(*tables, years._order, step, midnight, midnight, no_days)


def rescaled(years: WeatherYears, scales: Floats) -> WeatherYears:
    """Return the same years with one source: the sum of the sources, each times its scale."""
    power = np.tensordot(scales, years._stock.sources, 1)
    return replace(years, _stock=years._stock._replace(sources=power[None]))


def daily_starts(
    source: Trace | WeatherYears, hour: float
) -> tuple[NDArray[np.int64], NDArray[np.int64], float]:
    """Return (steps, dates, actual hour) for the step of each day that begins nearest to ``hour``.

    Steps are indices from the start of the source, and dates count from 0 on 1 January.
    """
    if isinstance(source, WeatherYears):
        hours, days = source._stock.hours, len(source._order) - 1
        slot = int(abs(hours - hour).argmin())
        return (
            np.arange(days) * len(hours) + slot,
            np.resize(source._stock.dates, days),
            hours[slot],
        )
    hours = hour_of_day(source.calendar)
    nearest = hours[abs(hours - hour).argmin()]
    steps = np.flatnonzero(abs(hours - nearest) < source.step_hours / 2)
    return steps, dates_of(source.calendar[steps]), nearest


def uses(runs: NDArray[np.int32], kinds: int) -> NDArray[np.intp]:
    """Return how often each number from 0 to ``kinds`` − 1 occurs in ``runs``.

    It counts in parts to save memory, because `numpy.bincount` copies its input.
    """
    parts = np.array_split(runs, 1 + len(runs) // 400_000)
    return np.sum([np.bincount(part, minlength=kinds) for part in parts], axis=0)
