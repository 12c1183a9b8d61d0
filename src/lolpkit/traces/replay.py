"""Run a battery over a trace or over weather years, sample by sample."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lolpkit import scalars
from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.model.battery import IDEAL, Battery, lasting
from lolpkit.model.chain import read_demand
from lolpkit.model.gth import Floats
from lolpkit.model.metrics import read_target
from lolpkit.numeric.steady import read_capacity
from lolpkit.scalars import Number
from lolpkit.simulate.plain import Path, follow
from lolpkit.simulate.walk import Tally, first_outages, levels, log_outages, outline, walk_runs
from lolpkit.traces.trace import Trace, check_trace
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


class Replayer:
    """A source, a demand and a battery, ready to be run at many capacities.

    The path is a sequence of runs: single samples for a trace, and days for weather years.
    """

    def __init__(
        self,
        source: Trace | WeatherYears,
        demand: float,
        battery: Battery | None,
        start: Start = "cyclic",
        duration: float | None = None,
    ) -> None:
        if start not in ("cyclic", "empty", "full"):
            raise InputError(f"start: must be cyclic, empty or full, not {scalars.brief(start)}")
        if isinstance(source, WeatherYears):
            power, self._runs, self._counts = stock(source), order(source), uses(source)
        else:
            power, self._runs = source.values[:, None], np.arange(source.samples, dtype=np.int32)
            self._counts = np.ones(source.samples, dtype=np.intp)
        self._battery, self._duration = battery or IDEAL, duration
        self._start, self._usable, self._units = start, float(self._battery.usable), source.units
        self._length, self._step = power.shape[1], source.step_hours
        self._net = power.ravel() - demand
        self._peak = float(max(self._net.max(), -self._net.min()))
        self._equip(self._battery)

    def _equip(self, battery: Battery) -> None:
        self._flows = battery.flows(self._net)
        self._outlines = (
            outline(self._flows, self._length, self._step) if self._length > 1 else None
        )
        stored = self._flows.stored.reshape(-1, self._length)
        self._drifts = stored.mean(axis=1)
        self._gaining = (self._counts * self._drifts).sum() >= 0
        # No run can tell a battery this large from a larger one, except by its charge.
        self._ample = (
            float((self._counts * abs(stored).sum(axis=1)).sum()) * self._step / self._usable
        )

    def _at(self, capacity: float) -> "Replayer":
        """With the power limit that the duration gives this capacity, if that ever binds."""
        if self._duration is None or capacity / self._duration >= self._peak:
            return self
        limited = copy.copy(self)
        limited._duration = None
        limited._equip(lasting(self._battery, capacity, self._duration))
        return limited

    @property
    def drift(self) -> float:
        """The mean rate at which an unbounded battery would gain energy."""
        return float(self._drifts[self._runs].mean())

    def stretches(self, number: int, runs: int | None = None) -> list["Replayer"]:
        """The first so many stretches of so many runs, or else equal parts; not to be sized."""
        runs = runs or len(self._runs) // number
        parts = [copy.copy(self) for _ in range(min(number, len(self._runs) // runs))]
        for k, part in enumerate(parts):
            part._runs = self._runs[k * runs : (k + 1) * runs]
        return parts

    def _lap(self, height: float, charge: float, first: int = 0) -> Tally:
        start = height, charge, False
        runs = self._runs[first:]
        return walk_runs(self._flows, runs, self._length, self._step, start, self._outlines)

    def _beginning(self, height: float) -> tuple[float, float, bool]:
        """The height, the first charge, and whether an outage is under way."""
        if self._start != "cyclic":
            return height, height if self._start == "full" else 0.0, False
        # Mostly the last few runs settle the charge, whatever it was before them.
        low, high = (self._lap(height, charge, -len(self._runs) // 50) for charge in (0.0, height))
        if low.charge != high.charge or low.in_outage != high.in_outage:
            # A lap that gains energy ends, from full, on the charge it returns to ever after.
            low = self._lap(height, height if self._gaining else 0.0)
        return height, low.charge, low.in_outage

    def _height(self, capacity: float) -> float:
        return float(min(capacity, 2 * self._ample) * self._usable)

    def run(self, capacity: float) -> Replay:
        return self._at(capacity)._run(capacity)

    def _run(self, capacity: float) -> Replay:
        height, charge, _ = start = self._beginning(self._height(capacity))
        tally = walk_runs(self._flows, self._runs, self._length, self._step, start)
        near_full = self._start == "full" or (self._start == "cyclic" and self._gaining)
        below = capacity * self._usable - height if near_full else 0.0  # never drawn on
        return Replay(
            capacity=capacity,
            lolp=tally.outage_time / tally.time,
            lost_load_rate=tally.lost_load / tally.time,
            curtailment_rate=tally.curtailment / tally.time,
            outage_frequency=tally.outages / tally.time,
            mean_charge=below + tally.charge_time / tally.time,
            outages=int(tally.outages),
            hours=tally.time,
            initial_charge=below + charge,
            final_charge=below + tally.charge,
            units=self._units,
        )

    def losses(self, capacity: float) -> Tally:
        """Right only about outages, and so quicker, since safe days are passed in one step."""
        return walk_runs(*self._at(capacity)._path(capacity))

    def outage_log(self, capacity: float) -> tuple[NDArray[np.int64], Floats]:
        """The steps in which load is lost, and for how long at the end of each."""
        return log_outages(*self._at(capacity)._path(capacity))

    def first_outages(self, capacity: float, charge: float, offset: int, horizon: float) -> Floats:
        """The hours to an outage from that step of each run, or infinity if past the horizon."""
        flows, height = self._at(capacity)._flows, capacity * self._usable
        outlines = outline(flows, self._length, self._step)
        path = flows.stored, flows.shed, self._runs, self._step, outlines
        return first_outages(*path, height, min(charge, height), offset, horizon)

    def _path(self, capacity: float) -> tuple[Any, ...]:
        start = self._beginning(self._height(capacity))
        return self._flows, self._runs, self._length, self._step, start, self._outlines

    def worst_spell(self, capacity: float) -> Path:
        """Of a trace: from full to full around the most time lost, or else the lowest charge."""
        flows, height = self._at(capacity)._flows, capacity * self._usable
        charges = levels(flows.stored * self._step, height, self.run(capacity).initial_charge)
        full = np.unique([0, *np.flatnonzero(charges == charges.max()), len(self._runs)])
        steps, lost = self.outage_log(capacity)
        if steps.size:
            spell = int(np.bincount(full.searchsorted(steps, "right") - 1, lost).argmax())
        else:
            spell = min(int(full.searchsorted(charges.argmin(), "right")) - 1, len(full) - 2)
        samples = np.arange(full[spell], full[spell + 1])
        stays, start = np.full(len(samples), self._step), (height, charges[samples[0]])
        return follow(flows, samples, stays, start, capacity, self._units)

    def metric(self, name: str, capacity: float) -> float:
        """LOLP or the lost load rate."""
        tally = self.losses(capacity)
        return (tally.outage_time if name == "lolp" else tally.lost_load) / tally.time

    def _unaided(self, name: str) -> float:
        """The metric without a battery."""
        deficit = self._flows.discharge + self._flows.shed
        per_run = (
            (deficit > 0 if name == "lolp" else deficit).reshape(-1, self._length).mean(axis=1)
        )
        return float(np.average(per_run, weights=self._counts))

    def meets(self, name: str, limit: float, capacity: float) -> bool:
        """A battery that is far too small is slow to run, but a part of the path shows it up."""
        limited = self._at(capacity)
        height = limited._height(capacity)
        allowed = limit * len(self._runs) * self._length * self._step
        for share in (200, 12):
            part = limited._lap(height, height, -len(self._runs) // share)
            if (part.outage_time if name == "lolp" else part.lost_load) > 1.01 * allowed:
                return False
        return limited.metric(name, capacity) <= limit

    def _bracket(self, name: str, limit: float, tolerance: float) -> tuple[float, float]:
        """Capacities known to miss and to meet the limit, which spare a search most of its laps.

        A part of a long path gives a guess. From there ln(metric) is nearly a straight line.
        """
        misses, suffices = 0.0, math.inf
        if len(self._runs) < _LONG or not 0 < limit < math.inf:
            return misses, suffices
        capacity = self.stretches(16)[0].size(name, limit, 0.03)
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
        month = self._ample * 720 / (len(self._runs) * self._length * self._step)
        high = 2.0 ** math.ceil(math.log2(month or 1))
        while not meets(high):
            high *= 2
        while high and meets(high / 2):
            high /= 2
        low = high / 2
        while high - low > tolerance * high:
            middle = (low + high) / 2
            low, high = (low, middle) if meets(middle) else (middle, high)
        return high


def _replayer(
    source: Trace | WeatherYears, demand: Number, battery: Battery | None, start: Start
) -> Replayer:
    if not isinstance(source, WeatherYears):
        check_trace(source)
    return Replayer(source, float(read_demand(demand, source.units)), battery, start)


def replay(
    trace: Trace | WeatherYears,
    capacity: Number,
    demand: Number = 0,
    *,
    battery: Battery | None = None,
    start: Start = "cyclic",
) -> Replay:
    """Run a battery over a trace or over weather years, sample by sample, with no model.

    Power is constant within a sample, and missing samples are skipped.

    Parameters
    ----------
    trace : Trace or WeatherYears
        The generation, or from `net` the generation less a load.
    capacity : number
        The battery's nameplate energy, in the trace's unit of power times hours.
    demand : number, default 0
        A constant power in the trace's unit, or text with a unit such as "900MW".
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
    start : {"cyclic", "empty", "full"}, default "cyclic"
        The charge at the start. "cyclic" is the charge that the run ends with, so that no energy
        comes free.

    Returns
    -------
    Replay
        The metrics as they fell out, and the number of outages.

    Raises
    ------
    InputError
        If the capacity or the demand is negative, or `start` is unknown.

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> lk.replay(sun, capacity=3, demand=0.5).lolp  # 6 of the night's 12 hours
    0.25
    """
    return _replayer(trace, demand, battery, start).run(read_capacity(capacity))


def replay_size(
    trace: Trace | WeatherYears,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    battery: Battery | None = None,
    start: Start = "cyclic",
) -> float:
    """The least capacity with which `replay` meets a target.

    Parameters
    ----------
    trace : Trace or WeatherYears
        The generation, or from `net` the generation less a load.
    demand : number, default 0
        A constant power in the trace's unit, or text with a unit such as "900MW".
    lolp : number, optional
        The target, as a share of time such as 1e-3 or "0.1%".
    lost_load_rate : number, optional
        A target for the mean power not served, in the trace's unit, instead of `lolp`.
    battery : Battery, optional
        Losses and power limits. By default the battery is ideal.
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

    Examples
    --------
    >>> import lolpkit as lk
    >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
    >>> round(lk.replay_size(sun, demand=0.5, lolp=0.25), 9)
    3.0
    """
    name, target = read_target(lolp, lost_load_rate)
    replayer = _replayer(trace, demand, battery, start)
    capacity = replayer.size(name, target)
    if capacity == math.inf:
        floor = replayer.metric(name, math.inf)
        raise UnreachableTargetError(
            f"{name}: no capacity reaches {scalars.show(target)} in replay; "
            f"the floor is {floor:.6g}",
            floor,
        )
    return capacity
