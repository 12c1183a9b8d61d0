"""Size the battery and find the cost for each mix of sources, and drive the search among mixes.

A mix has a scale for each source. Its shape is its scales divided by the largest. Weather years
depend on the shape, so they are simulated for one shape and then rescaled to nearby mixes. The
search itself is in `mix`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from lolpkit.model.gth import Floats
from lolpkit.model.metrics import BACKUP_NAMES, floor_cause
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.evidence import Climate, Evidence
from lolpkit.sites.planning.interval import Resampling, size_interval
from lolpkit.sites.planning.methods.base import Finding, Provenance
from lolpkit.sites.planning.methods.choice import choose
from lolpkit.sites.planning.methods.years import (
    NOISE_LIMIT,
    RAREST,
    equivalent_lolp,
    noise_warning,
    sampling_errors,
    years_for_target,
    years_provenance,
)
from lolpkit.sites.planning.mix import MixSpace, Need, descend, frontier_mixes
from lolpkit.sites.planning.prices import PlanTerms
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.trace import Trace
from lolpkit.sites.traces.years import WeatherYears, rescaled
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.parallel import mapped
from lolpkit.support.quantities import Target

_TOLERANCE = 2e-3  # A capacity is found to this share, well below the years' noise.
_SEARCH_SHARE = 4  # The search uses hourly data, and this many times fewer years.

# The frontier's generation is these multiples of the best mix's or, with no prices, of the demand.
_AROUND_BEST = (0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5, 1.75, 2)
_OVER_DEMAND = (1.2, 1.4, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 8)

_TINY_SCALE = 1e-12  # A source that is left out keeps this scale, so it can be scaled up.
_MOST_DOUBLINGS = 16  # Generation is doubled up to this often to find a feasible mix.


class Mix(NamedTuple):
    """A scale for each source, with the battery that this mix needs and its cost.

    Attributes
    ----------
    scales : dict of str to float
        What each source is multiplied by.
    capacity : float
        In the unit of power times hours; infinite if no battery would do.
    generation : float
        The mean power of all the sources together.
    cost : float or None
        Of the sources, the battery and any fuel, if there are prices.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.Mix({"pv": 8.0}, capacity=20.0, generation=1.1, cost=None).scales["pv"]
    8.0
    """

    scales: dict[str, float]
    capacity: float
    generation: float
    cost: float | None


class _MixSizer(NamedTuple):
    """Sizes the battery for any mix, on weather years that were simulated for the mix ``shape``."""

    site: Site
    shape: Floats
    climate: Climate
    target: Target
    fuel: float  # This much capacity costs the same as one unit of the backup's mean power.

    def evidence(self, scales: Floats) -> Evidence:
        """Return the record and the weather years, rescaled to this mix, as `Evidence`."""
        (record, years), factors = self.climate, scales / self.shape
        return self.site.evidence(
            Climate(_scaled(record, factors), lambda: rescaled(years(), factors))
        )

    def need(self, scales: Floats, ceiling: float = math.inf) -> float:
        """Return the mix's capacity plus its fuel cost as capacity, or inf above ``ceiling``."""
        if self.fuel or self.site.storage.has_levels:
            total = sum(self.best(scales, ceiling))
            return total if total <= ceiling else math.inf
        evidence = self.evidence(scales)
        if ceiling < math.inf and not evidence.meets(self.target, ceiling):
            return math.inf
        return min(evidence.size(self.target, _TOLERANCE), ceiling)

    def best(self, scales: Floats, ceiling: float = math.inf) -> tuple[float, float]:
        """Return the cheapest capacity that meets the target, and its fuel cost in like units.

        The capacity is larger than the target needs if the fuel saved pays for the difference. It
        may be infinite if the sum of the two is above ``ceiling``.
        """
        evidence = self.evidence(scales)
        if not self.fuel:
            return evidence.size(self.target, _TOLERANCE), 0.0
        fuel = cache(lambda x: self.fuel * evidence.metric(Target("backup_rate", 0), x))
        # The record alone gives a least size. Weather years matter only if the best is near that.
        capacity = _thriftiest(fuel, evidence.least_size(self.target, _TOLERANCE))
        if capacity == math.inf or capacity + fuel(capacity) > ceiling:
            return math.inf, 0.0
        if not evidence.meets(self.target, capacity):
            least = evidence.size(self.target, _TOLERANCE)
            capacity = _thriftiest(fuel, least)
            capacity = capacity if evidence.meets(self.target, capacity) else least
        return capacity, fuel(capacity) if capacity < math.inf else 0.0


