"""Size a battery from measured data, or evaluate a given one, with an interval and warnings.

The record is the measured trace, and a replay runs the battery over it. Each answer is given both
by the chosen model and by replay, so that the two can be compared.
"""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lolpkit.model.backup import Backup
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.sites.planning import caveats
from lolpkit.sites.planning.interval import (
    Resampling,
    lolp_interval,
    read_resampling,
    size_interval,
)
from lolpkit.sites.planning.legacy import OldAssessmentConstructor
from lolpkit.sites.planning.methods.base import Finding, Metrics
from lolpkit.sites.planning.methods.choice import Chosen, choose
from lolpkit.sites.planning.metrics import METRICS, log_of
from lolpkit.sites.planning.site import Progress, Site
from lolpkit.sites.traces.replayer import Replay
from lolpkit.sites.traces.trace import Trace, check_trace
from lolpkit.support.errors import InputError
from lolpkit.support.parallel import Executor
from lolpkit.support.quantities import Goal, Target, read_capacity
from lolpkit.support.rounding import DATA_DIGITS, amount
from lolpkit.support.scalars import Number

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Assessment(OldAssessmentConstructor):
    """The result of `assess`: a battery's size or metrics, and how far to trust them.

    Attributes
    ----------
    capacity : float
        The size by the model, or the capacity that was given, in the unit of power times hours.
    interval : (float, float) or None
        A 90% interval for the size or, if a capacity was given, for its LOLP.
    replay_capacity : float
        The size that replay of the trace needs: infinite if none would do, NaN without a target.
    witnessed : bool
        Whether a replay of the trace has enough outages to check the answer.
    replicates : tuple of float
        The answers from simulated records of the same length, on which the interval rests.
    warnings : tuple of str
        Reasons to distrust the answer.
    method : {"years", "memory", "paper"}
        The model that gave the answer: the record with weather years, or one of two chains.
    reason : str
        Why that method was chosen.
    years : int or None
        How many simulated weather years were used, or None for a chain.
    record_share : float
        How much of the answer is replay of the record, from 0 to 1. The rest is the model's.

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
    record_share: float
    _source: Chosen | Chain | None = field(default=None, compare=False)
    _metrics: Metrics | None = field(default=None, compare=False)

    def _key(self) -> tuple[Any, ...]:
        """Return the fields to compare, with None in place of NaN, which is not equal to itself."""
        values = (getattr(self, each.name) for each in fields(self) if each.compare)
        return tuple(None if value != value else value for value in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Assessment) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def _method(self) -> Chosen:
        """Return the method that gave the answer, or raise `InputError` if there is none."""
        if not isinstance(self._source, Chosen):
            raise InputError("this Assessment was not made by assess, and so has no trace")
        return self._source

    @property
    def chain(self) -> Chain:
        """Return the chain that gave the answer or, if weather years gave it, the default fit."""
        chain = self._source if isinstance(self._source, Chain) else self._method.by_chain.chain
        assert chain is not None
        return chain

    @cached_property
    def metrics(self) -> Metrics:
        """Return LOLP and the other metrics at the capacity, according to the model."""
        return self._metrics or self._method.metrics(self.capacity).value

    @cached_property
    def replay(self) -> Replay:
        """Return LOLP and the other metrics at the capacity, from a replay of the trace."""
        return self._method.site.record.run(self.capacity)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table of the metrics at the capacity, by the model and by replay.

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
                label: {name: getattr(metrics, name) for name in METRICS}
                for label, metrics in columns.items()
            }
        )

    def __repr__(self) -> str:
        source = self._source.site if isinstance(self._source, Chosen) else self._source
        unit = source.units.energy if source else None
        spread = " (90%: {:.3g} to {:.3g})".format(*self.interval) if self.interval else ""
        if math.isnan(self.replay_capacity):
            lolp = math.exp(log_of(self.metrics, "lolp"))
            answer = f"LOLP {lolp:.3g}{spread}; replay has {self.replay.lolp:.3g}"
        else:
            size, replayed = (
                amount(x, name, DATA_DIGITS, "up")
                for x, name in ((self.capacity, unit), (self.replay_capacity, None))
            )
            answer = f"{size}{spread}; replay needs {replayed}"
        head = f"<Assessment: {answer}; by {self.method}, since {self.reason}"
        return "\n  warning: ".join([head, *self.warnings]) + ">"


def assess(
    trace: Trace,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    loss_days: Number | None = None,
    backup_hours: Number | None = None,
    risk: Number | None = None,
    horizon: Number | None = None,
    capacity: Number | None = None,
    battery: Battery | None = None,
    backup: Backup | None = None,
    duration: Number | None = None,
    method: str | None = None,
    chain: Chain | None = None,
    replicates: int = 59,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Assessment:
    """Return the battery size that measured data calls for, or a given battery's metrics.

    The result has a 90% interval, the same answer from a plain replay of the data, and warnings.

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
    lole : number or str, optional
        Another target: the hours a year in which load is lost, as 2.4 or "2.4h".
    loss_days : number, optional
        Another target, for a trace: the days a year on which any load is lost.
    backup_hours : number or str, optional
        Another target, with a backup: the hours a year for which it may run.
    risk, horizon : number or str, optional
        Another target: the chance, such as "5%", that a full battery fails within the horizon.
    capacity : number or str, optional
        In place of a target, the battery to judge: in the unit of power times hours, or "70GWh",
        or "4h" of the mean demand.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    backup : Backup, optional
        A generator, or a weak grid connection.
    duration : number or str, optional
        Limits the battery's power, both ways, to its capacity over this many hours.
    method : {"years", "memory", "paper"}, optional
        By default "years": replay where the record has enough outages, and weather years beyond.
        The other two are chains, fitted to the trace.
    chain : Chain, optional
        A `fit` of this trace, to be used as the model.
    replicates : int
        How many other records the interval rests on: at least 19, or 0 for no interval.
    seed : int
        Chooses the weather years and the replicates.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Shares out the work. The result is that of a serial run.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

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

    See Also
    --------
    size : The exact size for a Markov model, which needs no data and has no interval.
    replay_size : The size that would have met the target on the data alone.
    plan : Chooses the amount of generation as well as the battery.
    firm : Finds the demand for a given battery.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = [share * (1 + day * day % 7) for day in range(365) for share in (0, 0, 1, 1)]
    >>> found = lk.assess(lk.read_trace(sun, step="6h"), 0.5, lolp=0.1, replicates=0)
    >>> round(found.capacity, 1), found.reason
    (4.8, 'your data has enough outages to use directly')
    """
    check_trace(trace)
    goal = Goal(lolp, lost_load_rate, lole, loss_days, backup_hours, risk, horizon)
    resampling = read_resampling(replicates, executor, progress)
    site = Site(trace, demand, battery, duration, seed, backup)
    chosen = choose(site, method, chain=chain, progress=progress)
    if capacity is None:
        return assess_size(chosen, site.target(goal), resampling)
    if goal != Goal():
        raise InputError("capacity: cannot be combined with a target")
    energy = read_capacity(capacity, site.units, site.mean_demand)
    return assess_capacity(chosen, energy, resampling)


def assess_size(method: Chosen, target: Target, resampling: Resampling) -> Assessment:
    """Return the `Assessment` of the smallest battery that meets the target."""
    site, found = method.site, method.size(target)
    seen = caveats.for_target(target, site.record.run(site.record.size(target)))
    provenance = caveats.with_reason_for(site, found.provenance, found.value, target)
    provenance = caveats.with_site_warnings(method, provenance).warn(
        *(caveats.extrapolation_warnings(seen) if seen.capacity else ()),
        *caveats.size_warnings(found.value, seen),
        *caveats.lull_warnings(site, target, found.value, provenance),
        *caveats.start_warnings(site, found.value),
        *caveats.drift_warnings(site, caveats.simulated_records(site)),
    )
    interval, sizes = size_interval(site, target, found, resampling)
    if unreachable := sizes.count(math.inf):
        provenance = provenance.warn(
            f"the target was unreachable in {unreachable} of {len(sizes)} "
            "simulated versions of your data"
        )
    witnessed = seen.capacity == 0 or caveats.has_enough_outages(seen)
    return Assessment(
        found.value,
        interval,
        seen.capacity,
        witnessed,
        sizes,
        **provenance._asdict(),
        _source=method,
    )


def assess_capacity(method: Chosen, capacity: float, resampling: Resampling) -> Assessment:
    """Return the `Assessment` of a battery of this capacity. Its interval is for the LOLP."""
    site, (metrics, provenance) = method.site, method.metrics(capacity)
    seen, records = site.record.run(capacity), caveats.simulated_records(site)
    provenance = caveats.with_reason_for(site, provenance, capacity)
    provenance = caveats.with_site_warnings(method, provenance).warn(
        *(() if site.is_covered else caveats.extrapolation_warnings(seen)),
        *caveats.metric_warnings(metrics, seen, records),
        *caveats.start_warnings(site, capacity),
        *caveats.drift_warnings(site, records),
    )
    found = Finding(math.exp(log_of(metrics, "lolp")), provenance)
    interval, lolps = lolp_interval(site, capacity, found, resampling)
    values = (
        capacity,
        interval,
        math.nan,
        site.is_covered or caveats.has_enough_outages(seen),
        lolps,
    )
    return Assessment(*values, **provenance._asdict(), _source=method, _metrics=metrics)
