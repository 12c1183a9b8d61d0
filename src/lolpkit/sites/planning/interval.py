"""Give an answer a 90% interval, since the record is one of many that might have been measured.

The method is a model-based bootstrap (Efron and Tibshirani, 1993, An Introduction to the
Bootstrap). Each replicate draws another record of the same dates from the weather years, makes new
weather years from it, and answers the question again. That misses the ways in which years differ
that the record does not show. So each replicate's battery is also made a little larger or smaller,
by a calibrated amount that is called the extra spread here.

Every interval contains its answer. docs/methods/weather-years.md has the calibration and the
coverage.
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

# A question maps a replicate's weather years to an answer. It must be picklable, for the executor.
Question: TypeAlias = Callable[[WeatherYears], float]
Interval: TypeAlias = tuple[float, float]
# The second element holds the replicates' answers.
Spread: TypeAlias = tuple[Interval | None, tuple[float, ...]]

# This is the extra spread of ln(capacity) for a record of one year. It falls only as the fourth
# root of the record's length, since part of it is the model's own error.
UNSEEN = 0.24

# The extra spread is kept between these multiples of the replicates' own spread. It is small where
# one night sets the size, and large where long spells of bad weather do.
_UNSEEN_OVER_SEEN = (0.7, 4)

# A short record lacks the worst spells, so the extra spread is shifted towards larger batteries.
# For one year the shift is this many standard deviations.
_SHORTFALL = 0.4

_SHORTEST = 0.25  # A record of fewer years gets a warning, and no more spread.
_TAIL = 0.05

# Replicates cannot resolve a smaller LOLP. Below it, a size's relative uncertainty hardly changes.
_RAREST = 1e-4

_RAREST_RISK = 1e-3

# A risk and a firm demand get this extra spread of ln(capacity), and their answers are then spread
# by this factor, since with a small battery they depend more on the plant than on the battery.
_UNSEEN_BESIDES, _WIDER = 0.1, 1.2

_PILOTS = 12  # This many replicates of a size set the extra spread for a LOLP.
# A replicate of a risk has this many years: for a start on any date, and on a given one.
_RISK_YEARS = 40, 400
_TOLERANCE = 0.01


def check_replicates(replicates: int) -> None:
    """Raise `InputError` unless the number of replicates is 0, or from 19 to 100,000."""
    if 0 < scalars.count(replicates, "replicates", 0, 100_000) < 19:
        raise InputError("replicates: a 90% interval needs at least 19; give 0 for none")


class Resampling(NamedTuple):
    """The options of a long run: how many replicates, where to run them, and whom to tell."""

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
    """Return the answer to each question, on ``years`` weather years from its own replicate."""
    seeds = np.random.SeedSequence(site.seed).spawn(len(questions))
    tasks, answers = [(years, *task) for task in zip(questions, seeds, strict=True)], []
    for answer in mapped(resampling.executor, _replicate, weather, tasks):
        answers.append(answer)
        if resampling.progress:
            resampling.progress(len(answers), len(questions))
    return np.array(answers)


def _replicate(weather: Weather, task: tuple[int, Question, np.random.SeedSequence]) -> float:
    """Return the answer for one replicate. The task is its number of years, question and seed."""
    years, question, seed = task
    rng = np.random.default_rng(seed)
    answer = question(Weather(weather.another_record(rng), most_kinds=0).years(years, rng))
    # Rounding hides the last bits, which depend on the number of BLAS threads.
    return float(f"{answer:.6g}")


def _size(
    demand: float, storage: Storage, target: Target, near: float, years: WeatherYears
) -> float:
    """Return the capacity that meets the target on these weather years. ``near`` is a guess."""
    return Replayer(years, demand, storage).size(target, _TOLERANCE, near)


def _lolp(demand: float, storage: Storage, capacity: float, years: WeatherYears) -> float:
    """Return the LOLP of this capacity on these weather years."""
    return Replayer(years, demand, storage).metric(Target("lolp", 0), capacity)


def _firm(
    demand: float, storage: Storage, question: FirmQuery, extent: Interval, years: WeatherYears
) -> float:
    """Return the demand that can be added on these years. ``extent`` is from `demand_range`."""
    return largest_added_demand(
        lambda added: Replayer(years, demand + added, storage), question, extent, _TOLERANCE / 4
    )


def _risk(demand: float, storage: Storage, query: RiskQuery, years: WeatherYears) -> float:
    """Return the share of starts in these weather years that have an outage within the horizon."""
    steps, _, is_chosen, _ = starts_of(years, query.date)
    times = times_to_outage(Replayer(years, demand, storage), query, steps[is_chosen])
    return float(np.isfinite(times).mean())


def size_interval(
    site: Site, target: Target, found: Finding[float], resampling: Resampling
) -> Spread:
    """Return a size's 90% interval and the replicates' sizes, or (None, ()) without any.

    The interval is centred on the size by weather years, even if a chain gave the answer. Its top
    is infinite if the record may lack the worst season.
    """
    if not resampling.replicates:
        return None, ()
    answer = centre = found.value
    # Only the replicates' spread is used, and hourly data gives the same, even with power limits.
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
    questions = [partial(_size, site.demand, site.storage, target, centre)] * resampling.replicates
    sizes = resample(site, weather, questions, _years_each(lolp), resampling)
    low, high = spread_sizes(centre, sizes, weather.days.years)
    # A long step can hide this much swing in the charge.
    if (step := weather.days.step_hours) > COARSE_HOURS:
        high = max(high, answer) + step * site.typical_deficit()
    high = math.inf if may_lack_the_worst(weather.days) else high
    return (min(low, answer), max(high, answer)), tuple(sizes.tolist())


def lolp_interval(
    site: Site, capacity: float, found: Finding[float], resampling: Resampling
) -> Spread:
    """Return the 90% interval for a LOLP and the replicates' LOLPs, or (None, ()) without any."""
    if not resampling.replicates:
        return None, ()
    answer, weather = found.value, site.coarse_weather(capacity)
    near = Target("lolp", max(answer, 1e-3))
    questions: list[Question] = [
        partial(_size, site.demand, site.storage, near, capacity)
    ] * _PILOTS
    sizes = resample(site, weather, questions, _years_each(answer), resampling)
    capacities = capacity / _factors(resampling.replicates, sizes, weather.days.years)
    questions = [partial(_lolp, site.demand, site.storage, each) for each in capacities.tolist()]
    lolps = resample(site, weather, questions, years := _years_each(answer), resampling)
    # Even if no replicate had an outage, LOLP may be as high as one hour in all its years.
    unseen = 1 if may_lack_the_worst(weather.days) else 1 / (years * HOURS_A_YEAR)
    return _probability_interval(found, lolps, unseen), tuple(lolps.tolist())


