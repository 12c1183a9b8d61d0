"""The battery along a given path of constant-power segments, with exact boundary-hitting times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Flows
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled

_NO_OUTLINES = np.empty((0, 4))


class Tally(NamedTuple):
    """Totals over a path. Energies are at the terminals, apart from the charge."""

    time: float
    outage_time: float
    lost_load: float
    curtailment: float
    outages: float  # how many began
    charge_time: float  # the integral of the charge
    charge: float  # at the end
    in_outage: bool  # at the end


def walk(
    flows: Flows,
    states: NDArray[np.intp],
    durations: Floats,
    height: float,
    charge: float,
    in_outage: bool,
) -> Tally:
    """Follow the charge from the given one, through stays in states that index ``flows``."""
    runs, start = states.astype(np.int32), (float(height), float(charge), in_outage)
    totals, _, _ = _walk(*flows, runs, durations, 1, _NO_OUTLINES, *start, 0)
    return Tally._make(totals)


def walk_runs(
    flows: Flows,
    runs: NDArray[np.int32],
    length: int,
    step: float,
    start: tuple[float, float, bool],
    outlines: Floats | None = None,
) -> Tally:
    """The same through runs of equal steps, such as days. ``start`` is as in `walk`.

    Run k is the states from k·length on. Given their `outline`, runs in which no load can be lost
    are passed in one step, and the curtailment and the integral of the charge leave them out.
    """
    outlines = _NO_OUTLINES if outlines is None else outlines
    totals, _, _ = _walk(*flows, runs, np.array([step]), length, outlines, *start, 0)
    return Tally._make(totals)


def log_outages(
    flows: Flows,
    runs: NDArray[np.int32],
    length: int,
    step: float,
    start: tuple[float, float, bool],
    outlines: Floats | None = None,
) -> tuple[NDArray[np.int64], Floats]:
    """The steps of `walk_runs` in which load is lost, and for how long at the end of each."""
    path = *flows, runs, np.array([step]), length, _NO_OUTLINES if outlines is None else outlines
    _, count, _ = _walk(*path, *start, 0)
    steps, times = _walk(*path, *start, count)[2].T
    return steps.astype(np.int64), times


def outline(flows: Flows, length: int, step: float) -> Floats:
    """For each run, how far below full it takes a bottomless battery.

    The columns are the depth at its end and at its deepest: first added to the depth at its start,
    and then from full. The greater of each pair holds.
    """
    drawn = np.cumsum(flows.stored.reshape(-1, length) * -step, axis=1)
    depth = drawn - np.minimum(np.minimum.accumulate(drawn, axis=1), 0)
    deepest = np.where(flows.shed.reshape(-1, length).any(axis=1), np.inf, depth.max(axis=1))
    return np.column_stack([drawn[:, -1], drawn.max(axis=1), depth[:, -1], deepest])


@compiled
def _walk(
    charging: Floats,
    discharging: Floats,
    spilled: Floats,
    shed: Floats,
    stored: Floats,
    runs: NDArray[np.int32],
    durations: Floats,
    length: int,
    outlines: Floats,
    height: float,
    charge: float,
    in_outage: bool,
    room: int,
) -> tuple[tuple[float, float, float, float, float, float, float, bool], int, Floats]:
    """The tally, the number of steps with an outage, and a log of those that it has room for."""
    log, count = np.empty((room, 2)), 0
    time = outage_time = lost = curtailed = outages = area = 0.0
    for place in range(len(runs)):
        run, duration = runs[place], durations[min(place, len(durations) - 1)]
        time += duration * length
        if len(outlines):
            depth = height - charge
            if max(depth + outlines[run, 1], outlines[run, 3]) < height:
                charge = height - max(depth + outlines[run, 0], outlines[run, 2])
                in_outage = False
                continue

        for k in range(run * length, (run + 1) * length):
            rate = stored[k]
            free = charge + rate * duration
            after = min(max(free, 0.0), height)
            moving = duration if after == free else min((after - charge) / rate, duration)
            stuck = duration - moving

            area += moving * (charge + after) / 2 + stuck * after
            lost += shed[k] * duration + discharging[k] * stuck
            curtailed += spilled[k] * duration + charging[k] * stuck
            outage = stuck if rate < 0 else 0.0
            if shed[k] > 0:
                outage = duration
            outage_time += outage
            outages += outage > 0 and (outage < duration or not in_outage)
            in_outage = outage > 0
            charge = after
            if in_outage and count < room:
                log[count, 0], log[count, 1] = (place - run) * length + k, outage
            count += in_outage
    return (time, outage_time, lost, curtailed, outages, area, charge, in_outage), count, log


@compiled
def first_outages(
    stored: Floats,
    shed: Floats,
    runs: NDArray[np.int32],
    step: float,
    outlines: Floats,
    height: float,
    start: float,
    offset: int,
    horizon: float,
) -> Floats:
    """The time to the first outage, from a charge of ``start`` at step ``offset`` of each run.

    It is infinite if that is past the horizon. The runs are closed into a loop.
    """
    length, times = len(stored) // len(outlines), np.full(len(runs), np.inf)
    for first in range(len(runs)):
        charge, place, begun = start, first, -offset * step
        while begun <= horizon and times[first] == np.inf:
            run, depth = runs[place % len(runs)], height - charge
            if begun >= 0 and max(depth + outlines[run, 1], outlines[run, 3]) < height:
                charge = height - max(depth + outlines[run, 0], outlines[run, 2])
            else:
                for slot in range(offset if place == first else 0, length):
                    k = run * length + slot
                    if shed[k] > 0 or charge + stored[k] * step < 0:
                        lasting = 0.0 if shed[k] > 0 else charge / -stored[k]
                        times[first] = begun + slot * step + lasting
                        break
                    charge = min(charge + stored[k] * step, height)
            place, begun = place + 1, begun + length * step
    return np.where(times <= horizon, times, np.inf)


@compiled
def levels(changes: Floats, height: float, charge: float) -> Floats:
    """The charge at the start, and after each of the changes."""
    path = np.empty(len(changes) + 1)
    path[0] = charge
    for k in range(len(changes)):
        path[k + 1] = charge = min(max(charge + changes[k], 0.0), height)
    return path
