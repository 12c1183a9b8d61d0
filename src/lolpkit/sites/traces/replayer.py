"""Run a battery over a trace or over weather years, quickly and at many capacities.

The data is a sequence of *runs*: single samples for a trace, and whole days for weather years. A
*pass* takes the battery once through them all. An *outline* summarises what one kind of run does to
the charge, so that a day on which no load can be lost is crossed in one move. A *cyclic* start is
the charge with which a pass both begins and ends.
"""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Storage, Store
from lolpkit.model.gth import Floats
from lolpkit.simulate import walk
from lolpkit.simulate.plain import Path, follow
from lolpkit.simulate.step import Status
from lolpkit.simulate.walk import Route, Tally
from lolpkit.sites.traces.trace import Trace
from lolpkit.sites.traces.years import WeatherYears, daily_starts, route, uses
from lolpkit.support import scalars
from lolpkit.support.bisection import bisect
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import Target
from lolpkit.support.units import HOURS_A_YEAR, Units, Yearly

Start = Literal["cyclic", "empty", "full"]

# With at least `_LONG` runs, a size search first spends up to `_MOST_PROBES` passes on a bracket.
_LONG, _MOST_PROBES = 150_000, 7

_VAST = 1e9  # This many hours of the peak power act as an infinite battery for any horizon.

_SMALL = 2**10  # A month's throughput divided by this is less than an hour's.

# A cyclic start is sought by repeated passes, and then by bisection to this share of the capacity.
_MOST_PASSES, _SETTLED = 3, 1e-12

_TOTALS = {
    "lolp": "outage_time",
    "lost_load_rate": "lost_load",
    "backup_share": "running",
    "backup_rate": "backup",
}


@dataclass(frozen=True)
class Replay(Yearly):
    """What happened when a battery was run over a trace, as `replay` returns it.

    Attributes
    ----------
    capacity : float
        The battery's nameplate energy, in the trace's unit of power times hours.
    lolp : float
        The share of time in which some load was not served.
    lost_load_rate, curtailment_rate : float
        The mean power not served, and the mean surplus power not stored.
    outage_frequency : float
        Outages per hour.
    mean_charge, initial_charge, final_charge : float
        The usable energy in the battery: on average, at the start and at the end.
    outages : int
        How many outages began.
    hours : float
        The length of the run.
    units : Units
        The unit of power, with time in hours.
    backup_share, backup_rate, backup_starts : float
        The share of time in which a backup ran, its mean power, and its starts per hour.
    full_cycles : float
        The energy drawn from the battery for the load per hour, over the usable capacity.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> lk.replay(sun, capacity=3, demand=0.5).mean_outage_duration
    6.0
    """

    capacity: float
    lolp: float
    lost_load_rate: float
    curtailment_rate: float
    outage_frequency: float
    mean_charge: float
    outages: int
    hours: float
    initial_charge: float
    final_charge: float
    units: Units
    backup_share: float = 0.0
    backup_rate: float = 0.0
    backup_starts: float = 0.0
    full_cycles: float = 0.0

    @property
    def mean_outage_duration(self) -> float:
        """The mean length of an outage in hours: 0 if there is none, infinite if it never ends."""
        if not self.outages:
            return math.inf if self.lolp else 0.0
        return self.lolp / self.outage_frequency


class _Survey(NamedTuple):
    """What the data does to a battery with given losses and power limits, at any capacity."""

    outlines: Floats
    is_gaining: bool  # whether an unbounded battery would end a pass no lower than it began
    ample: float  # the total throughput; a larger battery behaves the same, at another charge


