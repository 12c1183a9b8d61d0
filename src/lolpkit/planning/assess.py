"""Size a battery, or judge one, from a record; and say how sure that is."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from lolpkit.errors import InputError
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.numeric.sizing import demand_excess, size
from lolpkit.numeric.steady import SteadyState, solve
from lolpkit.planning import by_years, doubts
from lolpkit.planning.interval import Uncertainty, check_replicates
from lolpkit.planning.site import Progress, Site
from lolpkit.scalars import Number
from lolpkit.traces.replay import Replay
from lolpkit.traces.trace import Trace, check_trace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Assessment:
    """What `assess` found.

    Attributes
    ----------
    capacity : float
        The size by the model, or the capacity that was given, in the unit of power times hours.
    interval : (float, float) or None
        A 90% interval for the size or, if a capacity was given, for its LOLP.
    replay_capacity : float
        The size that replay of the trace needs: infinite if none would do, NaN without a target.
    witnessed : bool
        Whether the trace holds enough outages to speak about the answer.
    replicates : tuple of float
        The answers from other records that might have been measured.
    warnings : tuple of str
        Reasons to distrust the answer.
    method : {"years", "memory", "paper"}
        The model that gave the answer: weather years, or a chain fitted in one of two ways.
    reason : str
        Why that one.
    years : int or None
        How many weather years were used.

    Examples
    --------
    >>> import lolpkit as lk
    >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
    >>> found = lk.assess(days, demand=1, capacity=6, replicates=0)
    >>> found.method, round(found.metrics.lolp, 9), found.replay.outages
    ('years', 0.25, 365)
    """

    capacity: float
    interval: tuple[float, float] | None
    replay_capacity: float
    witnessed: bool
    replicates: tuple[float, ...]
    warnings: tuple[str, ...]
    method: str
    reason: str
    years: int | None
    _site: Site = field(compare=False)
    _metrics: SteadyState | Replay | None = field(default=None, compare=False)

    @property
    def chain(self) -> Chain:
        """The chain that was used or, beside weather years, the default fit."""
        assert self._site.chain is not None
        return self._site.chain

    @cached_property
    def metrics(self) -> SteadyState | Replay:
        """LOLP and the other metrics at the capacity, by the model."""
        return self._metrics or judge(self._site, self.capacity).value

    @cached_property
    def replay(self) -> Replay:
        """The same by replay of the trace."""
        return self._site.record.run(self.capacity)

    def to_frame(self) -> "pd.DataFrame":
        """The metrics at the capacity, by the model and by replay.

        Returns
        -------
        pandas.DataFrame
            The columns "model" and "replay", with a row for each metric, named as in `Replay`.

        Examples
        --------
        >>> import lolpkit as lk
        >>> days = lk.read_trace(([0] * 12 + [9] * 12) * 365, step="1h")
        >>> lk.assess(days, demand=1, capacity=6, replicates=0).to_frame().head(2)
                        model  replay
        lolp             0.25    0.25
        lost_load_rate   0.25    0.25
        """
        import pandas as pd

        columns = {"model": self.metrics, "replay": self.replay}
        return pd.DataFrame(
            {
                label: {name: getattr(metrics, name) for name in doubts.METRICS}
                for label, metrics in columns.items()
            }
        )

    def __repr__(self) -> str:
        unit = f" {self._site.units.energy}" if self._site.units.energy else ""
        spread = " (90%: {:.3g} to {:.3g})".format(*self.interval) if self.interval else ""
        if math.isnan(self.replay_capacity):
            lolp = math.exp(doubts.log_of(self.metrics, "lolp"))
            answer = f"LOLP {lolp:.3g}{spread}; replay has {self.replay.lolp:.3g}"
        else:
            answer = f"{self.capacity:.6g}{unit}{spread}; replay needs {self.replay_capacity:.6g}"
        head = f"<Assessment: {answer}; by {self.method}, since {self.reason}"
        return "\n  warning: ".join([head, *self.warnings]) + ">"


def assess(
    trace: Trace,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    capacity: Number | None = None,
    battery: Battery | None = None,
    duration: Number | None = None,
    method: str | None = None,
    chain: Chain | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Assessment:
    """The battery that a site needs, or how a given one fares, with an interval and warnings.

    Parameters
    ----------
    trace : Trace
        Generation, or what `net` leaves of it after a demand that varies.
    demand : number or str
        A constant demand, in the trace's unit or as text such as "900MW".
    lolp : number or str, optional
        The target, as a share of the time: 0.01 or "1%".
    lost_load_rate : number or str, optional
        Another target: a mean unserved power, or "1%" of the mean demand.
    capacity : number or str, optional
        In place of a target, the battery to judge: in the unit of power times hours, or "70GWh",
        or "4h" of the mean demand.
    battery : Battery, optional
        Its losses and limits.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    method : {"years", "memory", "paper"}, optional
        By default, weather years where power has a daily cycle, the demand varies or the battery
        has a power limit; and otherwise the chain with memory.
    chain : Chain, optional
        A `fit` of this trace, to be used as the model.
    replicates : int
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int
        Chooses the weather years and the replicates.
    executor : concurrent.futures.Executor, optional
        Runs the replicates. The result is that of a serial run.
    progress : callable, optional
        Is told the steps done and the steps in all.

    Returns
    -------
    Assessment
        The size or the metrics, an interval, the same by replay, and any warnings.

    Raises
    ------
    UnreachableTargetError
        If no battery meets the target.
    InputError
        If an argument is wrong, or the trace is too short to fit.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = [share * (1 + day * day % 7) for day in range(365) for share in (0, 0, 1, 1)]
    >>> found = lk.assess(lk.read_trace(sun, step="6h"), 0.5, lolp=0.1, replicates=0)
    >>> round(found.capacity, 1), found.method, found.reason
    (4.8, 'years', 'power has a daily cycle')
    """
    check_trace(trace)
    check_replicates(replicates)
    site = Site(
        trace,
        demand,
        battery,
        method=method,
        chain=chain,
        duration=duration,
        seed=seed,
        progress=progress,
    )
    if capacity is None:
        name, target = site.read_goal(lolp, lost_load_rate)
        return assess_size(site, name, target, replicates, executor, progress)
    if not (lolp is None and lost_load_rate is None):
        raise InputError("capacity: cannot be combined with a target")
    return assess_capacity(site, site.read_capacity(capacity), replicates, executor, progress)


class Finding(NamedTuple):
    """An answer, and the model that gave it in the end."""

    value: Any
    method: str
    reason: str
    years: int | None = None
    warnings: tuple[str, ...] = ()


def _size_by_chain(site: Site, name: str, target: Fraction) -> float:
    return size(site.model, duration=site.duration, **{name: target})


def find_size(site: Site, name: str, target: Fraction) -> Finding:
    if site.method != "years":
        return Finding(_size_by_chain(site, name, target), site.method, site.reason)
    capacity, years, noise, is_too_rare = by_years.size_by_years(site, name, target)
    if not is_too_rare:
        noisy = (
            f"the target is near the floor, so {years:,} weather years leave {noise:.0%} of noise"
        )
        warnings = (noisy,) if noise > by_years.NOISE_LIMIT else ()
        return Finding(capacity, "years", site.reason, years, warnings)
    by_chain = _size_by_chain(site, name, target)
    reason = "the target is too rare for weather years"
    warning = f"{reason}, so the chain was used"
    if site.need_for_years:
        warning += f", though it is a poor model where {site.need_for_years}"
    if by_chain < capacity:
        warning += f"; it asks for only {by_chain:.4g}, and was raised to what those years need"
    return Finding(max(by_chain, capacity), "memory", reason, None, (warning,))


def judge(site: Site, capacity: float) -> Finding:
    """The metrics at a capacity."""
    if site.method != "years":
        return Finding(solve(site.model_at(capacity), capacity), site.method, site.reason)
    metrics, years = by_years.metrics_by_years(site, capacity)
    if metrics.lolp >= by_years.RAREST or capacity == math.inf:
        return Finding(metrics, "years", site.reason, years)
    state = solve(site.model_at(capacity), capacity)
    reason = "outages are too rare for weather years"
    warning = f"{reason}, so the chain was used"
    if state.log_lolp <= math.log(by_years.RAREST):
        return Finding(state, "memory", reason, None, (warning,))
    share = by_years.RAREST / state.lolp
    bounded = replace(
        metrics,
        lolp=by_years.RAREST,
        lost_load_rate=share * state.lost_load_rate,
        outage_frequency=share * state.outage_frequency,
        outages=max(metrics.outages, 1),
    )
    warning += f"; they rule out its LOLP of {state.lolp:.2g}, so this one is only an upper bound"
    return Finding(bounded, "memory", reason, None, (warning,))


def demand_reduction(site: Site, name: str, target: Fraction) -> float:
    """By how much the demand must fall for an unreachable target to come within reach."""
    if site.method == "years":
        return by_years.demand_excess_by_years(site, name, target)
    return demand_excess(site.model, **{name: target})


def _trust(site: Site, found: Finding) -> float:
    """The weight of the answer, against that of weather years, in the centre of its interval."""
    if found.method == "years":
        return 1.0
    # Where a chain with memory suits the site, it is as good a guide as weather years.
    return 0.5 if found.method == "memory" and not site.need_for_years else 0.0


def assess_size(
    site: Site,
    name: str,
    target: Fraction,
    replicates: int,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Assessment:
    found = find_size(site, name, target)
    seen = site.record.run(site.record.size(name, target))
    witnessed = seen.capacity == 0 or doubts.is_witnessed(seen)
    warnings = doubts.standing(site, found.warnings)
    if not witnessed:
        warnings.append(doubts.unwitnessed("the target", seen))
    warnings += doubts.size_doubts(found.value, seen)
    warnings += doubts.drift_doubts(site, doubts.other_records(site))

    interval, sizes = None, list[float]()
    if replicates:
        uncertainty = Uncertainty(site, found.value, replicates, executor, progress)
        interval, sizes = uncertainty.of_size(name, target, found.value, _trust(site, found))
    if lost := sizes.count(math.inf):
        warnings.append(f"the target was unreachable in {lost} of {replicates} resampled traces")
    return Assessment(
        capacity=found.value,
        interval=interval,
        replay_capacity=seen.capacity,
        witnessed=witnessed,
        replicates=tuple(sizes),
        warnings=tuple(warnings),
        method=found.method,
        reason=found.reason,
        years=found.years,
        _site=site,
    )


def assess_capacity(
    site: Site,
    capacity: float,
    replicates: int,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Assessment:
    found, seen = judge(site, capacity), site.record.run(capacity)
    lolp, witnessed = math.exp(doubts.log_of(found.value, "lolp")), doubts.is_witnessed(seen)
    warnings, records = doubts.standing(site, found.warnings), doubts.other_records(site)
    if not witnessed:
        warnings.append(doubts.unwitnessed("this LOLP", seen))
    warnings += doubts.metric_doubts(found.value, seen, records)
    warnings += doubts.drift_doubts(site, records)

    interval, lolps = None, list[float]()
    if replicates:
        uncertainty = Uncertainty(site, capacity, replicates, executor, progress)
        interval, lolps = uncertainty.of_lolp(capacity, lolp)
    return Assessment(
        capacity=capacity,
        interval=interval,
        replay_capacity=math.nan,
        witnessed=witnessed,
        replicates=tuple(lolps),
        warnings=tuple(warnings),
        method=found.method,
        reason=found.reason,
        years=found.years,
        _site=site,
        _metrics=found.value,
    )
