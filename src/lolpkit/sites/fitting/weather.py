"""Simulate weather years: a record's days of weather in a new order, with its load as it came.

1. Divide each day's energy by a smooth seasonal curve, and rank it among the days near its date.
2. Fit the autocorrelation of the ranks' normal scores with a mix of first-order autoregressions.
3. Simulate that mix. On each date take the real day of the simulated rank, scaled to the date.
4. Give it the load of that very date, from each year of the record in turn.

This is a Gaussian copula over days. A *rank* is a quantile from 0 (worst) to 1, and its *normal
score* is the standard normal value at that quantile. A date's *pool* is the days that may stand in
for it. A *kind* of day pairs a day of weather with a day of load.
docs/methods/weather-years.md has the measurements behind the method.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled
from lolpkit.sites.fitting.days import YEAR, Days, whole_days
from lolpkit.sites.fitting.seasons import unknowns
from lolpkit.sites.traces.intervals import expand
from lolpkit.sites.traces.trace import Trace, check_trace, mean_load
from lolpkit.sites.traces.years import Stock, WeatherYears
from lolpkit.support.scalars import count, read_seed

MAX_YEARS = 100_000

# A day may stand in for dates up to _REACH days from its own. It is kept in the stock once for each
# multiple of _STRIDE days that it can move, scaled to that date.
_REACH, _STRIDE = 20, 10
_MOVES = np.arange(-_REACH, _REACH + 1, _STRIDE)

_TIME_CONSTANTS = np.array([1e-3, 0.7, 1.5, 3, 6, 12, 25, 50, 90])  # in days
_LAGS = 40

# A seasonal curve stays above this share of its mean, so that a polar night does not divide by 0.
_LEAST_CURVE = 0.05

# Each day of load is paired with at least `_FEWEST_RANKS` days of weather, and with more while the
# total stays within `_MOST_KINDS`. They are evenly spaced in the square root of the rank, and so
# are closest together among the worst days.
_FEWEST_RANKS, _MOST_KINDS = 14, 45_000
_GOLDEN = 0.6180339887  # The fractional parts of its multiples are evenly spread.

# By chance, the squared correlation of n days' load and weather is seldom above this over n.
_CHANCE = 12

_YEARS_AT_ONCE = 250


def weather_years(trace: Trace, years: int = 1000, *, seed: int = 0) -> WeatherYears:
    """Return many plausible years, made of the trace's own days.

    Each day keeps its step, its time of year, its whole night, and every source that `net` put into
    it. Dull or calm days follow each other as persistently as they do in the trace. A load stays on
    its own dates. Apart from an index of days, memory does not grow with the number of years.

    Parameters
    ----------
    trace : Trace
        The record. A year or more shows the seasons, and three or more how years differ.
    years : int
        How many to make, up to 100,000. More years extend the same sequence.
    seed : int
        Chooses the sequence. Scaling all the sources alike does not change it.

    Returns
    -------
    WeatherYears
        For `replay` and `replay_size`. Its ``warnings`` give the limits of the record.

    Raises
    ------
    InputError
        If an argument is out of range.

    See Also
    --------
    fit : Models the trace as a Markov chain instead.
    replay_size : Sizes a battery on the years.
    assess : Makes the years and sizes on them in one call, with an interval.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = [share * (1 + day * day % 7) for day in range(365) for share in (0, 0, 1, 1)]
    >>> many = lk.weather_years(lk.read_trace(sun, step="6h", unit="kW"), years=100)
    >>> len(many), round(many.mean, 1), round(lk.replay(many, 0, demand=0.5).lolp, 3)
    (100, 1.5, 0.5)
    """
    check_trace(trace)
    count(years, "years", 1, MAX_YEARS)
    days = whole_days(trace)
    made = Weather(days).years(years, np.random.default_rng(read_seed(seed)))
    return replace(
        made, unit=trace.unit, warnings=unknowns(trace, days), _mean_load=mean_load(trace)
    )


class Weather:
    """A model of a record's weather: its seasons, its persistence and its link with the load."""

    def __init__(self, days: Days, most_kinds: int = _MOST_KINDS) -> None:
        self.days, self._most_kinds = days, most_kinds
        self._curves = np.array([_seasonal_curve(days, term) for term in days.sources])
        key = _anomaly(days.sources.mean(axis=2), self._curves[:, days.dates])

        # For each date of the year, the days that may stand in for it, worst first.
        by_date = np.argsort(days.dates, kind="stable")
        three_years = np.concatenate([days.dates[by_date] + shift for shift in (-YEAR, 0, YEAR)])
        first = np.searchsorted(three_years, days.calendar - _REACH)
        self._sizes = np.searchsorted(three_years, days.calendar + _REACH, side="right") - first
        self._starts = self._sizes.cumsum() - self._sizes
        pool, places = expand(first, self._sizes)
        member = by_date[places % len(by_date)]
        ranked = np.lexsort((key[member], pool))
        member, moved = member[ranked], days.calendar[pool] - three_years[places[ranked]]
        move = np.round((moved + _REACH) / _STRIDE).astype(int)
        self._choices = (move * len(by_date) + member).astype(np.int32)

        scores = np.zeros(len(by_date))
        ranks = np.arange(len(pool)) - self._starts[pool] + 0.5
        scores[member[moved == 0]] = ndtri(ranks / self._sizes[pool])[moved == 0]
        self._shares = _persistence(days.numbers, scores, float(self._sizes.mean()))
        self._link, self._load_scores = _link(days, scores)
        self._is_steady = not np.ptp(days.loads, axis=1).any()  # Every day has the same load.

    def __reduce__(self) -> tuple[type, tuple[Days, int]]:
        """Pickle only the days, which are small. The rest is quick to fit again."""
        return Weather, (self.days, self._most_kinds)

    @cached_property
    def _weather(self) -> Floats:
        """Each day scaled to each date that it can move to, clipped to the record's extremes.

        The shape is (sources, moves × days, steps a day).
        """
        days, curves = self.days, self._curves
        factors = curves[:, (days.dates + _MOVES[:, None]) % YEAR] / curves[:, None, days.dates]
        terms = [
            np.clip(term * factor[:, :, None], term.min(), term.max()).reshape(-1, term.shape[1])
            for term, factor in zip(days.sources, factors, strict=True)
        ]
        return np.array(terms)

    @cached_property
    def _stock(self) -> tuple[Stock, NDArray[np.intp], NDArray[np.intp], NDArray[np.int32]]:
        """The tuple (stock, load days, sizes, kinds) from which years are drawn.

        The dates of the load form a cycle. For each place in it, ``load days`` has the record's day
        and ``sizes`` the number of kinds of day. ``kinds`` lists those place by place, worst first.
        """
        days, dates = self.days, len(self.days.calendar)
        is_steady = self._is_steady
        own = np.zeros(dates, dtype=np.intp) if is_steady else _by_date(days).ravel()
        pools = np.resize(np.arange(dates), len(own))
        sizes = self._sizes[pools]
        if not is_steady:
            sizes = np.minimum(sizes, max(self._most_kinds // len(own), _FEWEST_RANKS))
        place, rank = expand(np.zeros_like(sizes), sizes)
        within = (0.5 + place * _GOLDEN) % 1
        low, high = (((rank + end) / sizes[place]) ** (1 if is_steady else 2) for end in (0, 1))
        weather = self._chosen(pools[place], low + within * (high - low))
        pairs = np.column_stack([weather, own[place]]).astype(np.int32)
        kinds = np.arange(len(pairs), dtype=np.int32)
        if is_steady:  # A kind of day is then only a row of the weather.
            rows = np.arange(self._weather.shape[1], dtype=np.int32)
            pairs, kinds = np.column_stack([rows, 0 * rows]), weather
        stock = Stock(self._weather, days.loads, pairs, days.midnight, days.hours, days.calendar)
        return stock, own, sizes, kinds

    def years(self, number: int, rng: np.random.Generator) -> WeatherYears:
        """Return this many simulated years. A record of part of a year repeats to fill each one."""
        stock, own, sizes, kinds = self._stock
        dates, starts = len(self.days.calendar), sizes.cumsum() - sizes
        order = np.empty(number * dates * round(YEAR / dates) + 1, dtype=np.int32)
        state = rng.standard_normal(np.count_nonzero(self._shares))
        chunk = len(own) * -(-_YEARS_AT_ONCE * YEAR // len(own))
        places = np.resize(np.arange(len(own)), min(chunk, len(order)))
        for start in range(0, len(order), chunk):
            at = places[: len(order) - start]
            ranks, state = self._ranks(own[at], state, rng)
            ranks = ranks if self._is_steady else np.sqrt(ranks)
            order[start : start + chunk] = kinds[starts[at] + _index(ranks, sizes[at])]
        return WeatherYears(stock, order, self.days.step_hours, _number=number)

    def another_record(self, rng: np.random.Generator) -> Days:
        """Return a bootstrap replicate: the record's own dates, with newly simulated weather."""
        days = self.days
        state = rng.standard_normal(np.count_nonzero(self._shares))
        ranks = self._ranks(np.arange(len(days.dates)), state, rng)[0]
        chosen = self._chosen(np.searchsorted(days.calendar, days.dates), ranks)

        # A load might have been that of a week before or after, unless the season changes there.
        own, energy = np.arange(len(days.dates)), -days.loads.sum(axis=(0, 2))
        other = days.numbers.searchsorted(days.numbers + 7 * rng.integers(-1, 2, len(own)))
        other = np.minimum(other, own[-1])
        is_alike = (energy[other] < 2 * energy) & (energy < 2 * energy[other])
        loads = days.loads[:, np.where(is_alike, other, own)]
        return replace(days, sources=self._weather[:, chosen], loads=loads)

    def _ranks(
        self, load_days: NDArray[np.intp], state: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return a simulated rank for the weather on each day, and the autoregressions' last state.

        ``load_days`` has the index of the record's day whose load is used on each.
        """
        used = self._shares > 0
        shocks = rng.standard_normal((len(load_days), len(state)), dtype=np.float32)
        kept = np.exp(-1 / _TIME_CONSTANTS[used])
        scores, state = _autoregressions(shocks, kept, np.sqrt(self._shares[used]), state)
        if link := self._link:
            scores = link * self._load_scores[load_days] + (1 - link**2) ** 0.5 * scores
        return ndtr(scores), state

    def _chosen(self, pools: NDArray[np.intp], ranks: Floats) -> NDArray[np.int32]:
        """Return the row of `_weather` that has each rank in the corresponding pool."""
        return self._choices[self._starts[pools] + _index(ranks, self._sizes[pools])]


def _index(ranks: Floats, sizes: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the position that each rank, from 0 to 1, has in a sorted list of that size."""
    return np.minimum((ranks * sizes).astype(int), sizes - 1)


def _by_date(days: Days) -> NDArray[np.intp]:
    """Return the index of the record's day for each of its years (rows) and dates (columns).

    A date that one year lacks is filled from another year.
    """
    new_years = days.numbers - days.dates
    year = np.unique(np.round((new_years - new_years[0]) / 365.25), return_inverse=True)[1]
    table = np.full((year.max() + 1, YEAR), -1)
    table[year, days.dates] = np.arange(len(year))
    seen = np.flatnonzero((table >= 0).any(axis=0))
    # A date that every year lacks repeats the day before.
    table = table[:, seen[seen.searchsorted(days.calendar, "right") - 1]]
    for date in np.flatnonzero((table < 0).any(axis=0)):
        is_there = table[:, date] >= 0
        table[~is_there, date] = np.resize(table[is_there, date], (~is_there).sum())
    return table


def _link(days: Days, scores: Floats) -> tuple[float, Floats]:
    """Return the correlation of the load with the weather, and each day's normal score of load.

    Heating is one cause of such a link. The correlation is shrunk by what chance could explain, and
    where it is 0 the scores are not to be used.
    """
    load = -days.loads.sum(axis=0)
    if not np.ptp(load, axis=0).any() or not scores.std():
        return 0.0, scores
    unusual = load.mean(axis=1) / _seasonal_curve(days, load)[days.dates]
    _, tied, counts = np.unique(unusual, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        return 0.0, scores
    own = ndtri((counts.cumsum() - counts / 2) / len(load))[tied]
    link = float(np.corrcoef(own, scores)[0, 1])
    strength = max(link**2 - _CHANCE / len(own), 0) ** 0.5
    return strength * np.sign(link), (own - own.mean()) / own.std()


def _seasonal_curve(days: Days, term: Floats) -> Floats:
    """Return the usual energy on each of 365 dates, relative to the mean, by two harmonics.

    It is flat for part of a year, and for a term that is both generation and load.
    """
    energy = term.mean(axis=1)
    if not days.has_seasons or abs(energy.mean()) <= 0.8 * abs(term).mean():
        return np.ones(YEAR)
    angles = 2 * np.pi / YEAR * np.outer(np.arange(YEAR), [1, 2])
    waves = np.column_stack([np.ones(YEAR), np.cos(angles), np.sin(angles)])
    curve = waves.dot(np.linalg.lstsq(waves[days.dates], energy / energy.mean())[0])
    return np.maximum(curve, _LEAST_CURVE)


def _anomaly(energy: Floats, usual: Floats) -> Floats:
    """Return each day's energy as a multiple of what is usual for its date.

    ``energy`` and the seasonal factors ``usual`` have shape (sources, days). Scaling all the
    sources alike changes nothing.
    """
    expected = abs(energy).mean(axis=1).dot(usual)
    relative = np.divide(energy.sum(axis=0), expected, out=0 * expected, where=expected > 0)
    return relative.round(9)  # Rounding errors must not break ties.


def _persistence(numbers: NDArray[np.int64], scores: Floats, pool: float) -> Floats:
    """Return the share of the scores' variance that belongs to each of `_TIME_CONSTANTS`.

    The shares are fitted to the autocorrelation by non-negative least squares. ``numbers`` are the
    days' numbers, and ``pool`` is the mean size of a pool.
    """
    from scipy.optimize import nnls  # This is slow to import.

    scores = scores - scores.mean()
    lags = np.arange(_LAGS + 1)
    later = np.minimum(np.searchsorted(numbers, numbers + lags[:, None]), len(numbers) - 1)
    is_pair = numbers[later] == numbers + lags[:, None]
    pairs = np.maximum(is_pair.sum(axis=1), len(scores) / 2)
    covariance = np.where(is_pair, scores * scores[later], 0).sum(axis=1) / pairs
    correlation = covariance / covariance[0] if covariance[0] else (lags == 0).astype(float)

    # Ranking a day among its neighbours hides what they have in common. Give that variance back.
    hidden = np.clip((1 + 2 * correlation[1:11].sum()) / pool, 0, 0.5)
    correlation = (1 - hidden) * correlation + hidden * (1 - lags / (2 * _REACH + 1))

    # Lag 0 weighs most, since the shares must add up to 1. Short lags are the best estimated.
    weights = np.append(30, lags[1:] ** -0.5)
    decays = np.exp(-lags[:, None] / _TIME_CONSTANTS)
    shares = nnls(decays * weights[:, None], correlation * weights, maxiter=1000)[0].round(6)
    return shares / shares.sum()


@compiled
def _autoregressions(
    shocks: NDArray[np.float32], kept: Floats, weights: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Return a weighted sum of standard normal AR(1) series for each day, and their last values.

    Series k starts at ``start[k]``, has the coefficient ``kept[k]``, and is driven by ``shocks[:,
    k]``.
    """
    total, state, fresh = np.zeros(len(shocks)), start.copy(), np.sqrt(1 - kept**2)
    for day in range(len(shocks)):
        for k in range(len(kept)):
            state[k] = kept[k] * state[k] + fresh[k] * shocks[day, k]
            total[day] += weights[k] * state[k]
    return total, state
