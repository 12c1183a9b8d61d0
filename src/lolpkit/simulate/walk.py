"""The battery along a given path of constant-power segments, with exact boundary-hitting times.

A path is a sequence of *runs*, such as days, each of which may come many times. For a chain, a run
is one stay in a state.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Store
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.step import step

NO_OUTLINES, _NONE = np.empty((0, 5)), np.empty(0, dtype=np.int32)

# The columns of an outline. Depths are below full: the first two are added to the depth at the
# start of the run, the next two hold from full, and the greater of each pair is the true one.
DRAWN, _MOST_DRAWN, _DEPTH, _DEEPEST, THROUGHPUT = range(5)


class Route(NamedTuple):
    """The net power in a run is a row of ``power`` less a row of ``load``."""

    power: Floats  # by row, and by step within it
    load: Floats
    pairs: NDArray[np.int32]  # for each kind of run, its row in each of those two
    runs: NDArray[np.int32]  # the kinds, in the order in which they come
    durations: Floats  # of a step in each run; the last serves for all that follow
    first: int  # the path leaves out the steps before this one of its first run
    last: int  # and the steps from this one on of its last
    days: NDArray[np.int32]  # the day of each run; if empty, one begins at step ``first`` of each


def single_steps(
    net: Floats, runs: NDArray[np.integer], durations: Floats, days: NDArray[np.integer] = _NONE
) -> Route:
    """A route whose runs are one step each, at the net powers that ``runs`` picks."""
    pairs = np.zeros((len(net), 2), dtype=np.int32)
    pairs[:, 0] = np.arange(len(net))
    order, days = runs.astype(np.int32), days.astype(np.int32)
    return Route(np.array(net)[:, None], np.zeros((1, 1)), pairs, order, durations, 0, 1, days)


class Tally(NamedTuple):
    """Totals over a path. Energies are at the terminals, apart from the charge."""

    time: float
    outage_time: float
    lost_load: float
    curtailment: float
    outages: float  # how many began
    loss_days: float  # how many had an outage
    charge_time: float  # the integral of the charge
    charge: float  # at the end
    in_outage: bool  # at the end


def walk(
    store: Store, route: Route, charge: float, in_outage: bool, outlines: Floats = NO_OUTLINES
) -> Tally:
    """Given their `outline`, runs in which no load can be lost are passed in one move.

    The curtailment and the integral of the charge then leave those out.
    """
    return Tally._make(_walk(store, route, outlines, float(charge), in_outage, 0)[0])


def log_outages(
    store: Store, route: Route, charge: float, in_outage: bool, outlines: Floats = NO_OUTLINES
) -> tuple[NDArray[np.int64], Floats]:
    """The steps of the `walk` in which load is lost, and for how long at the end of each."""
    path = store, route, outlines, float(charge), in_outage
    steps, times = _walk(*path, _walk(*path, 0)[1])[2].T
    return steps.astype(np.int64), times


@compiled
def outline(store: Store, route: Route) -> Floats:
    """For each kind of run, how it moves the charge of a battery that is neither full nor empty."""
    outlines, duration = np.zeros((len(route.pairs), 5)), route.durations[0]
    for row in range(len(outlines)):
        power, load = route.power[route.pairs[row, 0]], route.load[route.pairs[row, 1]]
        drawn = least = most = deepest = throughput = 0.0
        for slot in range(len(power)):
            move = step(store, power[slot] - load[slot], 0.0, duration, False)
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
    store: Store, route: Route, outlines: Floats, charge: float, in_outage: bool, room: int
) -> tuple[tuple[Any, ...], int, Floats]:
    """The tally, the number of steps with an outage, and a log of those that it has room for."""
    power, load, pairs, runs, durations, first, last, days = route
    log, count, length, last_day = np.empty((room, 2)), 0, power.shape[1], -1
    time = outage_time = lost = curtailed = outages = loss_days = area = 0.0
    for place in range(len(runs)):
        row, duration = runs[place], durations[min(place, len(durations) - 1)]
        start, stop = first if place == 0 else 0, last if place == len(runs) - 1 else length
        time += duration * (stop - start)
        if len(outlines) and stop - start == length:
            after = _passed(outlines, row, store.height, charge)
            if after >= 0:
                charge, in_outage = after, False
                continue
        i, j = pairs[row, 0], pairs[row, 1]
        for slot in range(start, stop):
            move = step(store, power[i, slot] - load[j, slot], charge, duration, True)
            area += move.moving * (charge + move.charge) / 2
            area += (duration - move.moving) * move.charge
            curtailed += move.curtailment
            if move.outage > 0:
                day = days[place] if len(days) else place + (slot >= first)
                lost, outage_time = lost + move.lost_load, outage_time + move.outage
                outages += move.outage < duration or not in_outage
                loss_days, last_day = loss_days + (day != last_day), day
                if count < room:
                    log[count, 0], log[count, 1] = place * length + slot - first, move.outage
                count += 1
            charge, in_outage = move.charge, move.outage > 0
    totals = time, outage_time, lost, curtailed, outages, loss_days, area, charge, in_outage
    return totals, count, log


@compiled
def first_outages(
    store: Store,
    route: Route,
    outlines: Floats,
    charge: float,
    starts: NDArray[np.int64],
    horizon: float,
) -> Floats:
    """The time to the first outage, from that charge at each of those steps of the path.

    It is infinite if that is past the horizon. The runs are closed into a loop.
    """
    power, load, pairs, runs, durations, first, last, _ = route
    length, duration, times = power.shape[1], durations[0], np.full(len(starts), np.inf)
    loop = len(runs) - (last == first)  # the two parts of a run make one
    for k in range(len(starts)):
        place, start = divmod(starts[k] + first, length)
        level, begun = charge, -start * duration
        while begun <= horizon and times[k] == np.inf:
            row = runs[place if place < loop else place % loop]
            after = _passed(outlines, row, store.height, level)
            if start == 0 and after >= 0:
                level = after
            else:
                for slot in range(start, length):
                    net = power[pairs[row, 0], slot] - load[pairs[row, 1], slot]
                    move = step(store, net, level, duration, True)
                    if move.outage > 0:
                        lasting = move.moving if move.outage < duration else 0.0
                        times[k] = begun + slot * duration + lasting
                        break
                    level = move.charge
            place, start, begun = place + 1, 0, begun + length * duration
    return np.where(times <= horizon, times, np.inf)


@compiled
def moves(store: Store, net: Floats, durations: Floats, charge: float) -> Floats:
    """The charge after each step, the time for which it moved, and the time in an outage."""
    rows = np.empty((len(net), 3))
    for k in range(len(net)):
        move = step(store, net[k], charge, durations[k], True)
        rows[k], charge = (move.charge, move.moving, move.outage), move.charge
    return rows.T
