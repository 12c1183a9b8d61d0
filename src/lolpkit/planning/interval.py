"""How sure an answer is, given that the record is only one of many that might have been measured.

Each replicate draws another record of the same dates from the weather years, learns from it afresh,
and answers the question again. That misses how years differ in ways that the record does not show,
so each replicate's battery is also made a little more or less effective, by a calibrated amount.
docs/weather-years.md has the calibration and the coverage.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.fitting.fit import has_memory
from lolpkit.fitting.weather import Weather
from lolpkit.model.battery import Storage
from lolpkit.model.gth import Floats
from lolpkit.planning.methods.base import Finding
from lolpkit.planning.methods.choice import Chosen
from lolpkit.planning.methods.years import rarity, years_for
from lolpkit.planning.site import Progress, Site
from lolpkit.quantities import Target
from lolpkit.traces.replayer import Replayer
from lolpkit.traces.years import WeatherYears
from lolpkit.units import HOURS_A_YEAR

# What each replicate is asked. It must be a value, so that any executor can ship it.
Question: TypeAlias = Callable[[WeatherYears], float]
Spread: TypeAlias = tuple[tuple[float, float] | None, tuple[float, ...]]  # interval, replicates

# The extra spread of ln(capacity) for a record of one year. It falls only as the fourth root of the
# record's length, since part of it is the model's own error.
UNSEEN = 0.24

# The extra spread is kept between these multiples of the spread that the replicates show. Where the
# night sets the size little is unseen, and where long spells of weather do, much is.
_UNSEEN_OVER_SEEN = (0.9, 4)

# A short record lacks the worst spells, so the extra spread lies high: for one year, by this many
# of its standard deviations.
_SHORTFALL = 0.4

_SHORTEST = 0.25  # years; a shorter record is not spread further, but warned of
_TAIL = 0.05

# Replicates resolve no rarer LOLP. Beyond it a size's relative uncertainty hardly changes.
_RAREST = 1e-4

_TOLERANCE = 0.01


def check_replicates(replicates: int) -> None:
    if 0 < scalars.count(replicates, "replicates", 0, 100_000) < 19:
        raise InputError("replicates: a 90% interval needs at least 19; give 0 for none")


class Resampling(NamedTuple):
    replicates: int
    executor: Executor | None = None
    progress: Progress = None


def resample(
    site: Site, weather: Weather, questions: Sequence[Question], years: int, how: Resampling
) -> Floats:
    """The answer to each question, on so many years that are learnt from another record."""
    seeds = np.random.SeedSequence(site.seed).spawn(len(questions))
    each, answers = how.executor.map if how.executor else map, []
    for answer in each(partial(_replicate, weather, years), questions, seeds):
        answers.append(answer)
        if how.progress:
            how.progress(len(answers), len(questions))
    return np.array(answers)


def _replicate(
    weather: Weather, years: int, question: Question, seed: np.random.SeedSequence
) -> float:
    rng = np.random.default_rng(seed)
    answer = question(Weather(weather.another_record(rng)).years(years, rng))
    return float(f"{answer:.6g}")  # machines with other BLAS threads differ in the last bits


def _size(demand: float, storage: Storage, name: str, goal: float, years: WeatherYears) -> float:
    return Replayer(years, demand, storage).size(name, goal, _TOLERANCE)


def _lolp(demand: float, storage: Storage, capacity: float, years: WeatherYears) -> float:
    return Replayer(years, demand, storage).metric("lolp", capacity)


def size_interval(method: Chosen, target: Target, found: Finding[float], how: Resampling) -> Spread:
    """The interval always holds the answer. Its centre is the size by weather years."""
    if not how.replicates:
        return None, ()
    site, answer = method.site, found.value
    weather, lolp = site.coarse_weather(answer), rarity(site, target)
    goal, centre = float(target.value), answer
    if lolp < _RAREST and answer:
        goal = _RAREST * (1 if target.name == "lolp" else site.typical_deficit)
    elif not found.grounds.years:
        centre = site.years(years_for(lolp) // 4, weather).size(target.name, goal, _TOLERANCE)
        # Where a chain with memory suits the site, it is as good a guide as weather years.
        if (chain := method.by_chain.chain) and has_memory(chain) and not site.need_for_years:
            centre = math.sqrt(centre * answer)
    questions = [partial(_size, site.demand, site.storage, target.name, goal)] * how.replicates
    sizes = resample(site, weather, questions, _years_each(lolp), how)
    low, high = spread_sizes(centre, sizes, weather.days.years)
    return (min(low, answer), max(high, answer)), tuple(sizes.tolist())


def lolp_interval(site: Site, capacity: float, answer: float, how: Resampling) -> Spread:
    """The interval always holds the answer."""
    if not how.replicates:
        return None, ()
    weather, near = site.coarse_weather(capacity), max(answer, 1e-3)
    questions: list[Question] = [partial(_size, site.demand, site.storage, "lolp", near)] * 12
    sizes = resample(site, weather, questions, _years_each(near), how)
    capacities = capacity / _factors(how.replicates, sizes, weather.days.years)
    questions = [partial(_lolp, site.demand, site.storage, each) for each in capacities.tolist()]
    lolps = resample(site, weather, questions, _years_each(answer), how)
    low, high = _middle_range(lolps)
    # What no replicate saw may still happen for an hour in all its years.
    high = high or 1 / (_years_each(answer) * HOURS_A_YEAR)
    return (min(low, answer), max(high, answer)), tuple(lolps.tolist())


def _years_each(lolp: float) -> int:
    """A replicate's own noise need only be small beside the spread between replicates."""
    return years_for(max(lolp, 1e-3)) // 25


def spread_sizes(
    centre: float, sizes: Floats, years: float, unseen: float = UNSEEN
) -> tuple[float, float]:
    """The middle 90% of the replicates, moved to the centre and spread by what is unseen."""
    middle = float(np.quantile(sizes, 0.5, method="lower"))
    shift = centre / middle if 0 < centre < math.inf and 0 < middle < math.inf else 1.0
    return _middle_range(np.outer(sizes * shift, _factors(19, sizes, years, unseen)))


def _factors(count: int, sizes: Floats, years: float, unseen: float = UNSEEN) -> Floats:
    """Evenly spread factors by which a battery may have to be larger than it seems."""
    shrinking = max(years, _SHORTEST) ** -0.25
    spread = unseen * shrinking
    if np.isfinite(sizes).all() and sizes.all():
        seen = max(float(np.log(sizes).std()), _TOLERANCE)
        spread = float(np.clip(spread, *np.multiply(_UNSEEN_OVER_SEEN, seen)))
    return np.exp(spread * (ndtri((np.arange(count) + 0.5) / count) + _SHORTFALL * shrinking))


def _middle_range(values: Floats) -> tuple[float, float]:
    ordered, tail = np.sort(values, axis=None), int((values.size + 1) * _TAIL)
    return float(ordered[tail - 1]), float(ordered[-tail])
