"""Sizes and metrics from as many weather years as they need."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lolpkit import scalars
from lolpkit.model.metrics import unreachable
from lolpkit.planning.site import Site
from lolpkit.traces.replay import Replay, Replayer

_MOST_YEARS = 96_000
_NOISE_AIM = 0.012  # years are added until the standard error of a size is this share of it
NOISE_LIMIT = 0.02  # a size that is still noisier is not vouched for

# Below this LOLP even the most years hold only a handful of outages.
RAREST = 1e-7

_TOLERANCE = 5e-4  # of the search for a size; far below the noise
_MARGIN = 0.005  # of the typical net power; the mean of other years differs by less
_BATCHES = 40
_FEW = 0.05  # a metric with more noise than this rests on few outages
_DETAILED_YEARS = 500  # enough for curtailment and the mean charge, which are no rare events


class Sized(NamedTuple):
    capacity: float
    years: int
    noise: float  # the standard error of the capacity, over the capacity
    is_too_rare: bool


def typical(site: Site, name: str) -> float:
    """The metric while an outage lasts, roughly."""
    assert site.trace is not None
    return 1.0 if name == "lolp" else float(abs(site.trace.values - site.demand).mean()) or 1.0


def rarity(site: Site, name: str, log_target: float) -> float:
    """The LOLP that a target amounts to, roughly."""
    return math.exp(min(log_target - math.log(typical(site, name)), 0))


def years_for(lolp: float) -> int:
    """In few and wide steps, so that similar questions get the very same years."""
    if lolp > 3e-3:
        return 2000
    return 8000 if lolp > 3e-4 else 32_000


def size_by_years(site: Site, name: str, target: Fraction) -> Sized:
    """For a target too rare to resolve, the capacity is only a rough least."""
    lolp = rarity(site, name, scalars.log(target))
    number = years_for(lolp)
    while True:
        years = site.years(number)
        capacity = years.size(name, target, _TOLERANCE)
        if capacity == math.inf:
            raise unreachable(name, target, math.log(years.metric(name, math.inf)), years.drift < 0)
        if lolp < RAREST and capacity:
            return Sized(capacity, number, math.inf, True)
        metric_noise, noise = noise_of(years, name, capacity)
        if noise <= _NOISE_AIM or number == _MOST_YEARS:
            # Near a floor a size is noisy however many outages there are, and no chain can help.
            return Sized(capacity, number, noise, noise > NOISE_LIMIT and metric_noise > _FEW)
        number = min(4 * number, _MOST_YEARS)


def noise_of(years: Replayer, name: str, capacity: float) -> tuple[float, float]:
    """The relative standard errors of the metric and of the size, by batch means."""
    if not capacity:
        return 0.0, 0.0
    batches = np.array([part.metric(name, capacity) for part in years.stretches(_BATCHES)])
    if not batches.any():
        return math.inf, math.inf
    error = float(batches.std(ddof=1) / batches.mean() / math.sqrt(_BATCHES))
    slope = math.log(years.metric(name, capacity / 1.05) / batches.mean()) / math.log(1.05)
    return error, error / slope if slope > 0 else math.inf


def metrics_by_years(site: Site, capacity: float) -> tuple[Replay, int]:
    """The metrics, and the number of years behind them."""
    number = years_for(1)
    years = site.years(number)
    detailed = years.stretches(number // _DETAILED_YEARS)[0].run(capacity)
    tally = years.losses(capacity)
    if (needed := years_for(tally.outage_time / tally.time)) > number:
        number, tally = needed, site.years(needed).losses(capacity)
    metrics = replace(
        detailed,
        lolp=tally.outage_time / tally.time,
        lost_load_rate=tally.lost_load / tally.time,
        outage_frequency=tally.outages / tally.time,
        outages=int(tally.outages),
        hours=tally.time,
    )
    return metrics, number


def demand_excess_by_years(site: Site, name: str, target: Fraction) -> float:
    """By how much the demand must fall for some capacity to meet the target, rounded up."""
    assert site.trace is not None
    low, high = 0.0, site.demand - float(site.trace.values.min())
    years = site.weather_years(years_for(1))
    while high - low > 2e-3 * high and high > 1e-9 * abs(site.trace.values).max():
        cut = (low + high) / 2
        is_enough = site.replayer(years, -cut).metric(name, math.inf) <= target
        low, high = (low, cut) if is_enough else (cut, high)
    return high + _MARGIN * typical(site, "lost_load_rate")
