"""More panels, more wind or more battery: the cheapest mix, and the frontier."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.model.battery import Battery
from lolpkit.model.gth import Floats
from lolpkit.planning import caveats
from lolpkit.planning.evidence import Climate, Evidence
from lolpkit.planning.interval import Interval, Resampling, check_replicates, size_interval
from lolpkit.planning.methods.base import Finding, Grounds
from lolpkit.planning.methods.choice import choose
from lolpkit.planning.methods.years import (
    NOISE_LIMIT,
    RAREST,
    grounds_on,
    noise_of,
    rarity,
    years_for,
)
from lolpkit.planning.mix import NEARBY, Need, Space, changed, descend, frontier_mixes
from lolpkit.planning.prices import Bounds, read_terms
from lolpkit.planning.site import Progress, Site
from lolpkit.quantities import Goal, Target
from lolpkit.scalars import Number
from lolpkit.traces.demand import net
from lolpkit.traces.trace import Trace, check_trace
from lolpkit.traces.years import WeatherYears, rescaled
from lolpkit.units import Units

if TYPE_CHECKING:
    import pandas as pd


_TOLERANCE = 2e-3  # of a capacity; well below the noise of the weather years
_SEARCH_SHARE = 4  # the search for a mix goes by the hour, on one year in so many

# The frontier's generation: as multiples of the best mix's cost, or else of the mean demand.
_AROUND_BEST = (0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5, 1.75, 2)
_OVER_DEMAND = (1.2, 1.4, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 8)

_TRACE = 1e-12  # of a source that is left out, so that it can be scaled back in
_MOST_DOUBLINGS = 16  # of the generation, in search of any mix that meets the target


class Mix(NamedTuple):
    """A scale for each source, and the battery that it needs.

    Attributes
    ----------
    scales : dict of str to float
        What each source is multiplied by.
    capacity : float
        In the unit of power times hours; infinite if no battery would do.
    generation : float
        The mean power of all the sources together.
    cost : float or None
        Of the sources and the battery, if there are prices.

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


@dataclass(frozen=True)
class Plan:
    """What `plan` found. Without prices there is no best mix, and its four figures are None.

    Attributes
    ----------
    scales : dict of str to float, or None
        The cheapest mix, in the order of the sources.
    capacity, cost : float or None
        The battery that it needs, and the cost of the whole.
    replay_capacity : float or None
        The battery that it needs in replay of the record.
    frontier : tuple of Mix
        By rising generation, the mix that needs the least battery.
    nearby : dict of str to tuple of Mix
        For each source that is free, the best mix with only that one changed.
    years : int
        The number of weather years on which each mix was judged.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.
    method, reason : str
        The model that judged the mixes, and why.
    interval : (float, float) or None
        A 90% interval for the capacity that the cheapest mix needs.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(lk.sample_house(), "pv")
    >>> list(lk.plan({"pv": sun}, "400W", lolp="1%").to_frame())
    ['pv', 'capacity', 'generation', 'cost']
    """

    scales: dict[str, float] | None
    capacity: float | None
    cost: float | None
    replay_capacity: float | None
    frontier: tuple[Mix, ...]
    nearby: dict[str, tuple[Mix, ...]]
    years: int
    warnings: tuple[str, ...]
    units: Units
    method: str = "years"
    reason: str = "every mix must meet the same weather"
    interval: tuple[float, float] | None = None
    record_share: float = 0.0

    def to_frame(self) -> "pd.DataFrame":
        """The frontier as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each mix: the scale of each source, and then the fields of `Mix`.

        Examples
        --------
        >>> import lolpkit as lk
        >>> sun = lk.read_trace(lk.sample_house(), "pv")
        >>> lk.plan({"pv": sun}, "400W", lolp="1%").to_frame().capacity.is_monotonic_decreasing
        True
        """
        import pandas as pd

        names = [*self.frontier[0].scales, *Mix._fields[1:]]
        return pd.DataFrame([[*m.scales.values(), *m[1:]] for m in self.frontier], columns=names)


