"""Weather years: a record's own days in a new order, with lulls as persistent as the record's.

1. Divide each day's energy by a smooth seasonal curve, and rank it among the days near its date.
2. Fit the autocorrelation of the ranks' normal scores with a mix of first-order autoregressions.
3. Simulate that mix. On each date take the real day of the simulated rank, scaled to the date.

This is a Gaussian copula over days. docs/weather-years.md says what was measured.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from lolpkit.fitting.days import YEAR, Days, whole_days
from lolpkit.model.gth import Floats
from lolpkit.scalars import count, read_seed
from lolpkit.simulate.compiled import compiled
from lolpkit.traces.intervals import expand
from lolpkit.traces.trace import Trace, check_trace, duration, mean_load
from lolpkit.traces.years import WeatherYears

MAX_YEARS = 100_000

# A day may stand in for dates up to _REACH days from its own. It is kept in the stock once for each
# multiple of _STRIDE days that it can move, scaled to that date.
_REACH, _STRIDE = 20, 10
_MOVES = np.arange(-_REACH, _REACH + 1, _STRIDE)

_TIME_CONSTANTS = np.array([1e-3, 0.7, 1.5, 3, 6, 12, 25, 50, 90])  # in days
_LAGS = 40

# A seasonal curve stays above this share of its mean, so that a polar night divides by no zero.
_LEAST_CURVE = 0.05

_YEARS_AT_ONCE = 250


def weather_years(trace: Trace, years: int = 1000, *, seed: int = 0) -> WeatherYears:
    """Many plausible years, made of the trace's own days.

    Each day keeps its step, its time of year, and every source and the load that `net` put into
    it. Dull or calm days follow each other as persistently as they do in the trace. Apart from an
    index of days, memory does not grow with the number of years.

    Parameters
    ----------
    trace : Trace
        The record. A year or more shows the seasons, and three or more how years differ.
    years : int
        How many to make, up to 100,000. More years extend the same sequence.
    seed : int
        Chooses the sequence. Scaling a source does not change it.

    Returns
    -------
    WeatherYears
        For `replay` and `replay_size`. Its ``warnings`` say what the record cannot tell.

    Raises
    ------
    InputError
        If an argument is out of range.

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


def unknowns(trace: Trace, days: Days) -> tuple[str, ...]:
    """What a record is too short or too bare to tell."""
    doubts = []
    if not days.has_seasons:
        doubts.append(
            f"the record covers only {duration(min(trace.hours, 24 * len(days.calendar)))} of the "
            "year; the answer takes that season to last for ever, and knows nothing of the others"
        )
    if trace.times is None:
        doubts.append(
            "the record has no time stamps; its rows were taken to be unbroken from a midnight, "
            "and any that are missing shift the days and the seasons"
        )
    return tuple(doubts)


class Weather:
    """What is learnt from a record's days."""

    def __init__(self, days: Days) -> None:
        self.days = days
        energy = days.terms.mean(axis=2)
        self._curves = np.array([_seasonal_curve(days, term) for term in days.terms])
        key = _anomaly(energy, self._curves[:, days.dates])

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

    @cached_property
    def _stock(self) -> Floats:
        """Each day at each date that it can move to, kept within the record's extremes."""
        days, curves = self.days, self._curves
        factors = curves[:, (days.dates + _MOVES[:, None]) % YEAR] / curves[:, None, days.dates]
        terms = [
            np.clip(term * factor[:, :, None], term.min(), term.max()).reshape(-1, term.shape[1])
            for term, factor in zip(days.terms, factors, strict=True)
        ]
        return np.array(terms)

    def years(self, number: int, rng: np.random.Generator) -> WeatherYears:
        """A record of part of a year is gone through as often as it takes to fill one."""
        dates = len(self.days.calendar)
        places = np.tile(np.arange(dates), round(YEAR / dates))
        order = np.empty((number, len(places)), dtype=np.int32)
        state = rng.standard_normal(np.count_nonzero(self._shares))
        for start in range(0, number, _YEARS_AT_ONCE):
            part = order[start : start + _YEARS_AT_ONCE]
            ranks, state = self._ranks(part.size, state, rng)
            part[:] = self._chosen(places, ranks.reshape(part.shape))
        return WeatherYears(self._stock, order, self.days.step_hours)

    def another_record(self, rng: np.random.Generator) -> Days:
        """What might have been measured on the same days, had the weather fallen otherwise."""
        days = self.days
        state = rng.standard_normal(np.count_nonzero(self._shares))
        ranks = self._ranks(len(days.dates), state, rng)[0]
        chosen = self._chosen(np.searchsorted(days.calendar, days.dates), ranks)
        return replace(days, terms=self._stock[:, chosen])

    def _ranks(self, length: int, state: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        used = self._shares > 0
        shocks = rng.standard_normal((length, len(state)), dtype=np.float32)
        kept = np.exp(-1 / _TIME_CONSTANTS[used])
        scores, state = _autoregressions(shocks, kept, np.sqrt(self._shares[used]), state)
        return ndtr(scores), state

    def _chosen(self, places: NDArray[np.intp], ranks: Floats) -> NDArray[np.int32]:
        sizes = self._sizes[places]
        return self._choices[
            self._starts[places] + np.minimum((ranks * sizes).astype(int), sizes - 1)
        ]


def _seasonal_curve(days: Days, term: Floats) -> Floats:
    """Daily energy on each date over its mean, by two harmonics.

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
    """How good each day is for its date.

    Each term counts relative to its own mean, so that the size of a plant changes no rank. The
    sources count alike, and the load half as much as they do together.
    """
    means = energy.mean(axis=1, keepdims=True)
    if len(energy) == 1 and (usual == 1).all():
        return energy[0]
    relative = np.divide(energy, means, out=usual.copy(), where=means != 0)
    is_source = means[:, 0] > 0
    weights = np.where(is_source, 1 / max(is_source.sum(), 1), -0.5)
    expected = usual[is_source].mean(axis=0) if is_source.any() else 1
    return (weights.dot(relative - usual) / expected).round(9)  # so that no tie hangs on rounding


def _persistence(numbers: NDArray[np.int64], scores: Floats, pool: float) -> Floats:
    """The share of the scores' variance that has each of the time constants."""
    from scipy.optimize import nnls  # slow to import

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

    weights = np.append(30, lags[1:] ** -0.5)  # the total must be 1, and short lags are the surest
    decays = np.exp(-lags[:, None] / _TIME_CONSTANTS)
    shares = nnls(decays * weights[:, None], correlation * weights, maxiter=1000)[0].round(6)
    return shares / shares.sum()


@compiled
def _autoregressions(
    shocks: NDArray[np.float32], kept: Floats, weights: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """A weighted sum of standard normal series, each of which keeps a share of its last value."""
    total, state, fresh = np.zeros(len(shocks)), start.copy(), np.sqrt(1 - kept**2)
    for day in range(len(shocks)):
        for k in range(len(kept)):
            state[k] = kept[k] * state[k] + fresh[k] * shocks[day, k]
            total[day] += weights[k] * state[k]
    return total, state
