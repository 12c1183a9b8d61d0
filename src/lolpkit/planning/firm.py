"""The largest constant demand that a given battery can hold."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lolpkit import scalars
from lolpkit.errors import UnreachableTargetError
from lolpkit.model.battery import Battery, lasting
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel
from lolpkit.numeric.sizing import edge
from lolpkit.numeric.steady import read_capacity, solve
from lolpkit.planning import by_years, doubts
from lolpkit.planning.site import Progress, Site
from lolpkit.planning.terms import read_energy, read_goal
from lolpkit.scalars import Number
from lolpkit.traces.trace import Trace
from lolpkit.traces.years import WeatherYears
from lolpkit.units import Units

# A search by replay ends at this share of the range of the power; far below the years' noise.
_TOLERANCE = 1e-5

# Just above a level of power, by this share of their range, its state is in deficit.
_JUST_ABOVE = 1e-12

_LEAST_DEMAND = 1e-100  # a term such as "4h" needs a positive demand to be measured by
_FEW_OUTAGES = 200  # in all the weather years; fewer leave over 7% of noise in LOLP


@dataclass(frozen=True)
class FirmDemand:
    """What `firm` found. Powers are in the source's unit.

    Attributes
    ----------
    demand : float
        The largest constant demand that meets the target, on top of any that was given.
    without_battery : float
        The same with no battery. If negative, the given demand would have to fall by that much.
    capacity_credit : float
        What the battery brings: the difference of the two.
    capacity : float
        The battery's capacity.
    replay_demand : float or None
        The first figure by replay of the trace, if there is one.
    method : str
        The model that gave the answer: "years", "memory", "paper", or "model" if one was given.
    reason : str
        Why that one.
    years : int or None
        How many weather years were used.
    warnings : tuple of str
        Reasons to distrust the answer.
    units : Units
        The units of power and time.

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
    _question: "Question" = field(repr=False, compare=False)


