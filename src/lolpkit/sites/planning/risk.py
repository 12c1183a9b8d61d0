"""Find the risk: the chance of an outage within a horizon, starting from a known charge.

A Markov chain starts from a state or a power. Weather years start from a date.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel
from lolpkit.model.gth import Floats
from lolpkit.model.start import read_start
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.interval import Resampling, read_resampling, risk_interval
from lolpkit.sites.planning.methods.base import Curve, Finding, Method, RiskQuery
from lolpkit.sites.planning.methods.choice import choose
from lolpkit.sites.planning.methods.years import LONGEST_HORIZON
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.trace import Trace
from lolpkit.support.errors import InputError
from lolpkit.support.parallel import Executor
from lolpkit.support.quantities import Goal, read_capacity
from lolpkit.support.scalars import Number, brief
from lolpkit.support.units import Units, read_span

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """The result of `risk`. Times are in the source's unit, which is hours for a trace.

    Attributes
    ----------
    risk : float
        The chance that load is lost within the horizon.
    horizon, capacity, charge : float
        As they were given. The charge is the usable energy at the start.
    start : str
        What else is assumed about the start, in words.
    method, reason : str
        The model that was used, and why.
    log_mean_time : float or None
        By a chain, where one suits the site: the logarithm of the mean time to the first outage.
    years : int or None
        For weather years: their number.
    standard_error : float or None
        For weather years: the noise in ``risk`` that comes from that number alone.
    by_month : numpy.ndarray or None
        For weather years: the risk for a start in each month; NaN where there is no data.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.
    interval : (float, float) or None
        For a trace, a 90% interval for the risk. There is none from a given state or power.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.risk(lk.two_state(a=1, b=1, g=3, d=1), capacity=2, horizon=2, state=0)
    <Risk: 0.135 within 2>
    """

    risk: float
    horizon: float
    capacity: float
    charge: float
    start: str
    method: str
    reason: str
    units: Units
    warnings: tuple[str, ...]
    _curves: Callable[[], dict[str, Curve]] = field(repr=False)
    log_mean_time: float | None = None
    years: int | None = None
    standard_error: float | None = None
    by_month: Floats | None = None
    interval: tuple[float, float] | None = None
    record_share: float = 0.0

    @property
    def worst_month(self) -> int | None:
        """Return the month, from 1, in which a start is riskiest, or None if none stands out."""
        if self.by_month is None or not np.nanmax(self.by_month) > np.nanmin(self.by_month):
            return None
        return int(np.nanargmax(self.by_month)) + 1

    def to_frame(self) -> "pd.DataFrame":
        """Return a table of the risk at shorter horizons.

        Returns
        -------
        pandas.DataFrame
            The column "risk" by horizon, and "worst_month" if there is one. A chain's values are
            worked out now, to 1%.

        Examples
        --------
        >>> import lolpkit as lk
        >>> found = lk.risk(lk.two_state(a=1, b=1, g=3, d=1), capacity=2, horizon=10)
        >>> found.to_frame()["risk"].round(2).tolist()[:4]
        [0.0, 0.0, 0.07, 0.09]
        """
        import pandas as pd

        columns = {name: pd.Series(risks, times) for name, (times, risks) in self._curves().items()}
        return pd.DataFrame(columns).rename_axis("horizon")

    def __repr__(self) -> str:
        unit = f" {self.units.time}" if self.units.time else ""
        return f"<Risk: {self.risk:.3g} within {self.horizon:g}{unit}>"


def risk(
    source: Trace | Chain | FluidModel,
    capacity: Number,
    horizon: Number,
    demand: Number = 0,
    *,
    charge: Number | None = None,
    state: int | str | None = None,
    power: Number | None = None,
    start: str | date | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    method: str | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
) -> Risk:
    """Return the chance of an outage within a horizon, as ``lolpkit risk`` gives it.

    Parameters
    ----------
    source : Trace, Chain or FluidModel
        The generation, or the generation less a load.
    capacity : number or str
        The battery's nameplate energy: in the unit of power times hours, or as "70GWh", or as
        "4h" of the mean demand.
    horizon : number or str
        In the source's unit of time, or text such as "7d".
    demand : number or str, default 0
        A constant demand, in the source's unit of power or as text such as "900MW".
    charge : number or str, optional
        The usable energy at the start: a number, "24kWh" or "80%". By default the battery is full.
    state : int or str, optional
        For a chain: its state at the start, by number from 0 or by name. By default the risk is
        averaged over the stationary law.
    power : number or str, optional
        For a chain: the power at the start, such as "300MW". The risk is averaged over the states
        nearest to it. For a `FluidModel`, and beside a varying demand, it is the net power.
    start : str or datetime.date, optional
        For weather years: the date, as "12-21" or "12-21 18:00". By default the risk is averaged
        over all dates, from midnight.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity divided by this time, such as "4h".
        A bare number is in hours for a trace, and otherwise in the model's own unit of time.
    method : {"years", "memory", "paper"}, optional
        The model for a trace. By default "years", or "memory" if a state or a power is given.
    replicates : int, default 59
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int, default 0
        Chooses the weather years and the replicates.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the work. The result is that of a serial run.

    Returns
    -------
    Risk
        The chance, what it assumes, and for weather years the chance in each month.

    Raises
    ------
    InputError
        If an argument is wrong, or does not suit the model.
    AccuracyError
        If a chain's risk is below 1e-308, or cannot be found to 1e-5 of itself.

    See Also
    --------
    outage_risk : The same chance for each starting state of a Markov model, as plain numbers.
    size_for_risk : The capacity that keeps this chance within a limit.
    outages : When outages happen in the long run, and how long they last.

    Examples
    --------
    >>> import lolpkit as lk
    >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
    >>> lk.risk(days, capacity=15, horizon="7d", demand=1, charge="50%")
    <Risk: 1 within 168 h>
    """
    site = Site(source, demand, battery, duration, seed, backup=backup)
    resampling = read_resampling(replicates, executor)
    query = read_risk_query(site, capacity, horizon, charge, state, power, start)
    needs = "" if method or start else only_by_chain(state, power, query.horizon)
    return find_risk(choose(site, method, needs_chain=needs), query, resampling)


def only_by_chain(state: object, power: object, hours: Fraction) -> str:
    """Return a phrase for the part of a query that needs a Markov chain, or "" if none does."""
    if state is not None or power is not None:
        return "a start in a given state" if power is None else "a start at a given power"
    return "a horizon over ten years" if hours > LONGEST_HORIZON else ""


def size_for_risk(
    source: Trace | Chain | FluidModel,
    horizon: Number,
    risk: Number,
    demand: Number = 0,
    *,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
) -> float:
    """Return the least capacity that, starting full, keeps the chance of an outage within a limit.

    It inverts `risk` at its default start.

    Parameters
    ----------
    source : Trace, Chain or FluidModel
        The generation, or the generation less a load.
    horizon : number or str
        In the source's unit of time, or text such as "3d".
    risk : number or str
        The chance of an outage that is allowed: 0.05 or "5%".
    demand : number or str, default 0
        A constant demand, in the source's unit of power or as text such as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity divided by this time, such as "4h".
        A bare number is in hours for a trace, and otherwise in the model's own unit of time.

    Returns
    -------
    float
        The nameplate energy, in the source's unit of power times its unit of time.

    Raises
    ------
    UnreachableTargetError
        If a discharge limit alone makes the risk too high.
    InputError
        If an argument is wrong.

    See Also
    --------
    risk : The chance of an outage for a given capacity.
    assess : Takes the same target for a trace, and adds an interval and warnings.
    size : Sizes for a long-run target, such as LOLP.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> round(lk.risk(plant, lk.size_for_risk(plant, horizon=10, risk="5%"), 10).risk, 4)
    0.05
    """
    site = Site(source, demand, battery, duration, backup=backup)
    return choose(site).size(Goal(risk=risk, horizon=horizon).read(site.units, None)).value


def read_risk_query(
    site: Site,
    capacity: Number,
    horizon: Number,
    charge: Number | None,
    state: int | str | None,
    power: Number | None,
    start: str | date | None,
) -> RiskQuery:
    """Return the arguments of `risk` as a `RiskQuery` in the site's units."""
    battery = site.storage.battery
    height, level = read_start(battery, site.units, capacity, charge, site.mean_demand)
    span = read_span(horizon, site.units, "horizon")
    if state is not None and power is not None:
        raise InputError("power: give either the state or the power at the start")
    return RiskQuery(height / battery.usable, level, span, state, power, read_date(start))


