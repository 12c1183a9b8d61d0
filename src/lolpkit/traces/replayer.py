"""A battery on a trace or on weather years, ready to be run at many capacities."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit import scalars
from lolpkit.bisection import bisect
from lolpkit.errors import InputError
from lolpkit.model.battery import Storage, Store, check_uniform
from lolpkit.model.gth import Floats
from lolpkit.quantities import Target
from lolpkit.simulate import walk
from lolpkit.simulate.plain import Path, follow
from lolpkit.simulate.walk import Route, Tally
from lolpkit.traces.trace import Trace
from lolpkit.traces.years import WeatherYears, daily_starts, route, uses
from lolpkit.units import HOURS_A_YEAR, Units, Yearly

Start = Literal["cyclic", "empty", "full"]

# On a path of this many runs, up to this many laps are spent on a bracket before a size is sought.
_LONG, _MOST_PROBES = 150_000, 7

_VAST = 1e9  # hours at the peak power; as good as an infinite battery for any horizon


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

    @property
    def mean_outage_duration(self) -> float:
        """In hours; 0 if there is never an outage, and infinite if it never ends."""
        if not self.outages:
            return math.inf if self.lolp else 0.0
        return self.lolp / self.outage_frequency


class _Survey(NamedTuple):
    """What the path does to a battery with given losses and limits, whatever its height."""

    outlines: Floats
    is_gaining: bool
    ample: float  # no run can tell a battery this high from a higher one, except by its charge


class Replayer:
    """The path is a sequence of runs: single samples for a trace, and days for weather years."""

    def __init__(
        self, source: Trace | WeatherYears, demand: float, storage: Storage, start: Start = "cyclic"
    ) -> None:
        if start not in ("cyclic", "empty", "full"):
            raise InputError(f"start: must be cyclic, empty or full, not {scalars.brief(start)}")
        check_uniform(storage.battery)
        self.source, self._storage, self._start = source, storage, start
        if isinstance(source, WeatherYears):
            self._whole = route(source, demand)
        else:
            days = source.calendar.astype("datetime64[D]").astype(np.int64)
            net, step = source.values - demand, np.array([source.step_hours])
            self._whole = walk.single_steps(net, np.arange(len(net)), step, days - days.min())
        power, load, pairs, runs, *_ = self._whole
        self._counts, self._part = uses(runs, len(pairs)), slice(0, len(runs))
        self._overlap = int(self._whole.first == self._whole.last)  # two parts of a run make one
        self._peak = float(max(power.max() - load.min(), load.max() - power.min()))
        self._surveys: dict[Store, _Survey] = {}
        self._latest: tuple[float, Store, Floats] | None = None

    @property
    def _runs(self) -> int:
        return self._part.stop - self._part.start - self._overlap

    @property
    def hours(self) -> float:
        return self._runs * self._whole.power.shape[1] * self.source.step_hours

    def _survey(self, capacity: float) -> _Survey:
        """Only a duration that limits the power calls for a new one."""
        is_limited = capacity < self._peak * (self._storage.duration or 0)
        store = self._storage.store(capacity if is_limited else math.inf)
        if store not in self._surveys:
            for other in [*self._surveys][1:]:
                del self._surveys[other]
            outlines = walk.outline(store, self._whole)
            drawn, throughput = self._counts.dot(outlines[:, [walk.DRAWN, walk.THROUGHPUT]])
            self._surveys[store] = _Survey(outlines, drawn <= 0, float(throughput))
        return self._surveys[store]

    @property
    def drift(self) -> float:
        """The mean rate at which an unbounded battery would gain energy."""
        drawn = self._survey(math.inf).outlines[self._route().runs[: self._runs], walk.DRAWN]
        return -float(drawn.sum()) / self.hours

    def parts(self, number: int, runs: int | None = None) -> list["Replayer"]:
        """The first so many parts of so many runs, or else equal parts."""
        runs = runs or self._runs // number
        parts = [copy.copy(self) for _ in range(min(number, self._runs // runs))]
        for k, part in enumerate(parts):
            start = self._part.start + k * runs
            part._part = slice(start, start + runs + self._overlap)
        return parts

    def _route(self, share: int = 1) -> Route:
        """The last one in so many of the runs."""
        part = slice(self._part.start + self._runs - math.ceil(self._runs / share), self._part.stop)
        return self._whole._replace(runs=self._whole.runs[part], days=self._whole.days[part])

    def _store(self, capacity: float) -> tuple[Store, Floats]:
        """With the outlines by which to pass safe days. The latest are kept for further laps."""
        if self._latest is None or self._latest[0] != capacity:
            store, survey = self._storage.store(capacity), self._survey(capacity)
            store = store._replace(height=min(store.height, 2 * survey.ample))
            self._latest = capacity, store, survey.outlines if self._overlap else walk.NO_OUTLINES
        return self._latest[1:]

    def _lap(self, capacity: float, is_full: bool, share: int = 1) -> Tally:
        store, outlines = self._store(capacity)
        return walk.walk(store, self._route(share), store.height * is_full, False, outlines)

    def _begun(self, capacity: float) -> tuple[Store, Route, float, bool]:
        """With the first charge, and whether an outage is under way."""
        store, _ = self._store(capacity)
        if self._start != "cyclic":
            return store, self._route(), store.height * (self._start == "full"), False
        # Mostly the last few runs settle the charge, whatever it was before them.
        low, high = (self._lap(capacity, x, 50) for x in (False, True))
        if low.charge != high.charge or low.in_outage != high.in_outage:
            # A lap that gains energy ends, from full, on the charge it returns to ever after.
            low = self._lap(capacity, self._survey(capacity).is_gaining)
        return store, self._route(), low.charge, low.in_outage

    def run(self, capacity: float) -> Replay:
        store, _, charge, _ = begun = self._begun(capacity)
        tally, is_gaining = walk.walk(*begun), self._survey(capacity).is_gaining
        near_full = self._start == "full" or (self._start == "cyclic" and is_gaining)
        unused = self._storage.store(capacity).height - store.height if near_full else 0.0
        return Replay(
            capacity=capacity,
            lolp=tally.outage_time / tally.time,
            lost_load_rate=tally.lost_load / tally.time,
            curtailment_rate=tally.curtailment / tally.time,
            outage_frequency=tally.outages / tally.time,
            mean_charge=unused + tally.charge_time / tally.time,
            outages=int(tally.outages),
            hours=tally.time,
            initial_charge=unused + charge,
            final_charge=unused + tally.charge,
            units=self.source.units,
        )

    def losses(self, capacity: float) -> Tally:
        """Right only about outages, and so quicker, since safe days are passed in one step."""
        return walk.walk(*self._begun(capacity), self._store(capacity)[1])

    def outage_log(self, capacity: float) -> tuple[NDArray[np.int64], Floats]:
        """The steps in which load is lost, and for how long at the end of each."""
        return walk.log_outages(*self._begun(capacity), self._store(capacity)[1])

    def first_outages(
        self, capacity: float, charge: float, starts: NDArray[np.int64], horizon: float
    ) -> Floats:
        """The hours to an outage from each of those steps, or infinity if past the horizon."""
        store, outlines = self._storage.store(capacity), self._survey(capacity).outlines
        level = min(charge, store.height)
        return walk.first_outages(store, self._whole, outlines, level, starts, horizon)

    @cached_property
    def midnights(self) -> NDArray[np.int64]:
        return daily_starts(self.source, 0)[0]

    def worst_spell(self, capacity: float) -> Path:
        """Of a trace: from full to full around the most time lost, or else the lowest charge."""
        store, net = self._storage.store(capacity), self._whole.power[:, 0]
        stays, first = np.full(len(net), self.source.step_hours), self.run(capacity).initial_charge
        charges = np.append(first, walk.moves(store, net, stays, first)[0])
        full = np.unique([0, *np.flatnonzero(charges == charges.max()), len(net)])
        steps, lost = self.outage_log(capacity)
        if steps.size:
            spell = int(np.bincount(full.searchsorted(steps, "right") - 1, lost).argmax())
        else:
            spell = min(int(full.searchsorted(charges.argmin(), "right")) - 1, len(full) - 2)
        samples = np.arange(full[spell], full[spell + 1])
        start = charges[samples[0]]
        return follow(store, net, samples, stays[samples], start, capacity, self.source.units)

    def metric(self, target: Target, capacity: float) -> float:
        """The figure that the target is about."""
        if target.name != "risk":
            return _figure(tally := self.losses(capacity), target.name, tally.time)
        capacity = min(capacity, _VAST * self._peak)
        times = self.first_outages(capacity, math.inf, self.midnights, float(target.horizon))
        return float(np.isfinite(times).mean())

    def meets(self, target: Target, capacity: float) -> bool:
        """A battery that is far too small is slow to run, but a part of the path shows it up."""
        for share in () if target.name == "risk" else (200, 12):
            part = self._lap(capacity, True, share)
            if _figure(part, target.name, self.hours) > 1.01 * target.value:
                return False
        return self.metric(target, capacity) <= target.value

    def _bracket(self, target: Target, tolerance: float) -> tuple[float, float]:
        """Capacities known to miss and to meet the limit, which spare a search most of its laps.

        A part of a long path gives a guess. From there ln(metric) is nearly a straight line.
        """
        misses, suffices, limit = 0.0, math.inf, target.value
        if self._runs < _LONG or target.name == "risk" or not 0 < limit < math.inf:
            return misses, suffices
        capacity = self.parts(16)[0].size(target, 0.03)
        seen: list[tuple[float, float]] = []
        while 0 < capacity < math.inf and misses < capacity < suffices and len(seen) < _MOST_PROBES:
            value = self.metric(target, capacity)
            misses, suffices = (misses, capacity) if value <= limit else (capacity, suffices)
            if not value or suffices - misses < 2 * tolerance * misses:
                break
            seen.append((capacity, math.log(value / limit)))
            if len(seen) == 1 or seen[-1][1] == seen[-2][1]:
                capacity *= 1.1 if value > limit else 0.9
            else:  # the secant, and a little beyond so as to land on the other side
                (x0, y0), (x1, y1) = seen[-2:]
                aim = np.clip(x1 - y1 * (x1 - x0) / (y1 - y0), x1 / 2, 2 * x1)
                capacity = float(aim) * (1 + math.copysign(tolerance / 2, y1))
        return misses, suffices

    def size(self, target: Target, tolerance: float = 1e-12) -> float:
        """The least capacity that meets the target; infinite if none does."""
        target = target._replace(value=float(min(target.value, 1e300)))
        misses, suffices = self._bracket(target, tolerance)

        def meets(capacity: float) -> bool:
            if capacity <= misses or (capacity >= suffices and suffices < math.inf):
                return capacity > misses
            return self.meets(target, capacity)

        if not meets(math.inf):
            return math.inf
        if self.meets(target, 0.0):
            return 0.0

        # Come down from a battery that is ample for a month, since small ones are slow to run.
        # Powers of two keep the search on one grid, so that rounding never reverses two answers.
        month = self._survey(math.inf).ample * 720 / self.source.hours
        high = 2.0 ** math.ceil(math.log2(month or 1))
        while not meets(high):
            high *= 2
        while high and meets(high / 2):
            high /= 2
        return bisect(meets, high, high / 2, relative=tolerance)


def _figure(tally: Tally, name: str, hours: float) -> float:
    if name == "loss_days":
        return tally.loss_days * HOURS_A_YEAR / hours
    return (tally.outage_time if name == "lolp" else tally.lost_load) / hours