def firm(
    source: Trace | Chain | FluidModel,
    capacity: Number,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    demand: Number = 0,
    battery: Battery | None = None,
    duration: Number | None = None,
    method: str | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> FirmDemand:
    """The largest constant demand that a battery can serve within a target.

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
    demand : number or str
        A constant demand that is there already, in the source's unit or as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    method : {"years", "memory", "paper"}, optional
        The model for a trace. By default it is chosen as by `assess`.
    seed : int, default 0
        Chooses the weather years.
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

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.firm(lk.sample_chain(), "150GWh", lolp=1e-3).demand)  # MW
    477
    """
    site = Site(
        source, demand, battery, method=method, duration=duration, seed=seed, progress=progress
    )
    return find_firm(Question(site, capacity, lolp, lost_load_rate), progress)


@dataclass(frozen=True)
class Question:
    """The capacity and the target stay as given, since either may depend on the demand."""

    site: Site
    capacity: Number
    lolp: Number | None
    lost_load: Number | None

    def at(self, added: float) -> tuple[float, str, float]:
        """The capacity, the metric, and the logarithm of its target."""
        site, mean = self.site, self.site.mean_demand
        whole = None if mean is None else max(mean + added, _LEAST_DEMAND)
        name, target = read_goal(self.lolp, self.lost_load, site.units, whole)
        capacity = read_capacity(read_energy(self.capacity, site.units, whole))
        return capacity, name, scalars.log(target)

    def by_chain(self, share: float = 1.0) -> float:
        """With this share of the capacity. LOLP jumps at each level of power, so try those."""
        site = self.site
        rates = site.model.rates.astype(float)

        def excess(added: float) -> float:
            capacity, name, goal = self.at(added)
            capacity = _part(capacity, share)
            battery = lasting(site.battery, capacity, site.duration)
            state = solve(site.model.with_rates(rates - added).with_battery(battery), capacity)
            return doubts.log_of(state, name) - goal

        levels = np.unique(rates).tolist()
        first_miss = bisect.bisect(levels, False, lo=1, key=lambda level: excess(level) > 0)
        low, span = levels[first_miss - 1], (levels[-1] - levels[0]) or abs(levels[0]) or 1.0
        above = low + _JUST_ABOVE * max(span, abs(low))
        if excess(above) > 0:
            return low
        high = levels[first_miss] if first_miss < len(levels) else _beyond(excess, low, span)
        return edge(excess, above, high)

    def by_replay(self, source: Trace | WeatherYears, share: float = 1.0) -> float:
        site = self.site
        assert site.trace is not None

        def excess(added: float) -> bool:
            capacity, name, goal = self.at(added)
            replayer = site.replayer(source, added)
            return not replayer.meets(name, math.exp(goal), _part(capacity, share))

        # No sum of the terms, as weather years rescale them, is less than this.
        least = sum(float(term.min()) for term in site.trace.terms or [site.trace.values])
        low = least - site.demand
        span = (float(site.trace.values.max()) - least) or abs(least) or 1.0
        high = _beyond(excess, low, span)
        if low < 0 < high:  # settle the sign exactly
            low, high = (low, 0.0) if excess(0.0) else (0.0, high)
        while high - low > _TOLERANCE * span:
            middle = (low + high) / 2
            low, high = (low, middle) if excess(middle) else (middle, high)
        return low


def _part(capacity: float, share: float) -> float:
    return share * capacity if share else 0.0  # even of an infinite battery


def _beyond(excess: Callable[[float], float], low: float, span: float) -> float:
    while not excess(low + span) > 0:
        span *= 2
    return low + span


def find_firm(question: Question, progress: Progress = None) -> FirmDemand:
    site = question.site
    report = progress or (lambda done, total: None)
    _, name, goal = question.at(1.0)  # refuses bad terms before any long work
    method, reason, number, warnings = site.method, site.reason, None, []
    if method == "years":
        assert site.trace is not None
        _, name, goal = question.at(max(site.trace.mean - site.demand, 0) / 2)
        rarity = by_years.rarity(site, name, goal)
        number = by_years.years_for(rarity)
        years = site.weather_years(number)
        report(1, 4)
        added = question.by_replay(years)
        report(2, 4)
        alone = question.by_replay(years, 0)
        outages = site.replayer(years, added).losses(question.at(added)[0]).outages
        if rarity < by_years.RAREST:
            added, method, number = min(added, question.by_chain()), "memory", None
            reason = "the target is too rare for weather years"
            warnings.append(f"{reason}, so the demand is the lesser of theirs and the chain's")
        elif 0 < outages < _FEW_OUTAGES:
            warnings.append(f"{number:,} weather years hold only {outages:.0f} outages here")
    else:
        added, alone = question.by_chain(), question.by_chain(0)
    report(3, 4)
    if added < 0:
        raise UnreachableTargetError(
            f"{name}: this battery misses the target with no added demand; "
            f"the demand would have to fall by {-added:.6g} {site.units.power or ''}".rstrip()
        )
    replayed = None if site.trace is None else question.by_replay(site.trace)
    capacity = question.at(added)[0]
    if site.trace is not None and replayed is not None:
        warnings = doubts.standing(site, warnings)
        seen = site.replayer(site.trace, replayed).run(capacity)
        if not doubts.is_witnessed(seen):
            warnings.append(doubts.unwitnessed("the target", seen))
    alone = min(alone, added)
    return FirmDemand(
        demand=added,
        without_battery=alone,
        capacity_credit=added - alone,
        capacity=capacity,
        replay_demand=replayed,
        method=method,
        reason=reason,
        years=number,
        warnings=tuple(warnings),
        units=site.units,
        _question=question,
    )


def firm_curve(found: FirmDemand, shares: list[float]) -> list[tuple[float, float]]:
    """Pairs of a capacity and its firm demand, for multiples of the capacity that was given."""
    question, site = found._question, found._question.site
    if found.years:
        years = site.weather_years(found.years)
        demands = [question.by_replay(years, share) for share in shares]
    else:
        demands = [question.by_chain(share) for share in shares]
    return [(share * question.at(x)[0], x) for share, x in zip(shares, demands, strict=True)]
