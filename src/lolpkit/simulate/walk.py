"""The battery along a given path of constant-power segments, with exact boundary-hitting times.

A path is a sequence of *runs*, such as days. Each is a row of a table of net powers, and one row
may come many times. For a chain, a run is one stay in a state.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Store
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.step import step

NO_OUTLINES = np.empty((0, 5))

# The columns of an outline. Depths are below full: the first two are added to the depth at the
# start of the run, the next two hold from full, and the greater of each pair is the true one.
DRAWN, _MOST_DRAWN, _DEPTH, _DEEPEST, THROUGHPUT = range(5)


class Route(NamedTuple):
    net: Floats  # by row, and by step within it
    runs: NDArray[np.int32]  # the rows, in the order in which they come
    durations: Floats  # of a step in each run; the last serves for all that follow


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
    store: Store, route: Route, charge: float, in_outage: bool, outlines: Floats = NO_OUTLINES
) -> Tally:
    """Given their `outline`, runs in which no load can be lost are passed in one move.

    The curtailment and the integral of the charge then leave those out.
    """
    return Tally._make(_walk(store, *route, outlines, float(charge), in_outage, 0)[0])


def log_outages(
    store: Store, route: Route, charge: float, in_outage: bool, outlines: Floats = NO_OUTLINES
) -> tuple[NDArray[np.int64], Floats]:
    """The steps of the `walk` in which load is lost, and for how long at the end of each."""
    path = store, *route, outlines, float(charge), in_outage
    steps, times = _walk(*path, _walk(*path, 0)[1])[2].T
    return steps.astype(np.int64), times


@compiled
def outline(store: Store, net: Floats, duration: float) -> Floats:
    """For each row, how it moves the charge of a battery that is neither full nor empty."""
    outlines = np.zeros((len(net), 5))
    for row in range(len(net)):
        drawn = least = most = deepest = throughput = 0.0
        for power in net[row]:
            move = step(store, power, 0.0, duration, False)
            drawn -= move.charge
            least, most = min(least, drawn), max(most, drawn)
            deepest = np.inf if move.outage else max(deepest, drawn - least)
            throughput += abs(move.charge)
        outlines[row] = drawn, most, drawn - least, deepest, throughput
    return outlines


@compiled
def _passed(outlines: Floats, row: int, height: float, charge: float) -> float:
    """The charge after a run in which no load can be lost; otherwise negative."""
    depth = height - charge
    if max(depth + outlines[row, _MOST_DRAWN], outlines[row, _DEEPEST]) < height:
        return height - max(depth + outlines[row, DRAWN], outlines[row, _DEPTH])
    return -1.0


@compiled
def _walk(
    store: Store,
    net: Floats,
    runs: NDArray[np.int32],
    durations: Floats,
    outlines: Floats,
    charge: float,
    in_outage: bool,
    room: int,
) -> tuple[tuple[float, float, float, float, float, float, float, bool], int, Floats]:
    """The tally, the number of steps with an outage, and a log of those that it has room for."""
    log, count, length = np.empty((room, 2)), 0, net.shape[1]
    time = outage_time = lost = curtailed = outages = area = 0.0
    for place in range(len(runs)):
        row, duration = runs[place], durations[min(place, len(durations) - 1)]
        time += duration * length
        after = _passed(outlines, row, store.height, charge) if len(outlines) else -1.0
        if after >= 0:
            charge, in_outage = after, False
            continue
        for slot in range(length):
            move = step(store, net[row, slot], charge, duration, True)
            area += move.moving * (charge + move.charge) / 2
            area += (duration - move.moving) * move.charge
            lost += move.lost_load
            curtailed += move.curtailment
            outage_time += move.outage
            outages += move.outage > 0 and (move.outage < duration or not in_outage)
            charge, in_outage = move.charge, move.outage > 0
            if in_outage and count < room:
                log[count, 0], log[count, 1] = place * length + slot, move.outage
            count += in_outage
    return (time, outage_time, lost, curtailed, outages, area, charge, in_outage), count, log


@compiled
def first_outages(
    store: Store, route: Route, outlines: Floats, start: float, offset: int, horizon: float
) -> Floats:
    """The time to the first outage, from a charge of ``start`` at step ``offset`` of each run.

    It is infinite if that is past the horizon. The runs are closed into a loop.
    """
    net, runs, duration = route.net, route.runs, route.durations[0]
    times = np.full(len(runs), np.inf)
    for first in range(len(runs)):
        charge, place, begun = start, first, -offset * duration
        while begun <= horizon and times[first] == np.inf:
            row = runs[place % len(runs)]
            after = _passed(outlines, row, store.height, charge)
            if begun >= 0 and after >= 0:
                charge = after
            else:
                for slot in range(offset if place == first else 0, net.shape[1]):
                    move = step(store, net[row, slot], charge, duration, True)
                    if move.outage > 0:
                        lasting = move.moving if move.outage < duration else 0.0
                        times[first] = begun + slot * duration + lasting
                        break
                    charge = move.charge
            place, begun = place + 1, begun + net.shape[1] * duration
    return np.where(times <= horizon, times, np.inf)


@compiled
def moves(store: Store, net: Floats, durations: Floats, charge: float) -> Floats:
    """The charge after each step, the time for which it moved, and the time in an outage."""
    rows = np.empty((len(net), 3))
    for k in range(len(net)):
        move = step(store, net[k], charge, durations[k], True)
        rows[k], charge = (move.charge, move.moving, move.outage), move.charge
    return rows.T