def risk_interval(
    site: Site, query: RiskQuery, found: Finding[float], resampling: Resampling
) -> Interval | None:
    """Return a risk's 90% interval, or None if none is wanted or weather years give none."""
    if not resampling.replicates or site.trace is None or query.horizon > LONGEST_HORIZON:
        return None
    # Only a chain can start from a state or a power.
    if query.state is not None or query.power is not None:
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
    """Return the middle 90% of the replicates' probabilities, widened to reach ``least_top``.

    The replicates come from the model alone. If replay had a part in the answer, they are first
    scaled so that their median is the answer.
    """
    answer, middle = found.value, float(np.median(chances))
    if found.provenance.record_share and middle:
        chances = np.minimum(chances * answer / middle, 1)
    low, high = _middle_range(chances)
    return min(low, answer), max(high, answer, least_top)


def firm_interval(
    site: Site, question: FirmQuery, found: Finding[float], resampling: Resampling
) -> Interval | None:
    """Return the 90% interval for a firm demand, or None without a trace or without replicates."""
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
    """Return how many weather years each replicate gets at this LOLP.

    They can be few, since their noise need only be small beside the spread between replicates.
    """
    return years_for(max(lolp, 1e-3)) // 25


def spread_sizes(
    centre: float, sizes: Floats, years: float, unseen: float = UNSEEN
) -> tuple[float, float]:
    """Return the middle 90% of the sizes, scaled to the median ``centre`` and spread further.

    ``years`` is the record's length, and ``unseen`` the extra spread for a record of one year.
    """
    middle = float(np.quantile(sizes, 0.5, method="lower"))
    shift = centre / middle if 0 < centre < math.inf and 0 < middle < math.inf else 1.0
    return _middle_range(np.outer(sizes * shift, _factors(19, sizes, years, unseen)))


def _factors(count: int, sizes: Floats | None, years: float, unseen: float = UNSEEN) -> Floats:
    """Return ``count`` factors by which the battery needed may differ from the one estimated.

    They are evenly spaced quantiles of a log-normal distribution with the extra spread for a record
    of this many ``years``. If the replicates' ``sizes`` are given, their spread bounds it.
    """
    shrinking = max(years, _SHORTEST) ** -0.25
    spread = unseen * shrinking
    if sizes is not None and np.isfinite(sizes).all() and sizes.all():
        seen = max(float(np.log(sizes).std()), _TOLERANCE)
        spread = float(np.clip(spread, *np.multiply(_UNSEEN_OVER_SEEN, seen)))
    return np.exp(spread * (ndtri((np.arange(count) + 0.5) / count) + _SHORTFALL * shrinking))


def _middle_range(values: Floats) -> tuple[float, float]:
    """Return the 5% and the 95% order statistic of the values."""
    ordered, tail = np.sort(values, axis=None), int((values.size + 1) * _TAIL)
    return float(ordered[tail - 1]), float(ordered[-tail])