class Replayer:
    """A battery and its backup on one trace or set of weather years, to be run at any capacity.

    ``demand`` is a constant power that is subtracted from the source. Capacities are nameplate
    energies, and may be infinite.
    """

    def __init__(
        self, source: Trace | WeatherYears, demand: float, storage: Storage, start: Start = "cyclic"
    ) -> None:
        if start not in ("cyclic", "empty", "full"):
            raise InputError(f"start: must be cyclic, empty or full, not {scalars.brief(start)}")
        self.source, self._storage, self._start = source, storage, start
        if isinstance(source, WeatherYears):
            self._whole = route(source, demand)
        else:
            days = source.calendar.astype("datetime64[D]").astype(np.int64)
            net, step = source.values - demand, np.array([source.step_hours])
            self._whole = walk.single_steps(net, np.arange(len(net)), step, days - days.min())
        power, load, pairs, runs, *_ = self._whole
        self._counts, self._part = uses(runs, len(pairs)), slice(0, len(runs))
        # Weather years begin and end within a day, so they list one more run than their length.
        self._overlap = int(self._whole.first == self._whole.last)
        self._peak = float(max(power.max() - load.min(), load.max() - power.min()))
        self._plain = Storage(replace(storage.battery, self_discharge=0), storage.duration)
        # A uniform battery behaves the same way at every charge.
        self._is_uniform = not (self._self_discharge or storage.has_levels)
        self._is_covered = storage.covers(float(load.max() - power.min()))
        self._surveys: dict[Store, _Survey] = {}
        self._latest: tuple[float, Store, Floats] | None = None

    @property
    def _self_discharge(self) -> float:
        """The battery's rate of self-discharge, per hour."""
        return float(self._storage.battery.self_discharge)

    @property
    def _runs(self) -> int:
        """The length of this replayer's part of the data, in runs."""
        return self._part.stop - self._part.start - self._overlap

    @property
    def hours(self) -> float:
        """The length of this replayer's part of the data, in hours."""
        return self._runs * self._whole.power.shape[1] * self.source.step_hours

    def _survey(self, capacity: float) -> _Survey:
        """Return the cached `_Survey`. Capacity matters only if a duration ties the power to it."""
        is_limited = capacity < self._peak * (self._storage.duration or 0)
        store = self._plain.store(capacity if is_limited else math.inf)
        if store not in self._surveys:
            for other in [*self._surveys][1:]:
                del self._surveys[other]
            outlines = walk.outline(store, self._whole, 0.0)
            drawn, throughput = self._counts.dot(outlines[:, [walk.DRAWN, walk.THROUGHPUT]])
            self._surveys[store] = _Survey(outlines, drawn <= 0, float(throughput))
        return self._surveys[store]

    @property
    def drift(self) -> float:
        """The mean rate at which an unbounded battery would gain energy."""
        drawn = self._survey(math.inf).outlines[self._route().runs[: self._runs], walk.DRAWN]
        return -float(drawn.sum()) / self.hours

    def parts(self, number: int, runs: int | None = None) -> list["Replayer"]:
        """Return replayers for the first ``number`` consecutive parts of the data.

        Each part has ``runs`` runs, or by default an equal share. Fewer are returned if the data
        runs out.
        """
        runs = runs or self._runs // number
        parts = [copy.copy(self) for _ in range(min(number, self._runs // runs))]
        for k, part in enumerate(parts):
            start = self._part.start + k * runs
            part._part = slice(start, start + runs + self._overlap)
        return parts

    def _route(self, share: int = 1) -> Route:
        """Return the `Route` over the last 1/``share`` of the runs, which by default is all."""
        part = slice(self._part.start + self._runs - math.ceil(self._runs / share), self._part.stop)
        return self._whole._replace(runs=self._whole.runs[part], days=self._whole.days[part])

    def _battery(self, capacity: float) -> tuple[Store, Floats]:
        """Return the battery of this capacity and its outlines. The latest pair is cached."""
        if self._latest is None or self._latest[0] != capacity:
            store = self._storage.store(self._finite_capacity(capacity))
            if self._is_uniform:
                store = store._replace(height=min(store.height, 2 * self._survey(capacity).ample))
            outlines = self._outlines(store, capacity) if self._overlap else walk.NO_OUTLINES
            self._latest = capacity, store, outlines
        return self._latest[1:]

    def _finite_capacity(self, capacity: float) -> float:
        """Return the capacity, or a large finite stand-in where an infinite one cannot be run.

        That is so with self-discharge or a backup's levels, which depend on the charge.
        """
        if capacity < math.inf or self._is_uniform:
            return capacity
        if self._storage.has_levels:
            hours = min(self.source.hours, HOURS_A_YEAR)
        else:
            hours = 2 / self._self_discharge
        hours = max(hours, self._storage.duration or 0)
        return (self._peak or 1) * hours / float(self._storage.battery.usable_fraction)

    def _outlines(self, store: Store, capacity: float) -> Floats:
        """Return the outline of each kind of run for this battery."""
        if self._self_discharge:
            return walk.outline(store._replace(extras=None), self._whole, self._self_discharge)
        return self._survey(capacity).outlines

    def _one_pass(self, capacity: float, status: Status | float, share: int = 1) -> Tally:
        """Return the totals of a pass over the last 1/``share`` of the runs.

        ``status`` is the state at the start, or else the starting charge as a share of full.
        """
        store, outlines = self._battery(capacity)
        status = status if isinstance(status, Status) else Status(store.height * status)
        return walk.walk(store, self._route(share), status, outlines)

    def _initial(self, capacity: float) -> tuple[Store, Route, Status]:
        """Return the (battery, route, status at the start) of a pass with this capacity."""
        store, _ = self._battery(capacity)
        is_cyclic, charge = self._start == "cyclic", store.height * (self._start == "full")
        return store, self._route(), self._cyclic(capacity) if is_cyclic else Status(charge)

    def _cyclic(self, capacity: float) -> Status:
        """Return a status with which a pass both begins and ends.

        With a backup there may be none. The pass then ends with no less charge than it began.
        """
        # Usually the last few runs fix the final charge, whatever it was before them.
        low, high = (self._one_pass(capacity, x, 50).status for x in (0.0, 1.0))
        if low == high:
            return low
        if self._is_uniform:
            # A pass that gains energy, begun full, ends on the cyclic charge. So does one that
            # loses energy, begun empty.
            return self._one_pass(capacity, float(self._survey(capacity).is_gaining)).status
        end = self._one_pass(capacity, 1.0).status
        for _ in range(_MOST_PASSES):
            start, end = end, self._one_pass(capacity, end).status
            if start == end:
                return start

        def holds(charge: float) -> bool:
            return self._one_pass(capacity, start._replace(charge=charge)).status.charge >= charge

        height = self._battery(capacity)[0].height
        return start._replace(charge=bisect(holds, 0.0, height, absolute=_SETTLED * height))

    def run(self, capacity: float) -> Replay:
        """Return all the metrics of one pass with this capacity."""
        store, _, (charge, *_) = initial = self._initial(capacity)
        tally, is_gaining = walk.walk(*initial), self._survey(capacity).is_gaining
        near_full = self._start == "full" or (self._start == "cyclic" and is_gaining)
        height = self._plain.store(capacity).height
        unused = height - store.height if near_full and self._is_uniform and height else 0.0
        is_chattering = not capacity and tally.starts > 1 / _SETTLED
        stored = bool(capacity)  # A capacity of 0 is run as a tiny one.
        return Replay(
            capacity=capacity,
            lolp=tally.outage_time / tally.time,
            lost_load_rate=tally.lost_load / tally.time,
            curtailment_rate=tally.curtailment / tally.time,
            outage_frequency=tally.outages / tally.time,
            mean_charge=unused + stored * tally.charge_time / tally.time,
            outages=int(tally.outages),
            hours=tally.time,
            initial_charge=unused + stored * charge,
            final_charge=unused + stored * tally.status.charge,
            units=self.source.units,
            backup_share=tally.running / tally.time,
            backup_rate=tally.backup / tally.time,
            backup_starts=math.inf if is_chattering else tally.starts / tally.time,
            full_cycles=tally.drawn / tally.time / (height or math.inf),
        )

    def losses(self, capacity: float) -> Tally:
        """Return the totals of one pass, of which only those of outages and the backup are valid.

        It is quicker than `run`, because it skips through days on which no load can be lost.
        """
        return walk.walk(*self._initial(capacity), self._battery(capacity)[1])

    def outage_log(self, capacity: float) -> tuple[NDArray[np.int64], Floats, Floats]:
        """Return (steps, hours of outage, outages begun), for each step in which load is lost."""
        if self._is_covered:
            return np.empty(0, np.int64), np.empty(0), np.empty(0)
        return walk.log_outages(*self._initial(capacity), self._battery(capacity)[1])

    def first_outages(
        self, capacity: float, charge: float, starts: NDArray[np.int64], horizon: float
    ) -> Floats:
        """Return the hours from each step in ``starts`` to the next outage, given this charge.

        An entry is infinite if no outage comes within ``horizon`` hours.
        """
        store = self._storage.store(capacity)
        level, outlines = min(charge, store.height), self._outlines(store, capacity)
        return walk.first_outages(store, self._whole, outlines, level, starts, horizon)

    @cached_property
    def midnights(self) -> NDArray[np.int64]:
        """The index of each day's step that begins nearest to midnight."""
        return daily_starts(self.source, 0)[0]

    def worst_spell(self, capacity: float) -> Path:
        """Return the battery's path through the trace's worst spell between two full charges.

        The worst has the most time in outage. Without any outage it has the lowest charge, or is
        the longest if a backup starts at a level.
        """
        store, net = self._storage.store(capacity), self._whole.power[:, 0]
        stays, samples = np.full(len(net), self.source.step_hours), np.arange(len(net))
        first = self._initial(capacity)[2]._replace(charge=self.run(capacity).initial_charge)
        rows = walk.phases(store, store.extras or self._plain.extras(), net, samples, stays, first)
        ends = np.vstack([first, rows[np.diff(rows[:, 0], append=len(net)) > 0, 2:]])
        charges = ends[:, 0]
        full = np.unique([0, *np.flatnonzero(charges == charges.max()), len(net)])
        steps, lost, _ = self.outage_log(capacity)
        if not steps.size and self._storage.has_levels:  # All deep spells stop at the same level.
            spell = int(np.diff(full).argmax())
        elif steps.size:
            spell = int(np.bincount(full.searchsorted(steps, "right") - 1, lost).argmax())
        else:
            spell = min(int(full.searchsorted(charges.argmin(), "right")) - 1, len(full) - 2)
        samples = np.arange(full[spell], full[spell + 1])
        start = Status(float(charges[samples[0]]), *map(bool, ends[samples[0], 1:]))
        return follow(store, net, samples, stays[samples], start, capacity, self.source.units)

    def metric(self, target: Target, capacity: float) -> float:
        """Return the value at this capacity of the metric that the target limits, such as LOLP."""
        if self._is_covered and not target.name.startswith("backup"):
            return 0.0
        if target.name != "risk":
            return _metric_value(tally := self.losses(capacity), target.name, tally.time)
        capacity = min(capacity, _VAST * self._peak)
        times = self.first_outages(capacity, math.inf, self.midnights, float(target.horizon))
        return float(np.isfinite(times).mean())

    def meets(self, target: Target, capacity: float) -> bool:
        """Return whether this capacity meets the target.

        A battery that is far too small is slow to run, so short parts of the data are tried first.
        """
        for share in () if target.name == "risk" or self._storage.has_levels else (200, 12):
            part = self._one_pass(capacity, 1.0, share)
            if _metric_value(part, target.name, self.hours) > 1.01 * target.value:
                return False
        return self.metric(target, capacity) <= target.value

    def _bracket(self, target: Target, tolerance: float, near: float) -> tuple[float, float]:
        """Return a capacity that misses the target and one that meets it, to shorten the search.

        They are 0 and infinity where none is known. The first guess is ``near``, or else comes from
        a sixteenth of the data. The secant method refines it, since ln(metric) is nearly linear.
        """
        misses, suffices, limit = 0.0, math.inf, target.value
        if target.name == "risk" or not 0 < limit < math.inf:
            return misses, suffices
        capacity = near if self._runs < _LONG else self.parts(16)[0].size(target, 0.03, near)
        seen: list[tuple[float, float]] = []
        while 0 < capacity < math.inf and misses < capacity < suffices and len(seen) < _MOST_PROBES:
            value = self.metric(target, capacity)
            misses, suffices = (misses, capacity) if value <= limit else (capacity, suffices)
            if not value or suffices - misses < 2 * tolerance * misses:
                break
            seen.append((capacity, math.log(value / limit)))
            if len(seen) == 1 or seen[-1][1] == seen[-2][1]:
                capacity *= 1.1 if value > limit else 0.9
            else:  # Step a little beyond the secant's root, so as to land on the other side.
                (x0, y0), (x1, y1) = seen[-2:]
                aim = np.clip(x1 - y1 * (x1 - x0) / (y1 - y0), x1 / 2, 2 * x1)
                capacity = float(aim) * (1 + math.copysign(tolerance / 2, y1))
        return misses, suffices

    def size(self, target: Target, tolerance: float = 1e-12, near: float = 0.0) -> float:
        """Return the least capacity that meets the target, or infinity if none does.

        ``tolerance`` is relative, and ``near`` is a guess that shortens the search. If a backup
        starts at a level, a larger battery can do worse. The result is then the first capacity
        found from the guess or, without one, from below.
        """
        target = target._replace(value=float(min(target.value, 1e300)))
        misses, suffices = self._bracket(target, tolerance, near)

        def meets(capacity: float) -> bool:
            if capacity <= misses or (capacity >= suffices and suffices < math.inf):
                return capacity > misses
            return self.meets(target, capacity)

        if not (self._storage.has_levels or meets(math.inf)):
            return math.inf
        if not misses and self.meets(target, 0.0):
            return 0.0

        # Come down from a battery that is ample for a month, since small ones are slow to run.
        # Powers of two keep the search on one grid, so that rounding never reverses two answers.
        month = self._survey(math.inf).ample * 720 / self.source.hours
        high = 2.0 ** math.ceil(math.log2(month or 1))
        if self._storage.has_levels:  # A larger battery can do worse, so start from a small one.
            high /= _SMALL
        while not meets(high):
            if self._storage.has_levels and high > self._finite_capacity(math.inf):
                return math.inf
            high *= 2
        while high and meets(high / 2):
            high /= 2
        return bisect(meets, high, high / 2, relative=tolerance)


def _metric_value(tally: Tally, name: str, hours: float) -> float:
    """Return the named metric, such as "lolp", from totals that cover this many hours."""
    if name == "loss_days":
        return tally.loss_days * HOURS_A_YEAR / hours
    return getattr(tally, _TOTALS[name]) / hours
