"""Run a battery over a trace or over weather years, sample by sample."""

import math
from fractions import Fraction

from lolpkit.model.backup import Backup, read_backup
from lolpkit.model.battery import Battery, Storage, read_battery
from lolpkit.model.metrics import cause_with_backup, unreachable
from lolpkit.sites.traces.replayer import Replay, Replayer, Start
from lolpkit.sites.traces.trace import Trace, check_trace, mean_load
from lolpkit.sites.traces.years import WeatherYears
from lolpkit.support.quantities import check_backed, read_capacity, read_demand, read_target
from lolpkit.support.scalars import Number


def _replayer(
    source: Trace | WeatherYears,
    demand: Number,
    battery: Battery | None,
    backup: Backup | None,
    start: Start,
) -> tuple[Replayer, float | None]:
    """Return a `Replayer` for these arguments, and the mean total demand, or None if unknown."""
    if not isinstance(source, WeatherYears):
        check_trace(source)
    constant = float(read_demand(demand, source.units))
    varying = source._mean_load if isinstance(source, WeatherYears) else mean_load(source)
    replayer = Replayer(
        source, constant, Storage(read_battery(battery), None, read_backup(backup)), start
    )
    return replayer, None if varying is None else constant + varying


def replay(
    trace: Trace | WeatherYears,
    capacity: Number,
    demand: Number = 0,
    *,
    battery: Battery | None = None,
    backup: Backup | None = None,
    start: Start = "cyclic",
) -> Replay:
    """Run a battery over a trace or over weather years, sample by sample, with no model.

    Power is constant within a sample, and missing samples are skipped.

    Parameters
    ----------
    trace : Trace or WeatherYears
        The generation, or from `net` the generation less a load.
    capacity : number or str
        The battery's nameplate energy: in the unit of power times hours, or as "70GWh", or as
        "4h" of the mean demand.
    demand : number, default 0
        A constant power in the trace's unit, or text with a unit such as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    start : {"cyclic", "empty", "full"}, default "cyclic"
        The charge at the start. "cyclic" is the charge that the run ends with, so that no energy
        comes free.

    Returns
    -------
    Replay
        The metrics observed in the run, and the number of outages.

    Raises
    ------
    InputError
        If the capacity or the demand is negative, or `start` is unknown.

    See Also
    --------
    replay_size : Finds the capacity at which a replay meets a target.
    lolp : Gives the long-run LOLP of a Markov model instead.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> lk.replay(sun, capacity=3, demand=0.5).lolp  # 6 of the night's 12 hours
    0.25
    """
    replayer, mean_demand = _replayer(trace, demand, battery, backup, start)
    return replayer.run(read_capacity(capacity, trace.units, mean_demand))


def replay_size(
    trace: Trace | WeatherYears,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    backup_hours: Number | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    start: Start = "cyclic",
) -> float:
    """Return the least capacity with which `replay` meets a target.

    Parameters
    ----------
    trace : Trace or WeatherYears
        The generation, or from `net` the generation less a load.
    demand : number, default 0
        A constant power in the trace's unit, or text with a unit such as "900MW".
    lolp : number, optional
        The target, as a share of time such as 1e-3 or "0.1%".
    lost_load_rate : number or str, optional
        Another target, instead of `lolp`: a mean unserved power, or "1%" of the mean demand.
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    start : {"cyclic", "empty", "full"}, default "cyclic"
        The charge at the start. "cyclic" is the charge that the run ends with, so that no energy
        comes free.

    Returns
    -------
    float
        The nameplate energy, in the trace's unit of power times hours.

    Raises
    ------
    InputError
        Unless exactly one valid target is given.
    UnreachableTargetError
        If no capacity meets the target.

    See Also
    --------
    replay : Runs one given capacity.
    assess : Sizes for weather beyond the trace's own, with an interval. Prefer it for rare targets.
    size : Sizes for a Markov model, without data.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> round(lk.replay_size(sun, demand=0.5, lolp=0.25), 9)
    3.0
    """
    replayer, mean_demand = _replayer(trace, demand, battery, backup, start)
    target = read_target(lolp, lost_load_rate, trace.units, mean_demand, backup_hours=backup_hours)
    check_backed(target, backup)
    capacity = replayer.size(target)
    if capacity == math.inf:
        floor = replayer.metric(target, math.inf)
        storage = Storage(read_battery(battery), None, backup)
        cause = cause_with_backup(target.name, replayer.drift, storage)
        raise unreachable(
            target.name, Fraction(target.value), math.log(floor), f"{cause}, in replay", 3
        )
    return capacity
