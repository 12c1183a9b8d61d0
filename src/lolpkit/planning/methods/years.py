"""Answers from as many weather years as they need, and from a chain where those see too little."""

import math
from dataclasses import replace

import numpy as np

from lolpkit import scalars
from lolpkit.bisection import bisect
from lolpkit.fitting.days import YEAR
from lolpkit.model.gth import Floats
from lolpkit.planning.methods.base import Finding, Firmness, Grounds, Metrics, Outlook
from lolpkit.planning.methods.chain import ByChain
from lolpkit.planning.methods.replayed import Replayed, Starts, firm_on, log_lolps_on, size_on
from lolpkit.planning.metrics import log_of
from lolpkit.planning.site import Progress, Site
from lolpkit.quantities import Target
from lolpkit.traces.replayer import Replayer
from lolpkit.traces.years import order

_MOST_YEARS = 96_000
_NOISE_AIM = 0.012  # years are added until the standard error of a size is this share of it
NOISE_LIMIT = 0.02  # a size that is still noisier is not vouched for

# Below this LOLP even the most years hold only a handful of outages.
RAREST = 1e-7

_TOLERANCE = 5e-4  # of the search for a size; far below the noise
_ROUGH = 1e-3  # the tolerance of a rough size, and the rarest LOLP that gets more years
_MARGIN = 0.005  # of the typical net power; the mean of other years differs by less
_BATCHES = 40
_FEW = 0.05  # a metric with more noise than this rests on few outages
_FEW_OUTAGES = 200  # in all the weather years; fewer leave over 7% of noise in LOLP
_DETAILED_YEARS = 500  # enough for curtailment and the mean charge, which are no rare events

# A risk takes so many weather years, but fewer if that would mean more steps than this.
_RISK_YEARS, _FEWEST_YEARS, _MOST_STEPS = 2000, 100, 3e8


def rarity(site: Site, target: Target) -> float:
    """The LOLP that a target amounts to, roughly."""
    scale = 1.0 if target.name == "lolp" else site.typical_deficit
    return math.exp(min(scalars.log(target.value) - math.log(scale), 0))


def years_for(lolp: float) -> int:
    """In few and wide steps, so that similar questions get the very same years."""
    if lolp > 3e-3:
        return 2000
    return 8000 if lolp > 3e-4 else 32_000


