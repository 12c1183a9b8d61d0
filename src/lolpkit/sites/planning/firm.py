"""Find the firm demand: the largest constant demand that a given battery serves within a target."""

import math
from dataclasses import dataclass, field

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.interval import Resampling, firm_interval, read_resampling
from lolpkit.sites.planning.methods.base import FirmQuery, Method
from lolpkit.sites.planning.methods.choice import choose
from lolpkit.sites.planning.methods.replayed import ByRecord
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError, UnreachableTargetError
from lolpkit.support.parallel import Executor
from lolpkit.support.quantities import Goal, check_backed
from lolpkit.support.rounding import amount
from lolpkit.support.scalars import Number
from lolpkit.support.units import Units


@dataclass(frozen=True)
class FirmDemand:
    """The result of `firm`: the demand that can be served. Powers are in the source's unit.

    Attributes
    ----------
    demand : float
        The largest constant demand that meets the target, on top of any that was given.
    without_battery : float
        The same with no battery. If negative, the given demand would have to fall by that much.
    capacity_credit : float
        The demand that the battery adds, which is the difference of the two.
    capacity : float
        The battery's capacity.
    replay_demand : float or None
        The firm demand in a replay of the trace, or None if there is no trace.
    method : str
        The model that gave the answer: "years", "memory", "paper", or "model" if one was given.
    reason : str
        Why that method was chosen.
    years : int or None
        How many weather years were used.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.
    interval : (float, float) or None
        For a trace, a 90% interval for the demand.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.

    Examples
    --------
    >>> import lolpkit as lk
    >>> found = lk.firm(lk.Chain([[-1, 1], [1, -1]], powers=[1, 3]), capacity=4, lolp=0.1)
    >>> found.without_battery, round(found.capacity_credit, 9)
    (1.0, 1.0)
    """

    demand: float
    without_battery: float
    capacity_credit: float
    capacity: float
    replay_demand: float | None
    method: str
    reason: str
    years: int | None
    warnings: tuple[str, ...]
    units: Units
    interval: tuple[float, float] | None = None
    record_share: float = 0.0
    _asked: tuple[Method, FirmQuery] | None = field(default=None, repr=False, compare=False)


def firm(
    source: Trace | Chain | FluidModel,
    capacity: Number,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    loss_days: Number | None = None,
    backup_hours: Number | None = None,
    risk: Number | None = None,
    horizon: Number | None = None,
    demand: Number = 0,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    method: str | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> FirmDemand:
    """Return the largest constant demand that a battery can serve within a target.

    For a chain or a model it is exact. A trace gets the model that `assess` would choose.

    Parameters
    ----------
    source : Trace, Chain or FluidModel
        Generation. If it is already net of a demand, the answer is the load that can be added.
    capacity : number or str
        In the unit of power times hours, or "150GWh", or "4h" of the whole mean demand.
    lolp : number or str, optional
        The target, as a share of the time: 0.01 or "1%".
    lost_load_rate : number or str, optional
        Another target: a mean unserved power, or "1%" of the whole mean demand.
    lole : number or str, optional
        Another target: the hours a year in which load is lost, as 2.4 or "2.4h".
    loss_days : number, optional
        Another target, for a trace: the days a year on which any load is lost.
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    risk, horizon : number or str, optional
        Another target: the chance, such as "5%", that a full battery fails within the horizon.
    demand : number or str
        A constant demand that is there already, in the source's unit or as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity divided by this time, such as "4h".
        A bare number is in hours for a trace, and otherwise in the model's own unit of time.
    method : {"years", "memory", "paper"}, optional
        The model for a trace. By default it is chosen as by `assess`.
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
    FirmDemand
        The demand with and without the battery, in the source's unit of power.

    Raises
    ------
    UnreachableTargetError
        If the target is missed even with no added demand.
    InputError
        If an argument is wrong.

    See Also
    --------
    assess : Finds the battery for a given demand, from measured data.
    size : Finds the battery for a given Markov model.
    plan : Finds the cheapest generation and battery for a given demand.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.firm(lk.sample_chain(), "150GWh", lolp=1e-3).demand)  # MW
    477
    """
    goal = Goal(lolp, lost_load_rate, lole, loss_days, backup_hours, risk, horizon)
    resampling = read_resampling(replicates, executor, progress)
    site = Site(source, demand, battery, duration, seed, backup)
    query = FirmQuery(capacity, goal, site.units, site.mean_demand)
    return find_firm(choose(site, method, progress=progress), query, resampling)


def find_firm(method: Method, query: FirmQuery, resampling: Resampling) -> FirmDemand:
    """Return the `FirmDemand` for a query, or raise `UnreachableTargetError` if it is negative."""
    site, report = method.site, resampling.progress or (lambda done, total: None)
    capacity, target = query.at(1.0)  # This refuses bad arguments before any long work.
    if target.name == "risk" and capacity == math.inf:
        raise InputError("capacity: must be finite for a target on the risk")
    check_backed(target, site.storage.backup)
    report(1, 4)
    added, provenance = found = method.firm(query)
    if added < 0:
        fall = amount(-added, site.units.power, site.digits, "up")
        raise UnreachableTargetError(
            f"{target.name}: this battery misses the target with no added demand; "
            f"the demand would have to fall by {fall}"
        )
    report(2, 4)
    alone = min(method.firm(query._replace(capacity_factor=0)).value, added)
    report(3, 4)
    capacity, replayed = query.at(added)[0], None
    provenance = caveats.with_site_warnings(method, provenance)
    if site.trace is not None:
        replayed = ByRecord(site).firm(query).value
        seen = site.replayer(site.trace, replayed).run(capacity)
        provenance = provenance.warn(
            *caveats.extrapolation_warnings(caveats.for_target(target, seen))
        )
    return FirmDemand(
        demand=added,
        without_battery=alone,
        capacity_credit=added - alone,
        capacity=capacity,
        replay_demand=replayed,
        units=site.units,
        interval=firm_interval(site, query, found, resampling),
        _asked=(method, query),
        **provenance._asdict(),
    )


def firm_curve(found: FirmDemand, factors: list[float]) -> list[tuple[float, float]]:
    """Return a (capacity, firm demand) pair for each multiple of the result's capacity.

    The list is empty if the result was not made by `firm`.
    """
    if found._asked is None:
        return []
    method, query = found._asked
    demands = [method.firm(query._replace(capacity_factor=factor)).value for factor in factors]
    return [(factor * query.at(x)[0], x) for factor, x in zip(factors, demands, strict=True)]
