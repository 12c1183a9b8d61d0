"""The chance of an outage soon, from a known charge: by a chain, or by the date."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from lolpkit.errors import AccuracyError, InputError
from lolpkit.fitting.days import YEAR
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel, sparse_exact
from lolpkit.model.gth import Floats
from lolpkit.model.start import read_start
from lolpkit.numeric.passage import log_time_to_outage
from lolpkit.numeric.risk import risks
from lolpkit.planning import doubts
from lolpkit.planning.site import Site
from lolpkit.planning.terms import read_energy
from lolpkit.scalars import Number, bounded, brief, count, is_percentage
from lolpkit.traces.trace import Trace
from lolpkit.units import HOURS_A_YEAR, Units, read_span

if TYPE_CHECKING:
    import pandas as pd

# So many weather years, but fewer if that would mean more steps than this.
_YEARS, _FEWEST_YEARS, _MOST_STEPS = 2000, 100, 3e8
_LONGEST = 10 * HOURS_A_YEAR
_BATCHES = 20  # of years, for the noise
_NOISY = 0.2  # a standard error of this share of the risk gets a warning
_NEAR = 3  # days on either side that count with the date of the start

# A fitted chain has many states at each level of power. The nearest hold this share of the time.
_ONE_LEVEL = 0.05

# The points of a chain's curve, as shares of the time in which an outage is possible.
_SHARES, _CURVE_TOLERANCE = (0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75), 1e-2

Curve = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """What `risk` found. Times are in the source's unit, which is hours for a trace.

    Attributes
    ----------
    risk : float
        The chance that load is lost within the horizon.
    horizon, capacity, charge : float
        The question. The charge is the usable energy at the start.
    start : str
        What else is assumed about the start, in words.
    method, reason : str
        The model that was used, and why.
    log_mean_time : float or None
        For a chain: the natural logarithm of the mean time to the first outage.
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

    @property
    def worst_month(self) -> int | None:
        """The month, from 1, in which a start is riskiest. None if none stands out."""
        if self.by_month is None or not np.nanmax(self.by_month) > np.nanmin(self.by_month):
            return None
        return int(np.nanargmax(self.by_month)) + 1

    def to_frame(self) -> "pd.DataFrame":
        """The risk at shorter horizons.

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
    duration: Number | None = None,
    method: str | None = None,
    seed: int = 0,
) -> Risk:
    """The chance of an outage within a horizon, as ``lolpkit risk`` gives it.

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
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    method : {"years", "memory", "paper"}, optional
        The model for a trace. By default it is chosen as by `assess`.
    seed : int, default 0
        Chooses the weather years.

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

    Examples
    --------
    >>> import lolpkit as lk
    >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
    >>> lk.risk(days, capacity=15, horizon="7d", demand=1, charge="50%")
    <Risk: 1 within 168 h>
    """
    if start is not None and method is None and isinstance(source, Trace):
        method = "years"
    site = Site(source, demand, battery, method=method, duration=duration, seed=seed)
    return find_risk(site, capacity, horizon, charge, state, power, start)


def find_risk(
    site: Site,
    capacity: Number,
    horizon: Number,
    charge: Number | None,
    state: int | str | None,
    power: Number | None,
    start: str | date | None,
) -> Risk:
    energy = read_energy(capacity, site.units, site.mean_demand)
    if charge is not None and not is_percentage(charge):
        charge = read_energy(charge, site.units, site.mean_demand, "charge")
    height, level = read_start(site.battery, energy, charge)
    span = read_span(horizon, site.units, "horizon")
    if state is not None and power is not None:
        raise InputError("power: give either the state or the power at the start")
    answer = partial(
        Risk,
        horizon=float(span),
        capacity=site.read_capacity(energy),
        charge=float(level),
        method=site.method,
        reason=site.reason,
        units=site.units,
    )
    if site.method == "years":
        if state is not None or power is not None:
            raise InputError(
                f"{'power' if state is None else 'state'}: needs a chain, but weather years are "
                f"used since {site.reason}; they go by the date, which --start gives"
            )
        return _by_date(answer, site, float(energy), float(level), float(span), read_date(start))
    if start is not None:
        raise InputError("start: a chain has no calendar; dates need a trace and the method years")

    model = site.model_at(float(energy))
    weights, words = _first_state(site, model, state, power)
    value = float(risks(model, height, level, span, weights[None])[0])
    log_mean_time = None
    with suppress(AccuracyError):  # the risk stands without it
        logs = log_time_to_outage(model, energy, level)
        log_mean_time = float(logsumexp(logs[weights > 0], b=weights[weights > 0]))
    return answer(
        value,
        start=words,
        warnings=() if site.trace is None else tuple(doubts.standing(site)),
        _curves=partial(_chain_curve, model, height, level, span, weights, value),
        log_mean_time=log_mean_time,
    )


def _first_state(
    site: Site, model: FluidModel, state: int | str | None, power: Number | None
) -> tuple[Floats, str]:
    """Its distribution, and that in words."""
    law = model.rounded.stationary
    if state is not None:
        names = model.names or ()
        if state in names:
            state = names.index(str(state))
        elif isinstance(state, str) and not state.isdecimal():
            known = f"one of {', '.join(names[:8])}, or " if names else ""
            raise InputError(f"state: must be {known}a number from 0, not {brief(state)}")
        number = count(int(state) if isinstance(state, str) else state, "state", 0, len(law) - 1)
        return np.eye(len(law))[number], f"in state {names[number] if names else number}"
    if power is None:
        return law, "in a state drawn from the stationary law"

    present = float(bounded(_as_power(power, site.units), "power"))
    powers = (model.rates if site.chain is None else site.chain.powers).astype(float)
    distances = abs(powers - present)
    order = distances.argsort()
    share = _ONE_LEVEL if site.method == "memory" else 0
    chosen = distances <= distances[order[law[order].cumsum().searchsorted(share)]]
    low, high = powers[chosen].min(), powers[chosen].max()
    if distances.min() > np.ptp(powers) / 2:
        raise InputError(
            f"power: {present:g} is far from the chain's, which run from {powers.min():g} to "
            f"{powers.max():g}"
        )
    levels = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    words = f"at a power of {levels} {site.units.power or ''}".rstrip()
    return law * chosen / law[chosen].sum(), words


def _as_power(power: Number, units: Units) -> Number:
    return units.read_power(power, "power") if isinstance(power, str) else power


def _chain_curve(
    model: FluidModel,
    height: Fraction,
    charge: Fraction,
    horizon: Fraction,
    weights: Floats,
    last: float,
) -> dict[str, Curve]:
    flows = sparse_exact(model)[1]
    fastest = -min(flows.stored)
    is_delayed = fastest > 0 and not flows.shed.any()
    first = min(charge / fastest, horizon) if is_delayed else Fraction(0)
    points = {0.0: 0.0, math.nextafter(float(first), 0): 0.0}
    for share in _SHARES:
        time = first + (horizon - first) * Fraction(share)
        with suppress(AccuracyError):  # the curve does without that point
            found = risks(model, height, charge, time, weights[None], _CURVE_TOLERANCE)
            points[float(time)] = float(found[0])
    times, values = np.array(sorted((points | {float(horizon): last}).items())).T
    return {"risk": (times, values)}


def read_date(start: str | date | None) -> datetime | None:
    """In a year that is not a leap year."""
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


def _by_date(
    answer: Callable[..., Risk],
    site: Site,
    capacity: float,
    charge: float,
    horizon: float,
    start: datetime | None,
) -> Risk:
    if horizon > _LONGEST:
        raise InputError("horizon: may be at most ten years on weather years")
    weather = site.coarse_weather(charge)
    days, steps = weather.days, weather.days.terms.shape[2]
    is_chosen = np.ones(len(days.calendar), bool)
    if start is not None:
        apart = abs(days.calendar - (start.timetuple().tm_yday - 1))
        if apart.min() > 0:
            raise InputError(f"start: the record says nothing about {start:%d %B}")
        is_chosen = np.minimum(apart, YEAR - apart) <= _NEAR
    hour = start.hour + start.minute / 60 if start else 0
    offset = int(abs(days.hours - hour).argmin())

    work = YEAR * (horizon / (steps * days.step_hours) + 2 * steps)
    number = int(np.clip(_MOST_STEPS / work, _FEWEST_YEARS, _YEARS))
    times = site.years(number, weather).first_outages(capacity, charge, offset, horizon)
    times = times.reshape(-1, len(days.calendar))  # a column for each date
    months = days.calendar.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    by_month = np.full(12, math.nan)
    for month in np.unique(months):
        by_month[month] = np.isfinite(times[:, months == month]).mean()

    failed = np.isfinite(times[:, is_chosen]).mean(axis=1)
    batches = [batch.mean() for batch in np.array_split(failed, _BATCHES)]
    value, error = float(failed.mean()), float(np.std(batches, ddof=1)) / math.sqrt(_BATCHES)
    own = []
    if not value:
        own.append(f"no outage came in {number:,} weather years; the risk is small, not surely 0")
    elif error > _NOISY * value:
        own.append("few weather years had an outage, so the risk is rough")

    horizons = np.linspace(0, horizon, 201)
    curves = {"risk": _share_by(horizons, times[:, is_chosen])}
    if np.nanmax(by_month) > np.nanmin(by_month):
        worst = int(np.nanargmax(by_month))
        curves["worst_month"] = _share_by(horizons, times[:, months == worst])
    clock = "{:02d}:{:02d}".format(*divmod(round(60 * days.hours[offset]), 60))
    return answer(
        value,
        start=f"at {clock} on " + (f"{start.day} {start:%B}" if start else "any date"),
        warnings=tuple(doubts.standing(site, own)),
        _curves=curves.copy,
        years=number,
        standard_error=error,
        by_month=by_month,
    )


def _share_by(horizons: Floats, times: Floats) -> Curve:
    horizons = np.unique(horizons)
    return horizons, np.sort(times, axis=None).searchsorted(horizons, "right") / times.size
