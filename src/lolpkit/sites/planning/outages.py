"""Describe when outages happen and how long they last: by month, by hour and by year.

The same statistics are found on the measured record and on simulated weather years. A spell is the
time from when the battery is last full until it is full again.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.gth import Floats
from lolpkit.simulate import walk
from lolpkit.simulate.plain import Path
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.evidence import Evidence, clamp_to_record
from lolpkit.sites.planning.methods.choice import choose
from lolpkit.sites.planning.methods.years import years_provenance
from lolpkit.sites.planning.site import Site
from lolpkit.sites.traces.intervals import expand
from lolpkit.sites.traces.trace import Trace, check_trace
from lolpkit.support.quantities import Target, read_capacity
from lolpkit.support.scalars import Number
from lolpkit.support.units import HOURS_A_YEAR

if TYPE_CHECKING:
    import pandas as pd

# The first number of weather years is used, or fewer if they would have too many steps with an
# outage.
_YEARS, _FEWEST_YEARS, _MOST_STEPS = 2000, 50, 1e6

_BACKUP_YEARS = 200  # A backup's bad year is found among this many weather years.
_MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

_HOUR = np.timedelta64(1, "h")
_SLIVER = 1e-7  # Rounding can add this many hours to a time.


@dataclass(frozen=True, eq=False, repr=False)
class Outages:
    """The result of `outages`, for weather years or for the record. Times are in hours.

    Attributes
    ----------
    lolp : float
        The share of the time in which load is lost.
    days_a_year, whole_hours_a_year : float
        The days, and the hours of the clock, with any loss at all.
    durations : numpy.ndarray
        The length of each outage.
    longest : float
        The greatest of them, or 0. On weather years it grows with their number.
    by_month_and_hour : numpy.ndarray
        LOLP with a row for each month and a column for each hour; NaN where there is no data.
    lolp_by_year, longest_by_year : numpy.ndarray
        For each year. A year of the record counts however little of it there is. The LOLPs of
        weather years are scaled to have the mean ``lolp``.
    replay : Outages or None
        The same statistics for the record, or None if these are the record's.
    worst_spell : lolpkit.simulate.Path or None
        For the record: the charge from full to full around the longest time without power or,
        with no outage, around the lowest charge. If a backup's start level is the lowest charge, it
        is the longest spell.
    worst_spell_start : numpy.datetime64 or None
        When that began, if the record has timestamps.
    method, reason : str
        "years" or "replay", and why.
    years : int or None
        How many weather years were used.
    warnings : tuple of str
        Reasons to distrust the answer.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.
    backup_by_month, backup_by_year : numpy.ndarray or None
        With a backup and a finite battery: its running hours and its starts, as two columns. The
        months are the record's average, with NaN where it has no data. The years are weather years,
        scaled to have the mean that the record supports.

    Examples
    --------
    >>> import lolpkit as lk
    >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
    >>> found = lk.outages(days, capacity=10.5, demand=1).replay
    >>> found.longest, found.whole_hours_a_year, float(found.to_frame().loc[1, 10])
    (1.5, 730.0, 0.5)
    """

    lolp: float
    days_a_year: float
    whole_hours_a_year: float
    durations: Floats
    longest: float
    by_month_and_hour: Floats
    lolp_by_year: Floats
    longest_by_year: Floats
    replay: "Outages | None" = None
    worst_spell: Path | None = None
    worst_spell_start: np.datetime64 | None = None
    method: str = "replay"
    reason: str = "it is what happened"
    years: int | None = None
    warnings: tuple[str, ...] = ()
    record_share: float = 1.0
    backup_by_month: Floats | None = None
    backup_by_year: Floats | None = None

    def to_frame(self) -> "pd.DataFrame":
        """Return LOLP by month and hour as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each month from 1, and a column for each hour from 0.

        Examples
        --------
        >>> import lolpkit as lk
        >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
        >>> lk.outages(days, capacity=10.5, demand=1).to_frame().shape
        (12, 24)
        """
        import pandas as pd

        months, hours = pd.RangeIndex(1, 13, name="month"), pd.RangeIndex(24, name="hour")
        return pd.DataFrame(self.by_month_and_hour, months, hours)

    def __repr__(self) -> str:
        return f"<Outages: LOLP {self.lolp:.3g}, on {self.days_a_year:.3g} days a year>"


def outages(
    trace: Trace,
    capacity: Number,
    demand: Number = 0,
    *,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    seed: int = 0,
) -> Outages:
    """Return when a battery's outages happen and how long they last, on weather years and the
    record.

    Parameters
    ----------
    trace : Trace
        The generation, or from `net` the generation less a load.
    capacity : number or str
        The battery's nameplate energy: in the unit of power times hours, or as "70GWh", or as
        "4h" of the mean demand.
    demand : number or str, default 0
        A constant demand, in the source's unit of power or as text such as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    seed : int, default 0
        Chooses the weather years.

    Returns
    -------
    Outages
        For weather years. Its ``replay`` is for the record.

    Raises
    ------
    InputError
        If the capacity or the demand is negative, or has a unit while the trace has none.

    See Also
    --------
    assess : The long-run metrics of a battery, with an interval.
    risk : The chance of an outage within a given time, from a known charge.
    replay : The long-run metrics on the data alone.

    Examples
    --------
    >>> import lolpkit as lk
    >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
    >>> lk.outages(days, capacity=10.5, demand=1)
    <Outages: LOLP 0.0625, on 365 days a year>
    """
    check_trace(trace)
    site = Site(trace, demand, battery, duration, seed, backup=backup)
    energy = read_capacity(capacity, site.units, site.mean_demand)
    return with_backup_use(site, energy, find_outages(site, energy))


def with_backup_use(site: Site, capacity: float, found: Outages) -> Outages:
    """Return ``found`` with any backup's running hours and starts, by month and by year."""
    if not site.storage.backup or capacity == math.inf:
        return found
    seen, years = site.record.run(capacity), site.years(_BACKUP_YEARS)
    tallies = (year.losses(capacity) for year in years.parts(_BACKUP_YEARS))
    rates = np.array([(each.running / each.time, each.starts / each.time) for each in tallies])
    by_month, means = _backup_by_month(site, capacity, seen.initial_charge), rates.mean(axis=0)
    weight = clamp_to_record(means[0], seen.backup_share, seen.hours)[1]
    if seen.backup_starts == math.inf:  # A backup with levels and no battery restarts at once.
        for table in (by_month, rates):
            table[table[:, 0] > 0, 1] = math.inf
    for k, measured in enumerate((seen.backup_share, seen.backup_starts)):
        if means[k] and measured < math.inf:
            rates[:, k] *= 1 - weight + weight * measured / means[k]
    rates[:, 0] = np.minimum(rates[:, 0], 1)
    return replace(found, backup_by_month=by_month, backup_by_year=rates * HOURS_A_YEAR)


