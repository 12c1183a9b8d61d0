"""Run a battery over a trace, sample by sample."""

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
from lolpkit.simulate.walk import Tally, levels, walk
from lolpkit.traces.trace import Trace, check_trace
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


class Replayer:
    """A trace, a demand and a battery, ready to be run at many capacities."""

    def __init__(
        self, trace: Trace, demand: Number, battery: Battery | None, start: Start = "cyclic"
    ) -> None:
        check_trace(trace)
        if start not in ("cyclic", "empty", "full"):
            raise InputError(f"start: must be cyclic, empty or full, not {scalars.brief(start)}")
        battery = battery or IDEAL
        self._start, self._usable, self._units = start, float(battery.usable), trace.units
        self._flows = battery.flows(trace.values - float(read_demand(demand, trace.units)))
        self._durations = np.full(trace.samples, trace.step_hours)
        self._samples = np.arange(trace.samples)
        self._changes = self._flows.stored * trace.step_hours
        self._gaining = self._changes.sum() >= 0
        # No run can tell a battery this large from a larger one, except by its charge.
        self._ample = float(abs(self._changes).sum()) / self._usable

    def _initial_charge(self, height: float) -> float:
        if self._start != "cyclic":
            return height if self._start == "full" else 0.0
        # A lap that gains energy ends, from full, on the charge it returns to ever after.
        return float(levels(self._changes, height, height if self._gaining else 0.0)[-1])

    def _tally(self, height: float, charge: float) -> Tally:
        ends_in_outage = self._flows.shed[-1] > 0 or (charge == 0 and self._changes[-1] < 0)
        continued = self._start == "cyclic" and bool(ends_in_outage)
        return walk(self._flows, self._samples, self._durations, height, charge, continued)

    def run(self, capacity: float) -> Replay:
        height = min(capacity, 2 * self._ample) * self._usable
        charge = self._initial_charge(height)
        tally = self._tally(height, charge)
        near_full = self._start == "full" or (self._start == "cyclic" and self._gaining)
        below = capacity * self._usable - height if near_full else 0.0  # never drawn on
        totals = (tally.outage_time, tally.lost_load, tally.curtailment, tally.outages)
        lolp, lost, curtailed, frequency = (total / tally.time for total in totals)
        return Replay(
            *(capacity, lolp, lost, curtailed, frequency, below + tally.charge_time / tally.time),
            *(int(tally.outages), tally.time, below + charge, below + tally.charge, self._units),
        )

    def size(self, name: str, target: Fraction | float, tolerance: float = 1e-12) -> float:
        """The least capacity at which the named metric meets the target; infinite if none does."""

        limit = float(target) if target < 1e300 else math.inf

        def meets(capacity: float) -> bool:
            return bool(getattr(self.run(capacity), name) <= limit)

        low, high = 0.0, 2 * self._ample
        if meets(low):
            return 0.0
        if not meets(high):
            return math.inf
        while high - low > tolerance * high:
            middle = math.sqrt(low * high) if low else high / 16
            low, high = (low, middle) if meets(middle) else (middle, high)
        return high


def replay(
    trace: Trace,
    capacity: Number,
    demand: Number = 0,
    *,
    battery: Battery | None = None,
    start: Start = "cyclic",
) -> Replay:
    """Serve a constant demand from the trace and a battery.

    Power is constant within a sample and missing samples are skipped. By default the battery
    starts with the charge it ends with, so that no energy comes free.
    """
    return Replayer(trace, demand, battery, start).run(read_capacity(capacity))


def replay_size(
    trace: Trace,
    demand: Number = 0,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    battery: Battery | None = None,
    start: Start = "cyclic",
) -> float:
    """The least capacity with which `replay` meets the target."""
    name, target = read_target(lolp, lost_load_rate)
    replayer = Replayer(trace, demand, battery, start)
    capacity = replayer.size(name, target)
    if capacity == math.inf:
        floor = getattr(replayer.run(math.inf), name)
        raise UnreachableTargetError(
            f"{name}: no capacity reaches {scalars.show(target)} in replay; "
            f"the floor is {floor:.6g}",
            floor,
        )
    return capacity
