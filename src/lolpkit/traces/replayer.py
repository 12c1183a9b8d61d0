"""A battery on a trace or on weather years, ready to be run at many capacities."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit import scalars
from lolpkit.bisection import bisect
from lolpkit.errors import InputError
from lolpkit.model.battery import Storage, Store, check_uniform
from lolpkit.model.gth import Floats
from lolpkit.simulate import walk
from lolpkit.simulate.plain import Path, follow
from lolpkit.simulate.walk import Route, Tally
from lolpkit.traces.trace import Trace
from lolpkit.traces.years import WeatherYears, order, stock, uses
from lolpkit.units import Units, Yearly

Start = Literal["cyclic", "empty", "full"]

# On a path of this many runs, up to this many laps are spent on a bracket before a size is sought.
_LONG, _MOST_PROBES = 150_000, 7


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
        if isinstance(source, WeatherYears):
            power, self._runs, self._counts = stock(source), order(source), uses(source)
        else:
            power, self._runs = source.values[:, None], np.arange(source.samples, dtype=np.int32)
            self._counts = np.ones(source.samples, dtype=np.intp)
        self._storage, self._start, self._units = storage, start, source.units
        self._net, self._step = power - demand, source.step_hours
        self._peak = float(max(self._net.max(), -self._net.min()))
        self._surveys: dict[Store, _Survey] = {}

    @property
    def hours(self) -> float:
        return len(self._runs) * self._net.shape[1] * self._step

    def _survey(self, capacity: float) -> _Survey:
        """Only a duration that limits the power calls for a new one."""
        is_limited = capacity < self._peak * (self._storage.duration or 0)
        store = self._storage.store(capacity if is_limited else math.inf)
        if store not in self._surveys:
            for other in [*self._surveys][1:]:
                del self._surveys[other]
            outlines = walk.outline(store, self._net, self._step)
            drawn, throughput = self._counts.dot(outlines[:, [walk.DRAWN, walk.THROUGHPUT]])
            self._surveys[store] = _Survey(outlines, drawn <= 0, float(throughput))
        return self._surveys[store]

    @property
    def drift(self) -> float:
        """The mean rate at which an unbounded battery would gain energy."""
        drawn = self._survey(math.inf).outlines[self._runs, walk.DRAWN]
        return -float(drawn.sum()) / self.hours

    def parts(self, number: int, runs: int | None = None) -> list["Replayer"]:
        """The first so many parts of so many runs, or else equal parts."""
        runs = runs or len(self._runs) // number
        parts = [copy.copy(self) for _ in range(min(number, len(self._runs) // runs))]
        for k, part in enumerate(parts):
            part._runs = self._runs[k * runs : (k + 1) * runs]
        return parts

    def _route(self, first: int = 0) -> Route:
        return Route(self._net, self._runs[first:], np.array([self._step]))

    def _store(self, capacity: float) -> Store:
        store = self._storage.store(capacity)
        return store._replace(height=min(store.height, 2 * self._survey(capacity).ample))

    def _outlines(self, capacity: float) -> Floats:
        return self._survey(capacity).outlines if self._net.shape[1] > 1 else walk.NO_OUTLINES

    def _lap(self, capacity: float, is_full: bool, first: int = 0) -> Tally:
        store, outlines = self._store(capacity), self._outlines(capacity)
        return walk.walk(store, self._route(first), store.height * is_full, False, outlines)

    def _begun(self, capacity: float) -> tuple[Store, Route, float, bool]:
        """With the first charge, and whether an outage is under way."""
        store = self._store(capacity)
        if self._start != "cyclic":
            return store, self._route(), store.height * (self._start == "full"), False
        # Mostly the last few runs settle the charge, whatever it was before them.
        low, high = (self._lap(capacity, x, -len(self._runs) // 50) for x in (False, True))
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
            units=self._units,
        )

    def losses(self, capacity: float) -> Tally:
        """Right only about outages, and so quicker, since safe days are passed in one step."""
        return walk.walk(*self._begun(capacity), self._outlines(capacity))

    def outage_log(self, capacity: float) -> tuple[NDArray[np.int64], Floats]:
        """The steps in which load is lost, and for how long at the end of each."""
        return walk.log_outages(*self._begun(capacity), self._outlines(capacity))

    def first_outages(self, capacity: float, charge: float, offset: int, horizon: float) -> Floats:
        """The hours to an outage from that step of each run, or infinity if past the horizon."""
        store, outlines = self._storage.store(capacity), self._survey(capacity).outlines
        start = min(charge, store.height)
        return walk.first_outages(store, self._route(), outlines, start, offset, horizon)

    def worst_spell(self, capacity: float) -> Path:
        """Of a trace: from full to full around the most time lost, or else the lowest charge."""
        store, net = self._storage.store(capacity), self._net[:, 0]
        stays, first = np.full(len(net), self._step), self.run(capacity).initial_charge
        charges = np.append(first, walk.moves(store, net, stays, first)[0])
        full = np.unique([0, *np.flatnonzero(charges == charges.max()), len(net)])
        steps, lost = self.outage_log(capacity)
        if steps.size:
            spell = int(np.bincount(full.searchsorted(steps, "right") - 1, lost).argmax())
        else:
            spell = min(int(full.searchsorted(charges.argmin(), "right")) - 1, len(full) - 2)
        samples = np.arange(full[spell], full[spell + 1])
        start = charges[samples[0]]
        return follow(store, net, samples, stays[samples], start, capacity, self._units)

    def metric(self, name: str, capacity: float) -> float:
        """LOLP or the lost load rate."""
        return _total(tally := self.losses(capacity), name) / tally.time

    def _unaided(self, name: str) -> float:
        """The metric without a battery."""
        losses = self._net < 0 if name == "lolp" else np.maximum(-self._net, 0)
        return float(np.average(losses.mean(axis=1), weights=self._counts))

    def meets(self, name: str, limit: float, capacity: float) -> bool:
        """A battery that is far too small is slow to run, but a part of the path shows it up."""
        for share in (200, 12):
            part = self._lap(capacity, True, -len(self._runs) // share)
            if _total(part, name) > 1.01 * limit * self.hours:
                return False
        return self.metric(name, capacity) <= limit

    def _bracket(self, name: str, limit: float, tolerance: float) -> tuple[float, float]:
        """Capacities known to miss and to meet the limit, which spare a search most of its laps.

        A part of a long path gives a guess. From there ln(metric) is nearly a straight line.
        """
        misses, suffices = 0.0, math.inf
        if len(self._runs) < _LONG or not 0 < limit < math.inf:
            return misses, suffices
        capacity = self.parts(16)[0].size(name, limit, 0.03)
        seen: list[tuple[float, float]] = []
        while 0 < capacity < math.inf and misses < capacity < suffices and len(seen) < _MOST_PROBES:
            value = self.metric(name, capacity)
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

    def size(self, name: str, target: Fraction | float, tolerance: float = 1e-12) -> float:
        """The least capacity at which the named metric meets the target; infinite if none does."""
        limit = float(target) if target < 1e300 else math.inf
        misses, suffices = self._bracket(name, limit, tolerance)

        def meets(capacity: float) -> bool:
            if capacity <= misses or (capacity >= suffices and suffices < math.inf):
                return capacity > misses
            return self.meets(name, limit, capacity)

        if not meets(math.inf):
            return math.inf
        if self._unaided(name) <= limit:
            return 0.0

        # Come down from a battery that is ample for a month, since small ones are slow to run.
        # Powers of two keep the search on one grid, so that rounding never reverses two answers.
        month = self._survey(math.inf).ample * 720 / self.hours
        high = 2.0 ** math.ceil(math.log2(month or 1))
        while not meets(high):
            high *= 2
        while high and meets(high / 2):
            high /= 2
        return bisect(meets, high, high / 2, relative=tolerance)


def _total(tally: Tally, name: str) -> float:
    return tally.outage_time if name == "lolp" else tally.lost_load