class ByYears(Replayed):
    def __init__(self, site: Site, name: str, reason: str, progress: Progress = None) -> None:
        super().__init__(site, name, reason)
        too_rare = "such outages are too rare for weather years"
        self.by_chain = ByChain(site, "memory", too_rare, progress=progress)

    def on(self, site: Site) -> "ByYears":
        return ByYears(site, *self.grounds[:2])

    def _with(self, years: int) -> Grounds:
        return self.grounds._replace(years=years)

    def _too_rare(self, correction: str | None) -> Grounds:
        """Of a chain's answer, which the years may have corrected."""
        grounds, need = self.by_chain.grounds, self.site.need_for_years
        warning = f"{grounds.reason}, so the chain was used"
        warning += f", though it is a poor model where {need}" if need else ""
        return grounds.warn(f"{warning}; {correction}" if correction else warning)

    def size(self, target: Target) -> Finding[float]:
        lolp = rarity(self.site, target)
        number = years_for(lolp)
        while True:
            years = self.site.years(number)
            capacity = size_on(years, target, _TOLERANCE)
            if lolp < RAREST and capacity:
                break
            metric_noise, noise = noise_of(years, target.name, capacity)
            if noise > _NOISE_AIM and number < _MOST_YEARS:
                number = min(4 * number, _MOST_YEARS)
            elif noise <= NOISE_LIMIT:
                return Finding(capacity, self._with(number))
            elif metric_noise <= _FEW:  # near a floor, no number of outages and no chain can help
                left = f"{number:,} weather years leave {noise:.0%} of noise"
                grounds = self._with(number).warn(f"the target is near the floor, so {left}")
                return Finding(capacity, grounds)
            else:
                break
        if (by_chain := self.by_chain.size(target).value) >= capacity:
            return Finding(by_chain, self._too_rare(None))
        raised = f"it asks for only {by_chain:.4g}, and was raised to what those years need"
        return Finding(capacity, self._too_rare(raised))

    def metrics(self, capacity: float) -> Finding[Metrics]:
        number = years_for(1)
        years = self.site.years(number)
        detailed = years.parts(number // _DETAILED_YEARS)[0].run(capacity)
        tally = years.losses(capacity)
        if (needed := years_for(tally.outage_time / tally.time)) > number:
            number, tally = needed, self.site.years(needed).losses(capacity)
        metrics = replace(
            detailed,
            lolp=tally.outage_time / tally.time,
            lost_load_rate=tally.lost_load / tally.time,
            outage_frequency=tally.outages / tally.time,
            outages=int(tally.outages),
            hours=tally.time,
        )
        if metrics.lolp >= RAREST or capacity == math.inf:
            return Finding(metrics, self._with(number))
        state = self.by_chain.metrics(capacity).value
        if log_of(state, "lolp") <= math.log(RAREST):
            return Finding(state, self._too_rare(None))
        share = RAREST / state.lolp
        bounded = replace(
            metrics,
            lolp=RAREST,
            lost_load_rate=share * state.lost_load_rate,
            outage_frequency=share * state.outage_frequency,
            outages=max(metrics.outages, 1),
        )
        capped = f"they rule out its LOLP of {state.lolp:.2g}, so this one is only an upper bound"
        return Finding(bounded, self._too_rare(capped))

    def firm(self, question: Firmness) -> Finding[float]:
        site = self.site
        assert site.trace is not None
        lolp = rarity(site, question.at(max(site.trace.mean - site.demand, 0) / 2)[1])
        years = site.weather_years(number := years_for(lolp))
        added, grounds = firm_on(years, question), self._with(number)
        if lolp < RAREST and question.share:
            by_chain = self.by_chain.firm(question).value
            lowered = f"it allows {by_chain:.4g}, and was lowered to what those years do"
            return Finding(min(added, by_chain), self._too_rare(lowered * (by_chain > added)))
        seen = site.replayer(years, added).losses(question.at(added)[0]).outages
        if 0 < seen < _FEW_OUTAGES:
            grounds = grounds.warn(f"{number:,} weather years hold only {seen:.0f} outages here")
        return Finding(added, grounds)

    def demand_excess(self, target: Target) -> float:
        site = self.site
        assert site.trace is not None
        years, values = site.weather_years(years_for(1)), site.trace.values
        cut = bisect(
            lambda cut: site.replayer(years, -cut).metric(target.name, math.inf) <= target.value,
            site.demand - float(values.min()),
            0.0,
            relative=2e-3,
            absolute=1e-9 * abs(values).max(),
        )
        return cut + _MARGIN * site.typical_deficit

    def log_lolps(self, capacities: Floats, near: float) -> Floats:
        return log_lolps_on(self.site.years(years_for(1)), capacities)

    def rough_size(self, target: Target, near: float) -> float:
        number = years_for(max(rarity(self.site, target), _ROUGH))
        return self.site.years(number, self.site.coarse_weather(near)).size(*target, _ROUGH)

    def _starts(self, outlook: Outlook) -> Starts:
        weather = self.site.coarse_weather(float(outlook.charge))
        days, steps = weather.days, weather.days.terms.shape[2]
        work = YEAR * (float(outlook.horizon) / (steps * days.step_hours) + 2 * steps)
        number = int(np.clip(_MOST_STEPS / work, _FEWEST_YEARS, _RISK_YEARS))
        years = self.site.weather_years(number, weather)
        return Starts(days, years, np.resize(days.calendar, order(years).size))


def noise_of(years: Replayer, name: str, capacity: float) -> tuple[float, float]:
    """The relative standard errors of the metric and of the size, by batch means."""
    if not capacity:
        return 0.0, 0.0
    batches = np.array([part.metric(name, capacity) for part in years.parts(_BATCHES)])
    if not batches.any():
        return math.inf, math.inf
    error = float(batches.std(ddof=1) / batches.mean() / math.sqrt(_BATCHES))
    slope = math.log(years.metric(name, capacity / 1.05) / batches.mean()) / math.log(1.05)
    return error, error / slope if slope > 0 else math.inf
