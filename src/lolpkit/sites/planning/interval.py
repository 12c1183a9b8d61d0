"""How sure an answer is, given that the record is only one of many that might have been measured.

Each replicate draws another record of the same dates from the weather years, learns from it afresh,
and answers the question again. That misses how years differ in ways that the record does not show,
so each replicate's battery is also made a little more or less effective, by a calibrated amount.
docs/weather-years.md has the calibration and the coverage.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from lolpkit.model.battery import Storage
from lolpkit.model.gth import Floats
from lolpkit.sites.fitting.seasons import COARSE_HOURS, may_lack_the_worst
from lolpkit.sites.fitting.weather import Weather
from lolpkit.sites.planning.methods.base import Finding, FirmQuery, RiskQuery
from lolpkit.sites.planning.methods.replayed import (
    demand_range,
    largest_added_demand,
    starts_of,
    times_to_outage,
)
from lolpkit.sites.planning.methods.years import (
    LONGEST_HORIZON,
    equivalent_lolp,
    lolp_scale,
    years_for,
)
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.replayer import Replayer
from lolpkit.sites.traces.years import WeatherYears
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.parallel import Executor, check_executor, mapped
from lolpkit.support.quantities import Goal, Target
from lolpkit.support.units import HOURS_A_YEAR

# What each replicate is asked. It must be a value, so that any executor can ship it.
Question: TypeAlias = Callable[[WeatherYears], float]
Interval: TypeAlias = tuple[float, float]
Spread: TypeAlias = tuple[Interval | None, tuple[float, ...]]  # and the replicates

# The extra spread of ln(capacity) for a record of one year. It falls only as the fourth root of the
# record's length, since part of it is the model's own error.
UNSEEN = 0.24

# The extra spread is kept between these multiples of the spread that the replicates show. Where the
# night sets the size little is unseen, and where long spells of weather do, much is.
_UNSEEN_OVER_SEEN = (0.7, 4)

# A short record lacks the worst spells, so the extra spread lies high: for one year, by this many
# of its standard deviations.
_SHORTFALL = 0.4

_SHORTEST = 0.25  # years; a shorter record is not spread further, but warned of
_TAIL = 0.05

# Replicates resolve no rarer LOLP. Beyond it a size's relative uncertainty hardly changes.
_RAREST = 1e-4

_RAREST_RISK = 1e-3

# The extra spread of ln(capacity) for a risk and for a firm demand, and a further factor on the
# spread of the answers, since with a small battery they hang on the plant more than on the battery.
_UNSEEN_BESIDES, _WIDER = 0.1, 1.2

_PILOTS = 12  # sizes that show how far a battery's worth may vary
_RISK_YEARS = 40, 400  # for each replicate: from any date, and from one
_TOLERANCE = 0.01


def check_replicates(replicates: int) -> None:
    if 0 < scalars.count(replicates, "replicates", 0, 100_000) < 19:
        raise InputError("replicates: a 90% interval needs at least 19; give 0 for none")


class Resampling(NamedTuple):
    replicates: int
    executor: Executor | None = None
    progress: Progress = None


def read_resampling(
    replicates: int, executor: Executor | None = None, progress: Progress = None
) -> Resampling:
    """Return a public function's arguments as one `Resampling`, or raise `InputError`."""
    check_replicates(replicates)
    check_executor(executor)
    return Resampling(replicates, executor, progress)


def resample(
    site: Site, weather: Weather, questions: Sequence[Question], years: int, resampling: Resampling
) -> Floats:
    """The answer to each question, on so many years that are learnt from another record."""
    seeds = np.random.SeedSequence(site.seed).spawn(len(questions))
    tasks, answers = [(years, *task) for task in zip(questions, seeds, strict=True)], []
    for answer in mapped(resampling.executor, _replicate, weather, tasks):
        answers.append(answer)
        if resampling.progress:
            resampling.progress(len(answers), len(questions))
    return np.array(answers)


def _replicate(weather: Weather, task: tuple[int, Question, np.random.SeedSequence]) -> float:
    years, question, seed = task
    rng = np.random.default_rng(seed)
    answer = question(Weather(weather.another_record(rng), most_kinds=0).years(years, rng))
    return float(f"{answer:.6g}")  # machines with other BLAS threads differ in the last bits


def _size(demand: float, storage: Storage, target: Target, years: WeatherYears) -> float:
    return Replayer(years, demand, storage).size(target, _TOLERANCE)


def _lolp(demand: float, storage: Storage, capacity: float, years: WeatherYears) -> float:
    return Replayer(years, demand, storage).metric(Target("lolp", 0), capacity)


def _firm(
    demand: float, storage: Storage, question: FirmQuery, extent: Interval, years: WeatherYears
) -> float:
    return largest_added_demand(
        lambda added: Replayer(years, demand + added, storage), question, extent, _TOLERANCE / 4
    )


def _risk(demand: float, storage: Storage, query: RiskQuery, years: WeatherYears) -> float:
    steps, _, is_chosen, _ = starts_of(years, query.date)
    times = times_to_outage(Replayer(years, demand, storage), query, steps[is_chosen])
    return float(np.isfinite(times).mean())