def plan(
    sources: Mapping[str, Trace] | Sequence[Trace] | Trace,
    demand: Trace | Number,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    loss_days: Number | None = None,
    prices: Mapping[str, Number] | None = None,
    bounds: Bounds | None = None,
    battery: Battery | None = None,
    duration: Number | None = None,
    replicates: int = 59,
    seed: int = 0,
    progress: Progress = None,
) -> Plan:
    """The cheapest mix of sources and battery that meets a target, judged as by `assess`.

    Parameters
    ----------
    sources : dict of str to Trace, list of Trace, or Trace
        The power of one unit of each source. Those in a list go by their own names.
    demand : Trace, number or str
        The load; or a constant, in the sources' unit of power or as text such as "400W".
    lolp : number or str, optional
        The target, as a share of the time: 0.01 or "1%".
    lost_load_rate : number or str, optional
        Another target, instead of `lolp`: a mean unserved power, or "1%" of the mean demand.
    lole : number or str, optional
        Another target: the hours a year in which load is lost, as 2.4 or "2.4h".
    loss_days : number, optional
        Another target: the days a year on which any load is lost.
    prices : dict of str to number, optional
        Of one unit of each source's scale, and under "battery" of one unit of energy. A fixed
        source needs none. Without prices only the frontier is found.
    bounds : dict of str to number or (number, number), optional
        A source's fixed scale, or its least and greatest.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    replicates : int, default 59
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int, default 0
        Chooses the weather years and the replicates.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Plan
        The cheapest mix, the frontier, and what nearby mixes cost.

    Raises
    ------
    UnreachableTargetError
        If no mix within the bounds meets the target.
    InputError
        If an argument is wrong, or the target is rarer than weather years can show.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun, load = (lk.read_trace(lk.sample_house(), name) for name in ("pv", "load"))
    >>> found = lk.plan({"pv": sun}, load, lolp="1%", prices={"pv": 1000, "battery": 400})
    >>> round(found.scales["pv"]), round(found.capacity)  # kW, kWh
    (11, 15)
    """
    named = _named(sources)
    parts = [replace(trace, terms=()) for trace in named.values()]
    constant: Number = 0
    if isinstance(demand, Trace):
        trace = net(parts, replace(demand, terms=()))
    else:
        trace, constant = net(parts), demand
    site = Site(trace, constant, battery, duration, seed)
    check_replicates(replicates)
    target = Goal(lolp, lost_load_rate, lole, loss_days).read(site.units, site.mean_demand)
    how = Resampling(replicates, None, progress)
    return find_plan(site, list(named), target, prices, bounds, how)


def _named(sources: Any) -> dict[str, Trace]:
    if isinstance(sources, Mapping):
        names, traces = list(map(str, sources)), list(sources.values())
    else:
        traces = list(sources) if isinstance(sources, list | tuple) else [sources]
        names = [getattr(trace, "name", "") for trace in traces]
    for trace in traces or [sources]:
        check_trace(trace)
    if len(set(names)) < len(names):
        raise InputError("sources: two have the same name; give a dict of names and traces")
    return dict(zip(names, traces, strict=True))


class _Judge:
    """The battery that each mix needs, in the climate of a site whose sources have some shape."""

    def __init__(self, site: Site, shape: Floats, climate: Climate, target: Target) -> None:
        self.site, self.shape, self.climate, self.target = site, shape, climate, target

    def evidence(self, scales: Floats) -> Evidence:
        (record, years), factors = self.climate, scales / self.shape
        return self.site.evidence(
            Climate(_scaled(record, factors), lambda: rescaled(years(), factors))
        )

    def need(self, scales: Floats, ceiling: float = math.inf) -> float:
        evidence = self.evidence(scales)
        if ceiling < math.inf and not evidence.meets(self.target, ceiling):
            return math.inf
        return min(evidence.size(self.target, _TOLERANCE), ceiling)


def _scaled(source: Trace | WeatherYears, scales: Floats) -> Any:
    if isinstance(source, WeatherYears):
        return rescaled(source, scales)
    terms = source.terms or (source.values,)
    terms = (*(x * scale for x, scale in zip(terms, scales, strict=False)), *terms[len(scales) :])
    return replace(source, values=np.sum(terms, axis=0), terms=terms)