def find_risk(method: Method, query: RiskQuery, resampling: Resampling) -> Risk:
    """Return the `Risk` that the method finds for a query, with its interval and warnings."""
    units = method.site.units
    capacity = read_capacity(query.capacity, units)
    chance, provenance = method.risk(query)
    values = chance._asdict()
    return Risk(
        horizon=float(query.horizon),
        capacity=capacity,
        charge=float(query.charge),
        units=units,
        interval=risk_interval(method.site, query, Finding(chance.risk, provenance), resampling),
        _curves=values.pop("curves"),
        **values,
        **caveats.with_site_warnings(method, provenance)._asdict(),
    )


def read_date(start: str | date | None) -> datetime | None:
    """Return the month, day and time of ``start`` in 2001, which is not a leap year, or None."""
    if start is None:
        return None
    text = start.isoformat() if isinstance(start, date) else str(start).strip()
    match = re.fullmatch(r"(?:\d{4}-)?(\d\d)-(\d\d)(?:[ T](\d\d?):(\d\d)(?::[\d.]+)?)?", text)
    with suppress(ValueError):
        if match:
            month, day, hour, minute = (int(part or 0) for part in match.groups())
            return datetime(2001, month, 28 if (month, day) == (2, 29) else day, hour, minute)
    raise InputError(
        f'start: {brief(start)} is not a month and a day, with or without a time: "12-21 18:00"'
    )
