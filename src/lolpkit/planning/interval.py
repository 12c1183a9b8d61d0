"""How sure an answer is, given that the record is only one of many that might have been measured.

Each replicate draws another record of the same dates from the weather years, learns from it afresh,
and answers the question again. That misses how years differ in ways that the record does not show,
so each replicate's battery is also made a little more or less effective, by a calibrated amount.
docs/weather-years.md has the calibration and the coverage.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.special import ndtri

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.fitting.weather import Weather
from lolpkit.model.battery import Battery
from lolpkit.model.gth import Floats
from lolpkit.planning.by_years import rarity, typical, years_for
from lolpkit.planning.site import Progress, Site
from lolpkit.traces.replay import Replayer
from lolpkit.units import HOURS_A_YEAR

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


@dataclass(frozen=True)
class _Replicate:
    """A value, so that any executor can ship it. It sizes, or with no target, finds the LOLP."""

    weather: Weather
    demand: float
    battery: Battery
    duration: float | None
    years: int
    target: tuple[str, float] | None

    def __call__(self, job: tuple[np.random.SeedSequence, float]) -> float:
        seed, capacity = job
        rng = np.random.default_rng(seed)
        years = Weather(self.weather.another_record(rng)).years(self.years, rng)
        replayer = Replayer(years, self.demand, self.battery, duration=self.duration)
        if self.target is None:
            answer = replayer.metric("lolp", capacity)
        else:
            answer = replayer.size(*self.target, _TOLERANCE)
        return float(f"{answer:.6g}")  # machines with other BLAS threads differ in the last bits


class Uncertainty:
    def __init__(
        self,
        site: Site,
        capacity: float,
        replicates: int,
        executor: Executor | None,
        progress: Progress,
    ) -> None:
        self._site, self._count = site, replicates
        self._executor, self._progress = executor, progress
        self._length, self._weather = site.weather.days.years, site.coarse_weather(capacity)

    def _run(self, lolp: float, target: tuple[str, float] | None, capacities: Floats) -> Floats:
        """One replicate for each capacity."""
        site = self._site
        job = _Replicate(
            self._weather, site.demand, site.battery, site.duration, _years_each(lolp), target
        )
        seeds = np.random.SeedSequence(site.seed).spawn(len(capacities))
        answers = []
        each = self._executor.map if self._executor else map
        for answer in each(job, list(zip(seeds, capacities.tolist(), strict=True))):
            answers.append(answer)
            if self._progress:
                self._progress(len(answers), len(capacities))
        return np.array(answers)

    def of_size(
        self, name: str, target: Fraction, answer: float, trust: float
    ) -> tuple[tuple[float, float], list[float]]:
        """The interval, which always holds the answer, and the replicates.

        Its centre is a geometric mean of the answer, with the weight ``trust``, and of the weather
        years' size.
        """
        site, goal, centre = self._site, float(target), answer
        lolp = rarity(site, name, scalars.log(target))
        if lolp < _RAREST and answer:
            goal = _RAREST * typical(site, name)
        elif trust < 1:
            by_years = site.years(years_for(lolp) // 4, self._weather).size(name, goal, _TOLERANCE)
            centre = answer**trust * by_years ** (1 - trust)
        sizes = self._run(lolp, (name, goal), np.zeros(self._count))
        low, high = size_interval(centre, sizes, self._length)
        return (min(low, answer), max(high, answer)), sizes.tolist()

    def of_lolp(self, capacity: float, answer: float) -> tuple[tuple[float, float], list[float]]:
        """The interval, which always holds the answer, and the replicates."""
        near = max(answer, 1e-3)
        sizes = self._run(near, ("lolp", near), np.zeros(12))
        lolps = self._run(answer, None, capacity / _stretches(self._count, sizes, self._length))
        low, high = _middle_range(lolps)
        # What no replicate saw may still happen for an hour in all its years.
        high = high or 1 / (_years_each(answer) * HOURS_A_YEAR)
        return (min(low, answer), max(high, answer)), lolps.tolist()


def _years_each(lolp: float) -> int:
    """A replicate's own noise need only be small beside the spread between replicates."""
    return years_for(max(lolp, 1e-3)) // 25


def size_interval(
    centre: float, sizes: Floats, years: float, unseen: float = UNSEEN
) -> tuple[float, float]:
    """The middle 90% of the replicates, moved to the centre and spread by what is unseen."""
    middle = float(np.quantile(sizes, 0.5, method="lower"))
    shift = centre / middle if 0 < centre < math.inf and 0 < middle < math.inf else 1.0
    return _middle_range(np.outer(sizes * shift, _stretches(19, sizes, years, unseen)))


def _stretches(count: int, sizes: Floats, years: float, unseen: float = UNSEEN) -> Floats:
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
