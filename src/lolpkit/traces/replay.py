"""Run a battery over a trace or over weather years, sample by sample."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from lolpkit import scalars
from lolpkit.errors import InputError, UnreachableTargetError
from lolpkit.model.battery import IDEAL, Battery
from lolpkit.model.chain import read_demand
from lolpkit.model.metrics import read_target
from lolpkit.numeric.steady import read_capacity
from lolpkit.scalars import Number
from lolpkit.simulate.walk import Tally, outline, walk_runs
from lolpkit.traces.trace import Trace, check_trace
from lolpkit.traces.years import WeatherYears, order, stock, uses
from lolpkit.units import Units, Yearly

Start = Literal["cyclic", "empty", "full"]


@dataclass(frozen=True)
class Replay(Yearly):
    """What happened on the trace. Names mean what they do in `SteadyState`; time is in hours."""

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
    ) -> None:
        if start not in ("cyclic", "empty", "full"):
            raise InputError(f"start: must be cyclic, empty or full, not {scalars.brief(start)}")
        if isinstance(source, WeatherYears):
            power, self._runs, self._counts = stock(source), order(source), uses(source)
        else:
            power, self._runs = source.values[:, None], np.arange(source.samples, dtype=np.int32)
            self._counts = np.ones(source.samples, dtype=np.intp)
        battery = battery or IDEAL
        self._start, self._usable, self._units = start, float(battery.usable), source.units
        self._length, self._step = power.shape[1], source.step_hours
        self._flows = battery.flows(power.ravel() - demand)
        self._outlines = (
            outline(self._flows, self._length, self._step) if self._length > 1 else None
        )
        stored = self._flows.stored.reshape(power.shape)
        self._drifts = stored.mean(axis=1)
        self._gaining = (self._counts * self._drifts).sum() >= 0
        # No run can tell a battery this large from a larger one, except by its charge.
        self._ample = (
            float((self._counts * abs(stored).sum(axis=1)).sum()) * self._step / self._usable
        )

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
        start = self._beginning(self._height(capacity))
        return walk_runs(self._flows, self._runs, self._length, self._step, start, self._outlines)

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

    def size(self, name: str, target: Fraction | float, tolerance: float = 1e-12) -> float:
        """The least capacity at which the named metric meets the target; infinite if none does."""
        limit = float(target) if target < 1e300 else math.inf

        def meets(capacity: float) -> bool:
            # A battery that is far too small is slow to run, but a part of the path shows it up.
            height = self._height(capacity)
            allowed = limit * len(self._runs) * self._length * self._step
            for share in (200, 12):
                part = self._lap(height, height, -len(self._runs) // share)
                if (part.outage_time if name == "lolp" else part.lost_load) > 1.01 * allowed:
                    return False
            return self.metric(name, capacity) <= limit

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
    """Serve a constant demand from a trace, or from weather years, and a battery.

    Power is constant within a sample and missing samples are skipped. By default the battery
    starts with the charge it ends with, so that no energy comes free.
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
    """The least capacity with which `replay` meets the target."""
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