def _backup_by_month(site: Site, capacity: float, charge: float) -> Floats:
    """Return a backup's mean hours and starts in each month of a replay that has this first
    charge.
    """
    trace, store, totals = site.trace, site.storage.store(capacity), np.zeros((12, 3))
    assert trace is not None
    months, step = trace.calendar.astype("datetime64[M]").astype(np.int64), [trace.step_hours]
    status = site.record.losses(capacity).status._replace(charge=charge)
    for part in np.split(np.arange(trace.samples), np.flatnonzero(np.diff(months)) + 1):
        net, order = trace.values[part] - site.demand, np.arange(len(part))
        tally = walk.walk(store, walk.single_steps(net, order, np.array(step), 0 * order), status)
        totals[months[part[0]] % 12] += tally.running, tally.starts, tally.time
        status = tally.status
    return totals[:, :2] * (_MONTH_HOURS / np.where(totals[:, 2], totals[:, 2], math.nan))[:, None]


def find_outages(site: Site, capacity: float) -> Outages:
    """Return the outages on weather years, with those on the record as their ``replay``."""
    weather, seen = site.coarse_weather(capacity), on_record(site, capacity)
    days = weather.days
    steps_a_year = max(seen.whole_hours_a_year, 1) / days.step_hours
    number = int(np.clip(_MOST_STEPS / steps_a_year, _FEWEST_YEARS, _YEARS))
    years = site.weather_years(number, weather)
    steps, lost, begun = site.replayer(years).outage_log(capacity)

    # A record of part of a year is repeated to fill one. Each pass is put in a calendar year of its
    # own.
    starts = (24 * days.calendar[:, None] + days.hours).ravel()
    passes, places = np.divmod(steps, len(starts))
    year = steps // round(years.hours / number / days.step_hours)
    found = _summary(
        steps,
        lost,
        begun,
        days.step_hours,
        ends=passes * HOURS_A_YEAR + starts[places] + days.step_hours,
        year=year,
        year_hours=np.full(number, years.hours / number),
        exposure=_by_month_and_hour(
            *_whole_hours(starts + days.step_hours, days.step_hours), False
        ),
        is_dated=False,
    )
    found = _clamped_to_record(seen, found, site.evidence(site.climate(number)))
    provenance = years_provenance(number, found.record_share)
    if site.is_covered:
        provenance = provenance._replace(reason="the backup covers every shortfall in your data")
    provenance = caveats.with_site_warnings(choose(site), provenance)
    provenance = provenance.warn(*caveats.start_warnings(site, capacity))
    return replace(found, replay=seen, **provenance._asdict())


