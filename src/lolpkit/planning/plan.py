"""More panels, more wind or more battery: the cheapest mix, and the frontier."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.model.battery import Battery
from lolpkit.model.gth import Floats
from lolpkit.planning import by_years, doubts
from lolpkit.planning.mix import NEARBY, Space, changed, descend, frontier_mixes
from lolpkit.planning.prices import Bounds, read_terms
from lolpkit.planning.site import Progress, Site
from lolpkit.scalars import Number
from lolpkit.traces.demand import net
from lolpkit.traces.replay import Replayer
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
        The number of weather years on which every mix was judged.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.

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
    prices: Mapping[str, Number] | None = None,
    bounds: Bounds | None = None,
    battery: Battery | None = None,
    duration: Number | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Plan:
    """The cheapest mix of sources and battery that meets a target, judged on weather years.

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
    prices : dict of str to number, optional
        Of one unit of each source's scale, and under "battery" of one unit of energy. A fixed
        source needs none. Without prices only the frontier is found.
    bounds : dict of str to number or (number, number), optional
        A source's fixed scale, or its least and greatest.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    seed : int, default 0
        Chooses the weather years.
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
    (11, 16)
    """
    named = _named(sources)
    parts = [replace(trace, terms=()) for trace in named.values()]
    constant: Number = 0
    if isinstance(demand, Trace):
        trace = net(parts, replace(demand, terms=()))
    else:
        trace, constant = net(parts), demand
    site = Site(trace, constant, battery, method="years", duration=duration, seed=seed)
    goal = site.read_goal(lolp, lost_load_rate)
    return find_plan(site, list(named), goal, prices, bounds, progress)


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
    """The battery that each mix needs, on one set of weather years."""

    def __init__(self, site: Site, years: WeatherYears, name: str, target: float) -> None:
        self.site, self.years, self.name, self.target = site, years, name, target

    def replayer(self, scales: Floats) -> Replayer:
        return self.site.replayer(rescaled(self.years, scales))

    def need(self, scales: Floats, ceiling: float = math.inf) -> float:
        replayer = self.replayer(scales)
        if ceiling < math.inf and not replayer.meets(self.name, self.target, ceiling):
            return math.inf
        return min(replayer.size(self.name, self.target, _TOLERANCE), ceiling)


def find_plan(
    site: Site,
    names: list[str],
    goal: tuple[str, Fraction],
    prices: Mapping[str, Number] | None,
    bounds: Bounds | None,
    progress: Progress = None,
) -> Plan:
    """The site's trace has a term for each of the names, at a scale of 1, and then any load."""
    space, battery_price = read_terms(names, prices, bounds)
    assert site.trace is not None
    terms = site.trace.terms or (site.trace.values,)
    means = np.array([term.mean() for term in terms[: len(names)]])
    if means.min() <= 0:
        raise InputError(f"sources: {names[means.argmin()]} generates nothing on average")
    if not (mean_demand := site.mean_demand):
        raise InputError("demand: must be positive on average")
    name, target = goal
    rarity = float(target) if name == "lolp" else float(target) / mean_demand
    if rarity < by_years.RAREST:
        raise InputError(f"{name}: weather years cannot show a LOLP below {by_years.RAREST:g}")

    number = by_years.years_for(rarity)
    judge = _Judge(site, site.weather_years(number), name, float(target))
    start = _any_mix(space._replace(weights=means), judge, mean_demand)
    coarse = site.weather_years(number // _SEARCH_SHARE, site.hourly_weather)
    search = _Judge(site, coarse, name, float(target)).need
    space = space if battery_price else space._replace(weights=means)
    free = np.flatnonzero(space.low < space.high).tolist()
    steps, done = len(_OVER_DEMAND), 0
    if battery_price:
        steps += len(NEARBY) * len(free)

    def judged(scales: Floats) -> Mix:
        nonlocal done
        capacity, done = judge.need(scales), done + 1
        if progress:
            progress(min(done, steps), steps)
        cost = None
        if battery_price:
            cost = float(space.weights.dot(scales) + battery_price * capacity)
        by_name = dict(zip(names, scales.tolist(), strict=True))
        return Mix(by_name, capacity, float(means.dot(scales)), cost)

    if battery_price:
        start = descend(space, search, start, battery_price)[0]
        totals = np.multiply(_AROUND_BEST, space.weights.dot(start))
    else:
        totals = np.multiply(_OVER_DEMAND, mean_demand)
        if means.dot(start) >= totals[-1]:  # it takes far more generation than usual
            totals = totals * means.dot(start) / totals[2]
    frontier = [judged(scales) for scales in frontier_mixes(space, search, start, totals)]
    frontier = [mix for mix in frontier if mix.capacity < math.inf] or [judged(start)]
    warnings = doubts.standing(site)
    if not battery_price:
        return Plan(
            scales=None,
            capacity=None,
            cost=None,
            replay_capacity=None,
            frontier=tuple(frontier),
            nearby={},
            years=number,
            warnings=tuple(warnings),
            units=site.units,
        )

    best = min(frontier, key=lambda mix: mix.cost or 0)
    scales = np.array(list(best.scales.values()))
    nearby = {names[k]: tuple(map(judged, changed(space, scales, k))) for k in free}
    best = min([best, *(m for row in nearby.values() for m in row)], key=lambda m: m.cost or 0)
    scales = np.array(list(best.scales.values()))
    power = np.tensordot(scales, terms[: len(names)], 1) + sum(terms[len(names) :])
    record = site.replayer(replace(site.trace, values=power, terms=()))
    seen = record.run(record.size(name, target, _TOLERANCE))
    warnings += doubts.size_doubts(best.capacity, seen)
    noise = by_years.noise_of(judge.replayer(scales), name, best.capacity)[1]
    if noise > by_years.NOISE_LIMIT:
        warnings.append(
            f"{number:,} weather years leave {min(noise, 1):.0%} of noise in a capacity"
        )
    return Plan(
        scales=best.scales,
        capacity=best.capacity,
        cost=best.cost,
        replay_capacity=seen.capacity,
        frontier=tuple(frontier),
        nearby=nearby,
        years=number,
        warnings=tuple(warnings),
        units=site.units,
    )


def _any_mix(space: Space, judge: _Judge, mean_demand: float) -> Floats:
    """Equal shares of energy, with twice the demand or as much more as it takes."""
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        scales = space.resized(1 / space.weights, mean_demand * 2**doublings)
        replayer = judge.replayer(scales)
        floor = replayer.metric(judge.name, math.inf)
        is_all = (scales >= space.high).all()
        if floor <= judge.target or is_all:
            break
    if floor > judge.target:
        cause = "generation falls short" if replayer.drift < 0 else "of the discharge limit"
        raise UnreachableTargetError(
            f"{judge.name}: no mix within the bounds reaches {judge.target:g}; "
            f"the floor is {floor:.3g} because {cause}",
            floor,
        )
    return scales
