"""Find the cheapest mix of sources and battery that meets a target.

A mix gives each source a scale. The frontier lists, for rising amounts of generation, the mix that
needs the least battery.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.interval import Resampling, read_resampling
from lolpkit.sites.planning.methods.base import Provenance
from lolpkit.sites.planning.mix import NEARBY, changed
from lolpkit.sites.planning.planner import Mix, Planner, scales_of
from lolpkit.sites.planning.prices import Bounds, PlanTerms, read_terms
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.demand import net
from lolpkit.sites.traces.trace import Trace, check_trace
from lolpkit.support.errors import InputError
from lolpkit.support.parallel import Executor
from lolpkit.support.quantities import Goal, Target
from lolpkit.support.scalars import Number
from lolpkit.support.units import Units

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Plan:
    """The result of `plan`. Without prices there is no best mix, and the first four fields are
    None.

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
        The number of weather years on which each mix was evaluated.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.
    method, reason : str
        The model that evaluated the mixes, and why it was chosen.
    interval : (float, float) or None
        A 90% interval for the capacity that the cheapest mix needs. There is none if the price of
        fuel alone sets the capacity.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.
    backup_share, backup_rate, backup_starts : float or None
        For the cheapest mix: the share of time that a backup runs, its mean power, and its starts
        per hour.
    lolp, generation : float or None
        The LOLP that the cheapest mix reaches, and the mean power of its sources.
    costs : dict of str to float, or None
        Its cost, split between each source, "battery" and any "fuel".
    sized_by_fuel : bool
        Whether its battery is larger than the target needs, because the fuel saved pays for that.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(lk.sample_house(), "pv")
    >>> list(lk.plan({"pv": sun}, "400W", lolp="5%").to_frame())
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
    backup_share: float | None = None
    backup_rate: float | None = None
    backup_starts: float | None = None
    lolp: float | None = None
    generation: float | None = None
    costs: dict[str, float] | None = None
    sized_by_fuel: bool = False

    def to_frame(self) -> "pd.DataFrame":
        """Return the frontier as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each mix: the scale of each source, and then the fields of `Mix`.

        Examples
        --------
        >>> import lolpkit as lk
        >>> sun = lk.read_trace(lk.sample_house(), "pv")
        >>> lk.plan({"pv": sun}, "400W", lolp="5%").to_frame().capacity.is_monotonic_decreasing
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
    backup_hours: Number | None = None,
    risk: Number | None = None,
    horizon: Number | None = None,
    prices: Mapping[str, Number] | None = None,
    years: Number | None = None,
    bounds: Bounds | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Plan:
    """Return the cheapest mix of sources and battery that meets a target, by the model of `assess`.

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
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    risk, horizon : number or str, optional
        Another target: the chance, such as "5%", that a full battery fails within the horizon.
    prices : dict of str to number, optional
        Of one unit of each source's scale, and under "battery" of one unit of energy. A fixed
        source needs none. Without prices only the frontier is found. With a price under "fuel", of
        one unit of the backup's energy, a battery may be larger than the target needs.
    years : number, optional
        With a price of fuel, for how many years it is bought. Nothing is discounted.
    bounds : dict of str to number or (number, number), optional
        A source's fixed scale, or its least and greatest.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    replicates : int, default 59
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int, default 0
        Chooses the weather years and the replicates.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the work. The result is that of a serial run.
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

    See Also
    --------
    assess : Sizes the battery alone, for fixed generation.
    firm : Finds the demand that fixed generation and a fixed battery can serve.
    sweep : Sizes the battery for each of many demands.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun, load = (lk.read_trace(lk.sample_house(), name) for name in ("pv", "load"))
    >>> found = lk.plan({"pv": sun}, load, lolp="1%", prices={"pv": 1000, "battery": 400})
    >>> round(found.scales["pv"]), round(found.capacity)  # kW, kWh
    (11, 15)
    """
    goal = Goal(lolp, lost_load_rate, lole, loss_days, backup_hours, risk, horizon)
    resampling = read_resampling(replicates, executor, progress)
    named = _named(sources)
    parts = [replace(trace, terms=()) for trace in named.values()]
    constant: Number = 0
    if isinstance(demand, Trace):
        trace = net(parts, replace(demand, terms=()))
    else:
        trace, constant = net(parts), demand
    site = Site(trace, constant, battery, duration, seed, backup=backup)
    target = site.target(goal)
    terms = read_terms(list(named), prices, bounds, years, backup is not None)
    return find_plan(site, list(named), target, terms, resampling)


def _named(sources: Any) -> dict[str, Trace]:
    """Return the ``sources`` argument of `plan` as traces by name, or raise `InputError`."""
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


def find_plan(
    site: Site, names: list[str], target: Target, terms: PlanTerms, resampling: Resampling
) -> Plan:
    """Return the `Plan` for a site whose trace has one term for each of the named sources."""
    space, battery_price, _ = terms
    planner = Planner(site, names, target, terms, resampling)
    free = np.flatnonzero(space.low < space.high).tolist()
    planner.steps += len(NEARBY) * len(free) * bool(battery_price)
    frontier = planner.frontier()
    if not battery_price:
        middle = frontier[len(frontier) // 2]
        scales = scales_of(middle)
        provenance = planner.provenance(planner.sizer(scales).evidence(scales), middle.capacity)
        return Plan(None, None, None, None, frontier, {}, units=site.units, **provenance._asdict())

    scales = scales_of(min(frontier, key=_cost))
    # At this scale, each source alone equals the demand on average.
    typical = planner.demand / planner.means
    nearby = {
        names[k]: tuple(planner.evaluate_all(changed(space, scales, k, typical[k]))) for k in free
    }
    best = min(chain(frontier, *nearby.values()), key=_cost)
    # The best mix is sized again without averaging to hours.
    if site.trace is not None and site.trace.step_hours < 1:
        rough, best = best, planner.evaluate(scales_of(best), may_be_hourly=False)
        frontier = tuple(best if mix is rough else mix for mix in frontier)
    fields: dict[str, Any] = planner.best_mix_fields(best) | {
        "frontier": frontier,
        "nearby": nearby,
    }
    found = Plan(best.scales, best.capacity, best.cost, units=site.units, **fields)
    return _explained(found, best, planner)


def _explained(found: Plan, best: Mix, planner: Planner) -> Plan:
    """Return the plan with what its best mix reaches, where the money goes, and any caveats."""
    (space, price, fuel), target = planner.terms, planner.target
    scales, capacity = scales_of(best), best.capacity
    evidence = planner.sizer(scales).evidence(scales)
    assert isinstance(evidence.record.source, Trace)
    site = planner.site.with_trace(evidence.record.source)
    costs = dict(zip(best.scales, (space.weights * scales).tolist(), strict=True))
    costs["battery"] = (price or 0) * capacity
    if fuel:
        costs["fuel"] = max(_cost(best) - sum(costs.values()), 0) if found.backup_rate else 0.0
    provenance = Provenance(**{name: getattr(found, name) for name in Provenance._fields})
    by_fuel = bool(fuel and capacity and evidence.meets(target, 0.99 * capacity))
    provenance = caveats.with_reason_for(site, provenance, capacity, None if by_fuel else target)
    provenance = provenance.warn(
        *(() if by_fuel else caveats.lull_warnings(site, target, capacity, provenance)),
        *caveats.start_warnings(site, capacity),
    )
    return replace(
        found,
        lolp=0.0 if site.is_covered else evidence.metric(Target("lolp", 0), capacity),
        generation=best.generation,
        costs=costs,
        sized_by_fuel=by_fuel,
        **provenance._asdict(),
    )


def _cost(mix: Mix) -> float:
    """Return a mix's cost, or 0 if there are no prices."""
    return mix.cost or 0