def _clamped_to_record(seen: Outages, found: Outages, evidence: Evidence) -> Outages:
    """Return ``found``, the outages on weather years, clamped to near the record's, ``seen``."""
    lolp, share = clamp_to_record(
        found.lolp, seen.lolp, evidence.outage_hours_per_unit(Target("lolp", 0))
    )
    days = clamp_to_record(
        found.days_a_year, seen.days_a_year, evidence.outage_hours_per_unit(Target("loss_days", 0))
    )[0]
    ours, theirs = found.by_month_and_hour, seen.by_month_and_hour
    if not found.lolp and lolp:  # Only the record has outages to describe.
        found = seen
    return replace(
        found,
        lolp=lolp,
        days_a_year=days,
        whole_hours_a_year=(1 - share) * found.whole_hours_a_year + share * seen.whole_hours_a_year,
        by_month_and_hour=(1 - share) * ours + share * np.where(np.isnan(theirs), ours, theirs),
        lolp_by_year=np.minimum(found.lolp_by_year * (lolp / found.lolp if lolp else 0), 1),
        record_share=share,
    )


def on_record(site: Site, capacity: float) -> Outages:
    """Return the outages in a replay of the site's record, with the worst spell if capacity is
    finite.
    """
    trace = site.trace
    assert trace is not None
    step, (steps, lost, begun) = trace.step_hours, site.record.outage_log(capacity)
    ends = (trace.calendar - np.datetime64(0, "h")) / _HOUR + step
    _, year, samples = np.unique(
        trace.calendar.astype("datetime64[Y]"), return_inverse=True, return_counts=True
    )
    exposure = _by_month_and_hour(*_whole_hours(ends, step), True)
    found = _summary(
        steps,
        lost,
        begun,
        step,
        ends=ends[steps],
        year=year[steps],
        year_hours=step * samples.astype(float),
        exposure=exposure,
        is_dated=True,
    )

    if capacity == math.inf:
        return found
    spell = site.record.worst_spell(capacity)
    start = None if trace.times is None else trace.times[spell.states[0]]
    return replace(found, worst_spell=spell, worst_spell_start=start)


def _summary(
    steps: NDArray[np.int64],
    lost: Floats,
    begun: Floats,
    step: float,
    ends: Floats,
    year: NDArray[np.int64],
    year_hours: Floats,
    exposure: Floats,
    is_dated: bool,
) -> Outages:
    """Return the `Outages` for a log that has an entry for each step with an outage.

    For each such step, ``steps`` has its index, ``lost`` its hours of outage, ``begun`` the outages
    that begin in it, ``ends`` the hour at which it ends, and ``year`` the index of its year.
    ``year_hours`` has each year's length, and ``exposure``, of shape (12, 24), is proportional to
    the time that the data spends in each month and hour.
    """
    begins = (np.diff(steps, prepend=-2) > 1) | (begun > 0)
    durations = np.bincount(begins.cumsum() - 1, lost).astype(float)
    longest = np.zeros(len(year_hours))
    np.maximum.at(longest, year[begins], durations)
    hours, shares = _whole_hours(ends, lost)
    years = year_hours.sum() / HOURS_A_YEAR
    cells = _by_month_and_hour(hours, shares, is_dated)
    exposure = exposure * year_hours.sum() / exposure.sum()
    return Outages(
        lolp=float(lost.sum() / year_hours.sum()),
        days_a_year=float(_distinct(hours // 24) / years),
        whole_hours_a_year=float(_distinct(hours) / years),
        durations=durations,
        longest=float(longest.max()),
        by_month_and_hour=cells / np.where(exposure > 0, exposure, math.nan),
        lolp_by_year=np.bincount(year, lost, len(year_hours)) / year_hours,
        longest_by_year=longest,
    )


def _distinct(numbers: NDArray[Any]) -> int:
    """Return how many different values there are. Sorting nearly sorted data beats `np.unique`."""
    return int(np.count_nonzero(np.diff(np.sort(numbers, kind="stable")))) + bool(len(numbers))


def _whole_hours(ends: Floats, lengths: Floats | float) -> tuple[NDArray[np.int64], Floats]:
    """Split intervals at each whole hour, and return each piece's hour and its length in hours."""
    starts = ends - lengths
    last = np.ceil(ends - _SLIVER).astype(np.int64) - 1
    first = np.minimum(np.floor(starts + _SLIVER).astype(np.int64), last)
    interval, hours = expand(first, last - first + 1)
    return hours, np.minimum(ends[interval], hours + 1) - np.maximum(starts[interval], hours)


def _by_month_and_hour(hours: NDArray[np.int64], shares: Floats, is_dated: bool) -> Floats:
    """Return the sum of ``shares`` for each month and hour of the day, with shape (12, 24).

    The ``hours`` count from 1970. Unless ``is_dated``, they count through years with no leap day.
    """
    dates = (hours if is_dated else hours % HOURS_A_YEAR).astype("datetime64[h]")
    months = dates.astype("datetime64[M]").astype(np.int64) % 12
    return np.bincount(24 * months + hours % 24, shares, 12 * 24).astype(float).reshape(12, 24)
