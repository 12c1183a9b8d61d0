"""Many years of power, held as a small stock of days and the order in which they come."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.scalars import count
from lolpkit.traces.trace import Trace, duration
from lolpkit.units import Units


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

    _terms: Floats  # by term, day of the stock, and time of day
    _order: NDArray[np.int32]  # a row for each year, of places in the stock
    step_hours: float
    unit: str | None = None
    warnings: tuple[str, ...] = ()
    _mean_load: float | None = None  # of the record

    @property
    def hours(self) -> float:
        """The time that all the years cover."""
        return self._order.size * self._terms.shape[2] * self.step_hours

    @property
    def mean(self) -> float:
        """The mean power."""
        return float(uses(self).dot(stock(self).mean(axis=1)) / self._order.size)

    @property
    def units(self) -> Units:
        """The unit of power, with time in hours."""
        return Units(self.unit, "h")

    def __len__(self) -> int:
        return len(self._order)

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
        days = self._order[count(number, "number", 0, len(self) - 1)]
        terms = tuple(term[days].ravel() for term in self._terms)
        values, name = np.sum(terms, axis=0), f"weather year {number}"
        follows = np.arange(len(values)) > 0
        return Trace(values, self.step_hours, follows, unit=self.unit, name=name, terms=terms)

    def __repr__(self) -> str:
        mean = f"{self.mean:.4g} {self.unit}" if self.unit else f"{self.mean:.4g}"
        return f"<{len(self):,} weather years, {duration(self.step_hours)} apart, mean {mean}>"


def stock(years: WeatherYears) -> Floats:
    """The net power of each day of the stock."""
    return years._terms.sum(axis=0)


def rescaled(years: WeatherYears, scales: Floats) -> WeatherYears:
    """The same years, with each of the first terms multiplied by its scale."""
    sources, others = np.split(years._terms, [len(scales)])
    power = np.tensordot(scales, sources, 1) + others.sum(axis=0)
    return replace(years, _terms=power[None])


def order(years: WeatherYears) -> NDArray[np.int32]:
    """The days of all the years, end to end."""
    return years._order.reshape(-1)


def uses(years: WeatherYears) -> NDArray[np.intp]:
    """How often each day of the stock comes. Counted in parts, since counting copies."""
    parts = np.array_split(order(years), 1 + len(years) // 1000)
    return np.sum([np.bincount(part, minlength=years._terms.shape[1]) for part in parts], axis=0)