def size_interval(
    site: Site, target: Target, found: Finding[float], resampling: Resampling
) -> Spread:
    """Every interval holds its answer. This one is centred on the size by the default method."""
    if not resampling.replicates:
        return None, ()
    answer = centre = found.value
    # Only the replicates' spread is used, and that is the same by the hour, even with limits.
    weather = site.hourly_weather if site.is_large(answer) else site.weather
    lolp = equivalent_lolp(site, target)
    if target.name == "risk":
        target, lolp = target._replace(value=max(target.value, _RAREST_RISK)), 1
    if lolp < _RAREST and answer:
        target = target._replace(value=_RAREST * lolp_scale(site, target))
    elif not found.provenance.years:
        centre = site.evidence(
            site.climate(years_for(lolp) // 4, site.coarse_weather(answer))
        ).size(target, _TOLERANCE)
    questions = [partial(_size, site.demand, site.storage, target)] * resampling.replicates
    sizes = resample(site, weather, questions, _years_each(lolp), resampling)
    low, high = spread_sizes(centre, sizes, weather.days.years)
    if (step := weather.days.step_hours) > COARSE_HOURS:  # the swing that one sample may hide
        high = max(high, answer) + step * site.typical_deficit()
    high = math.inf if may_lack_the_worst(weather.days) else high
    return (min(low, answer), max(high, answer)), tuple(sizes.tolist())


def lolp_interval(
    site: Site, capacity: float, found: Finding[float], resampling: Resampling
) -> Spread:
    if not resampling.replicates:
        return None, ()
    answer, weather = found.value, site.coarse_weather(capacity)
    near = Target("lolp", max(answer, 1e-3))
    questions: list[Question] = [partial(_size, site.demand, site.storage, near)] * _PILOTS
    sizes = resample(site, weather, questions, _years_each(answer), resampling)
    capacities = capacity / _factors(resampling.replicates, sizes, weather.days.years)
    questions = [partial(_lolp, site.demand, site.storage, each) for each in capacities.tolist()]
    lolps = resample(site, weather, questions, years := _years_each(answer), resampling)
    # What no replicate saw may still happen for an hour in all its years.
    unseen = 1 if may_lack_the_worst(weather.days) else 1 / (years * HOURS_A_YEAR)
    return _probability_interval(found, lolps, unseen), tuple(lolps.tolist())


def risk_interval(
    site: Site, query: RiskQuery, found: Finding[float], resampling: Resampling
) -> Interval | None:
    if not resampling.replicates or site.trace is None or query.horizon > LONGEST_HORIZON:
        return None
    if query.state is not None or query.power is not None:  # no weather year can start so
        return None
    weather, years = site.coarse_weather(float(query.charge)), _RISK_YEARS[bool(query.date)]
    factors = _factors(resampling.replicates, None, weather.days.years, _UNSEEN_BESIDES)
    questions = [
        partial(
            _risk,
            site.demand,
            site.storage,
            query._replace(capacity=query[0] / x, charge=query[1] / x),
        )
        for x in map(Fraction, factors.tolist())
    ]
    risks = resample(site, weather, questions, years, resampling)
    risks = np.clip(np.median(risks) + _WIDER * (risks - np.median(risks)), 0, 1)
    is_open = not query.date and may_lack_the_worst(weather.days)
    return _probability_interval(
        found, risks, 1 if is_open else 1 / years / (7 if query.date else 365)
    )


def _probability_interval(found: Finding[float], chances: Floats, least_top: float) -> Interval:
    """The replicates are the model's, so they are moved as far as the record moved the answer."""
    answer, middle = found.value, float(np.median(chances))
    if found.provenance.record_share and middle:
        chances = np.minimum(chances * answer / middle, 1)
    low, high = _middle_range(chances)
    return min(low, answer), max(high, answer, least_top)


def firm_interval(
    site: Site, question: FirmQuery, found: Finding[float], resampling: Resampling
) -> Interval | None:
    if not resampling.replicates or site.trace is None:
        return None
    answer, (capacity, target) = found.value, question.at(found.value)
    weather, lolp = site.coarse_weather(capacity), equivalent_lolp(site, target, answer)
    # The replicates get an easier target in place of one that is too rare for them to resolve.
    is_too_rare, easier = lolp < _RAREST, Goal(lolp=_RAREST)
    if target.name == "risk":
        is_too_rare, lolp = target.value < _RAREST_RISK, 1
        easier = question.goal._replace(risk=_RAREST_RISK)
    if is_too_rare:
        question = question._replace(goal=easier)
    factors = _factors(resampling.replicates, None, weather.days.years, _UNSEEN_BESIDES)
    questions = [
        partial(
            _firm,
            site.demand,
            site.storage,
            question._replace(capacity_factor=1 / x),
            demand_range(site),
        )
        for x in factors.tolist()
    ]
    demands = resample(site, weather, questions, _years_each(lolp), resampling)
    if found.provenance.years or is_too_rare:
        demands = answer + _WIDER * (demands - np.median(demands))
    low, high = _middle_range(demands)
    low = min(low, 0.0) if may_lack_the_worst(weather.days) else low
    low = low if site.mean_demand is None else max(low, -site.mean_demand)
    return min(low, answer), max(high, answer)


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


def _factors(count: int, sizes: Floats | None, years: float, unseen: float = UNSEEN) -> Floats:
    """Evenly spread factors by which a battery may have to be larger than it seems."""
    shrinking = max(years, _SHORTEST) ** -0.25
    spread = unseen * shrinking
    if sizes is not None and np.isfinite(sizes).all() and sizes.all():
        seen = max(float(np.log(sizes).std()), _TOLERANCE)
        spread = float(np.clip(spread, *np.multiply(_UNSEEN_OVER_SEEN, seen)))
    return np.exp(spread * (ndtri((np.arange(count) + 0.5) / count) + _SHORTFALL * shrinking))


def _middle_range(values: Floats) -> tuple[float, float]:
    ordered, tail = np.sort(values, axis=None), int((values.size + 1) * _TAIL)
    return float(ordered[tail - 1]), float(ordered[-tail])