def _thriftiest(fuel: Callable[[float], float], least: float) -> float:
    """Return the capacity, from ``least`` up, at which capacity + fuel(capacity) is smallest."""
    from scipy.optimize import minimize_scalar  # It is slow to import.

    if least == math.inf or not (saving := fuel(least)):
        return least
    larger = minimize_scalar(
        lambda x: x + fuel(x),
        bounds=(least, least + saving),
        options={"xatol": _TOLERANCE * saving},
    ).x
    return float(larger) if larger + fuel(larger) < least + saving else least


def _scaled(source: Trace | WeatherYears, scales: Floats) -> Any:
    """Return the trace or the weather years with each source multiplied by its scale."""
    if isinstance(source, WeatherYears):
        return rescaled(source, scales)
    terms = source.terms or (source.values,)
    terms = (*(x * scale for x, scale in zip(terms, scales, strict=False)), *terms[len(scales) :])
    return replace(source, values=np.sum(terms, axis=0), terms=terms)


class Planner:
    """Evaluates mixes of sources for one site and target, and finds the frontier among them.

    The site's trace has a term for each of the ``names``, at a scale of 1, followed by any load.
    """

    def __init__(
        self, site: Site, names: list[str], target: Target, terms: PlanTerms, resampling: Resampling
    ) -> None:
        assert site.trace is not None
        self.terms = terms
        self.site, self.trace, self.names, self.target = site, site.trace, names, target
        sources = (site.trace.terms or (site.trace.values,))[: len(names)]
        self.means = np.array([source.mean() for source in sources])
        if self.means.min() <= 0:
            raise InputError(f"sources: {names[self.means.argmin()]} generates nothing on average")
        if not site.mean_demand:
            raise InputError("demand: must be positive on average")
        if equivalent_lolp(site, target) < RAREST:
            rare = "so small a risk" if target.name == "risk" else f"a LOLP below {RAREST:g}"
            raise InputError(f"{target.name}: a plan cannot resolve {rare}")

        self.demand, self.years = site.mean_demand, years_for_target(site, target)
        self._resampling, self._done, self.steps = resampling, 0, len(_OVER_DEMAND)
        self._sizer = lru_cache(2)(self._new_sizer)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the inputs. A worker simulates the weather years again for itself."""
        site = self.site.with_trace(self.trace)
        return Planner, (site, self.names, self.target, self.terms, Resampling(0))

    def sizer(self, scales: Floats, is_hourly: bool = False, share: int = 1) -> _MixSizer:
        """Return a sizer whose weather years were simulated for this mix's proportions.

        It uses hourly averages if ``is_hourly``, and the number of years is divided by ``share``.
        """
        shape = np.maximum(scales / (scales.max() or 1), _TINY_SCALE)
        return self._sizer(tuple(shape.tolist()), is_hourly, share)

    def _new_sizer(self, shape: tuple[float, ...], is_hourly: bool, share: int) -> _MixSizer:
        """Return a new sizer for this shape. `sizer` caches the result."""
        site = self.site.with_trace(_scaled(self.trace, np.array(shape)))
        climate = site.climate(self.years // share, site.hourly_weather if is_hourly else None)
        if is_hourly:
            climate = climate._replace(record=site.hourly_weather.days.as_they_came())
        fuel = self.terms.fuel / (self.terms.battery or 1)
        return _MixSizer(site, np.array(shape), climate, self.target, fuel)

    def search(self, near: Floats) -> Need:
        """Return a quick `Need` for mixes close to ``near``, all on the same weather years."""
        return self.sizer(near, True, _SEARCH_SHARE).need

    def any_mix(self, space: MixSpace) -> Floats:
        """Return the scales of a mix that meets the target, or raise `UnreachableTargetError`.

        The sources get equal shares of energy, which starts at twice the demand and is doubled.
        """
        space, (name, goal, _) = space._replace(weights=self.means), self.target
        for doublings in range(1, _MOST_DOUBLINGS + 1):
            scales = space.resized(1 / space.weights, self.demand * 2**doublings)
            evidence = self.sizer(scales).evidence(scales)
            if (floor := evidence.metric(self.target, math.inf)) <= goal:
                return scales
            if (scales >= space.high).all():
                break
        cause = floor_cause(False, self.site.storage.battery)
        cause = "generation falls short" if evidence.record.drift < 0 else cause
        raise UnreachableTargetError(
            f"{name}: no mix within the bounds reaches {float(goal):g}; "
            f"the lowest possible (the floor) is {floor:.3g} because {cause}",
            floor,
        )

    def evaluate_all(self, mixes: list[Floats]) -> list[Mix]:
        """Return the `Mix` for each array of scales, using the executor and reporting progress."""
        found = []
        for mix in mapped(self._resampling.executor, Planner.evaluate, self, mixes):
            found.append(mix)
            self._done += 1
            if self._resampling.progress:
                self._resampling.progress(min(self._done, self.steps), self.steps)
        return found

    def evaluate(self, scales: Floats, may_be_hourly: bool = True) -> Mix:
        """Return the `Mix` for these scales, with its capacity and cost.

        If ``may_be_hourly``, finer data is averaged to hours where faster swings hardly matter.
        """
        site = self.site.with_trace(_scaled(self.trace, scales))
        is_hourly = may_be_hourly and self.trace.step_hours < 1 and not site.has_limits
        capacity, fuel = self.sizer(scales, is_hourly).best(scales)
        if is_hourly and not (site.is_large(capacity) and capacity < math.inf):
            capacity, fuel = self.sizer(scales).best(scales)
        space, price, _ = self.terms
        cost = float(space.weights.dot(scales) + price * (capacity + fuel)) if price else None
        by_name = dict(zip(self.names, scales.tolist(), strict=True))
        return Mix(by_name, capacity, float(self.means.dot(scales)), cost)

    def frontier(self) -> tuple[Mix, ...]:
        """Return the mixes that need the least battery, for about ten rising amounts of generation.

        The amounts lie around the cheapest mix or, with no prices, span the usual range.
        """
        space, battery_price, _ = self.terms
        start = self.any_mix(space)
        if battery_price:
            # A second round uses the weather of the first round's mix.
            for _ in range(min(len(start), 2)):
                start = descend(space, self.search(start), start, battery_price)[0]
            totals = np.multiply(_AROUND_BEST, space.weights.dot(start))
        else:
            space = space._replace(weights=self.means)
            totals = np.multiply(_OVER_DEMAND, self.demand)
            if self.means.dot(start) >= totals[-1]:  # The target needs far more than usual.
                totals = totals * self.means.dot(start) / totals[2]
        mixes = self.evaluate_all(frontier_mixes(space, self.search, start, totals))
        return tuple(m for m in mixes if m.capacity < math.inf) or (self.evaluate(start),)

    def best_mix_fields(self, mix: Mix) -> dict[str, Any]:
        """Return by name the fields of a `Plan` that describe its best mix, like the interval."""
        scales, target = scales_of(mix), self.target
        evidence = self.sizer(scales).evidence(scales)
        seen = caveats.for_target(
            target, evidence.record.run(evidence.record.size(target, _TOLERANCE))
        )
        least = evidence.size(target, _TOLERANCE) if self.terms.fuel else mix.capacity
        provenance = self.provenance(evidence, least).warn(*caveats.size_warnings(least, seen))
        if not provenance.record_share:
            noise = sampling_errors(evidence.years, target, least)[1]
            if noise > NOISE_LIMIT:
                provenance = provenance.warn(noise_warning(self.years, noise))
        site = self.site.with_trace(_scaled(self.trace, scales))
        interval, _ = size_interval(site, target, Finding(least, provenance), self._resampling)
        if interval and least < mix.capacity:  # The price of fuel calls for this capacity anyway.
            interval = (mix.capacity, interval[1]) if interval[1] > mix.capacity else None
        fields = {"replay_capacity": seen.capacity, "interval": interval}
        if site.storage.backup:
            backup, weight = _backup_use(evidence, mix.capacity)
            fields |= backup
            if least < mix.capacity:
                provenance = years_provenance(self.years, weight).warn(*provenance.warnings)
            if not self.terms.fuel and target.name != "backup_share":
                provenance = provenance.warn(
                    "fuel has no price, so the plan treats running the backup as free"
                )
        return fields | provenance._asdict()

    def provenance(self, evidence: Evidence, capacity: float) -> Provenance:
        """Return the provenance of a mix's capacity, with the site's warnings."""
        provenance = years_provenance(self.years, evidence.replay_weight(self.target, capacity))
        return caveats.with_site_warnings(choose(self.site), provenance)


def _backup_use(evidence: Evidence, capacity: float) -> tuple[dict[str, float], float]:
    """Return the backup's metrics by name, and the weight that replay has in them."""
    weight = evidence.metric_and_weight(Target("backup_share", 0), capacity)[1]
    runs = [(weight, evidence.record.run(capacity))] if weight else []
    runs += [(1 - weight, evidence.years.run(capacity))] if weight < 1 else []
    return {name: sum(w * getattr(x, name) for w, x in runs) for name in BACKUP_NAMES}, weight


def scales_of(mix: Mix) -> Floats:
    """Return a mix's scales as an array, in the order of the sources."""
    return np.array(list(mix.scales.values()))
