"""Many years of power, held as a small stock of days and the order in which they come."""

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
    """Days that run from one evening to the next, or from whatever hour a record is cut at."""

    sources: Floats  # by source, row and step
    loads: Floats  # likewise, and negative
    pairs: NDArray[np.int32]  # for each kind of day, its row in each of those two
    midnight: int  # the step at which a day's date begins
    hours: Floats  # of the day, at which each step from midnight on begins
    dates: NDArray[np.int64]  # from 0 on 1 January, of the days as they come, again and again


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
        What the record cannot tell.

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
    _mean_load: float | None = None  # of the record

    @property
    def hours(self) -> float:
        """The time that all the years cover."""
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
        """One of the years.

        Parameters
        ----------
        number : int
            Which, counted from 0.

        Returns
        -------
        Trace
            It has no stamps, and runs from 1 January over the dates that the record speaks for.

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
    """From the first midnight to the last, with this much constant demand besides."""
    sources, loads, pairs, midnight, *_ = years._stock
    tables = sources.sum(axis=0), demand - loads.sum(axis=0), pairs
    step, no_days = np.array([years.step_hours]), np.empty(0, dtype=np.int32)
    return Route(*tables, years._order, step, midnight, midnight, no_days)


def rescaled(years: WeatherYears, scales: Floats) -> WeatherYears:
    """The same years, with each source multiplied by its scale."""
    power = np.tensordot(scales, years._stock.sources, 1)
    return replace(years, _stock=years._stock._replace(sources=power[None]))


def daily_starts(
    source: Trace | WeatherYears, hour: float
) -> tuple[NDArray[np.int64], NDArray[np.int64], float]:
    """The step of each day that begins nearest to that hour, its date, and that step's own hour."""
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
    """How often each kind of run comes. Counted in parts, since counting copies."""
    parts = np.array_split(runs, 1 + len(runs) // 400_000)
    return np.sum([np.bincount(part, minlength=kinds) for part in parts], axis=0)