class _Planner:
    """The site's trace has a term for each of the names, at a scale of 1, and then any load."""

    def __init__(self, site: Site, names: list[str], target: Target, progress: Progress) -> None:
        assert site.trace is not None
        self.site, self.trace, self.names, self.target = site, site.trace, names, target
        terms = site.trace.terms or (site.trace.values,)
        self.means = np.array([term.mean() for term in terms[: len(names)]])
        if self.means.min() <= 0:
            raise InputError(f"sources: {names[self.means.argmin()]} generates nothing on average")
        if not site.mean_demand:
            raise InputError("demand: must be positive on average")
        if (lolp := rarity(site, target)) < RAREST:
            raise InputError(f"{target.name}: weather years cannot show a LOLP below {RAREST:g}")

        self.demand, self.years = site.mean_demand, years_for(lolp)
        self._progress, self._done, self.steps = progress, 0, len(_OVER_DEMAND)
        self._judge = lru_cache(2)(self._new_judge)

    def judge(self, scales: Floats, is_coarse: bool = False) -> _Judge:
        """Weather years hang on the proportions of the sources, so each mix gets its own."""
        shape = np.maximum(scales / (scales.max() or 1), _TRACE)
        return self._judge(tuple(shape.tolist()), is_coarse)

    def _new_judge(self, shape: tuple[float, ...], is_coarse: bool) -> _Judge:
        site = self.site.with_trace(_scaled(self.trace, np.array(shape)))
        climate = site.climate(self.years)
        if is_coarse:
            climate = site.climate(self.years // _SEARCH_SHARE, site.hourly_weather)
            climate = climate._replace(record=site.hourly_weather.days.as_they_came())
        return _Judge(site, np.array(shape), climate, self.target)

    def search(self, near: Floats) -> Need:
        """Quick and free of jitter, since all mixes meet the weather of the one that is given."""
        return self.judge(near, is_coarse=True).need

    def any_mix(self, space: Space) -> Floats:
        """Equal shares of energy, with twice the demand or as much more as it takes."""
        space, (name, goal, _) = space._replace(weights=self.means), self.target
        for doublings in range(1, _MOST_DOUBLINGS + 1):
            scales = space.resized(1 / space.weights, self.demand * 2**doublings)
            evidence = self.judge(scales).evidence(scales)
            if (floor := evidence.metric(self.target, math.inf)) <= goal:
                return scales
            if (scales >= space.high).all():
                break
        cause = "generation falls short" if evidence.record.drift < 0 else "of the discharge limit"
        raise UnreachableTargetError(
            f"{name}: no mix within the bounds reaches {float(goal):g}; "
            f"the floor is {floor:.3g} because {cause}",
            floor,
        )

    def judged(self, scales: Floats, prices: tuple[Floats, float] | None) -> Mix:
        capacity, self._done = self.judge(scales).need(scales), self._done + 1
        if self._progress:
            self._progress(min(self._done, self.steps), self.steps)
        cost = float(prices[0].dot(scales) + prices[1] * capacity) if prices else None
        by_name = dict(zip(self.names, scales.tolist(), strict=True))
        return Mix(by_name, capacity, float(self.means.dot(scales)), cost)

    def frontier(self, space: Space, battery_price: float | None) -> tuple[Mix, ...]:
        """About the cheapest mix or, with no prices, over the usual range of generation."""
        start, prices = self.any_mix(space), None
        if battery_price:
            for _ in range(min(len(start), 2)):  # again, in the weather of the first round's mix
                start = descend(space, self.search(start), start, battery_price)[0]
            totals = np.multiply(_AROUND_BEST, space.weights.dot(start))
            prices = space.weights, battery_price
        else:
            space = space._replace(weights=self.means)
            totals = np.multiply(_OVER_DEMAND, self.demand)
            if self.means.dot(start) >= totals[-1]:  # it takes far more generation than usual
                totals = totals * self.means.dot(start) / totals[2]
        mixes = [self.judged(x, prices) for x in frontier_mixes(space, self.search, start, totals)]
        return tuple(m for m in mixes if m.capacity < math.inf) or (self.judged(start, prices),)

    def checked(self, mix: Mix, how: Resampling) -> tuple[float, Interval | None, Grounds]:
        """The battery that the mix needs in replay, and how sure its own is."""
        scales, target = _scales(mix), self.target
        evidence = self.judge(scales).evidence(scales)
        seen = evidence.record.run(evidence.record.size(target, _TOLERANCE))
        grounds = self.grounds(evidence, mix.capacity).warn(
            *caveats.size_doubts(mix.capacity, seen)
        )
        if not grounds.record_share:
            noise = noise_of(evidence.years, target, mix.capacity)[1]
            left = f"{self.years:,} weather years leave {min(noise, 1):.0%} of noise in a capacity"
            grounds = grounds.warn(left) if noise > NOISE_LIMIT else grounds
        site = self.site.with_trace(_scaled(self.trace, scales))
        interval, _ = size_interval(site, target, Finding(mix.capacity, grounds), how)
        return seen.capacity, interval, grounds

    def grounds(self, evidence: Evidence, capacity: float) -> Grounds:
        grounds = grounds_on(self.years, evidence.share(self.target, capacity))
        return caveats.with_standing(choose(self.site), grounds)


def _scales(mix: Mix) -> Floats:
    return np.array(list(mix.scales.values()))


def find_plan(
    site: Site,
    names: list[str],
    target: Target,
    prices: Mapping[str, Number] | None,
    bounds: Bounds | None,
    how: Resampling,
) -> Plan:
    space, battery_price = read_terms(names, prices, bounds)
    planner = _Planner(site, names, target, how.progress)
    free = np.flatnonzero(space.low < space.high).tolist()
    planner.steps += len(NEARBY) * len(free) * bool(battery_price)
    frontier = planner.frontier(space, battery_price)
    if not battery_price:
        middle = frontier[len(frontier) // 2]
        grounds = planner.grounds(planner.judge.evidence(_scales(middle)), middle.capacity)
        return Plan(None, None, None, None, frontier, {}, units=site.units, **grounds._asdict())

    scales, costs = _scales(min(frontier, key=_cost)), (space.weights, battery_price)
    nearby = {
        names[k]: tuple(planner.judged(x, costs) for x in changed(space, scales, k)) for k in free
    }
    best = min(chain(frontier, *nearby.values()), key=_cost)
    replayed, interval, grounds = planner.checked(best, how)
    figures = best.scales, best.capacity, best.cost, replayed, frontier, nearby
    return Plan(*figures, units=site.units, interval=interval, **grounds._asdict())


def _cost(mix: Mix) -> float:
    return mix.cost or 0
