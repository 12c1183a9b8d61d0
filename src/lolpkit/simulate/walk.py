"""Move the battery along a given sequence of constant net powers, with exact times to each end.

A *route* is a sequence of *runs*, such as days, each of which is made of steps and may come many
times. For a chain, a run is one sojourn in a state. A run's *outline* sums up how it moves the
charge, so that a run in which no load can be lost is passed in one move.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.battery import Extras, Store
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled
from lolpkit.simulate.step import Move, Status, decay_means, flows, phase, step

NO_OUTLINES, _NONE = np.empty((0, 6)), np.empty(0, dtype=np.int32)

# These are the columns of an outline. A depth is the distance below full. The first two columns are
# the final and the greatest depth, less that at the start, if the battery is never full. The next
# two are the same from a full battery, and the greater of each pair is the true one. Then come the
# total movement of the charge, and the share of the first depth that self-discharge keeps.
DRAWN, _MOST_DRAWN, _DEPTH, _DEEPEST, THROUGHPUT, _KEPT = range(6)

Sums: TypeAlias = tuple[float, ...]
_NO_SUMS: Sums = (0.0,) * 9

# A path shows at most this many phases of one sojourn. The last stands for all the rest.
_MOST_PHASES = 200


class Route(NamedTuple):
    """A sequence of runs, each with a net power that is a row of ``power`` less one of ``load``.

    Attributes
    ----------
    power, load : ndarray, shape (rows, steps in a run)
        The generation and the demand.
    pairs : ndarray, shape (kinds, 2)
        For each kind of run, its row in ``power`` and its row in ``load``.
    runs : ndarray
        The kinds of run, in the order in which they come.
    durations : ndarray
        The length of a step in each run. The last serves for all the runs that follow.
    first, last : int
        The route begins at step ``first`` of its first run, and ends before step ``last`` of its
        last.
    days : ndarray
        The day of each run. If it is empty, a new day begins at step ``first`` of each run.
    """

    power: Floats
    load: Floats
    pairs: NDArray[np.int32]
    runs: NDArray[np.int32]
    durations: Floats
    first: int
    last: int
    days: NDArray[np.int32]


def single_steps(
    net: Floats, runs: NDArray[np.integer], durations: Floats, days: NDArray[np.integer] = _NONE
) -> Route:
    """Return a route whose runs are one step each, at the net powers that ``runs`` picks."""
    pairs = np.zeros((len(net), 2), dtype=np.int32)
    pairs[:, 0] = np.arange(len(net))
    order, days = runs.astype(np.int32), days.astype(np.int32)
    return Route(np.array(net)[:, None], np.zeros((1, 1)), pairs, order, durations, 0, 1, days)


class Tally(NamedTuple):
    """The totals over a whole route, with the meanings that they have in a `Move`."""

    time: float
    outage_time: float
    lost_load: float
    curtailment: float
    outages: float  # This counts the outages that began.
    loss_days: float  # This counts the days that had an outage.
    charge_time: float
    drawn: float
    running: float
    backup: float
    starts: float
    status: Status  # This is the battery at the end.


def walk(store: Store, route: Route, status: Status, outlines: Floats = NO_OUTLINES) -> Tally:
    """Return the totals for a battery that follows the route from this status.

    Given ``outlines``, runs in which no load can be lost are passed in one move. The curtailment,
    the charge drawn and the integral of the charge then leave those runs out.
    """
    return Tally._make(_walk(store, route, outlines, status, 0)[0])


def log_outages(
    store: Store, route: Route, status: Status, outlines: Floats = NO_OUTLINES
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Return the steps of a `walk` that lose load, the time lost in each, and the outages begun."""
    path = store, route, outlines, status
    steps, times, begun = _walk(*path, _walk(*path, 0)[1])[2].T
    return steps.astype(np.int64), times, begun


@compiled
def outline(store: Store, route: Route, self_discharge: float) -> Floats:
    """Return a row for each kind of run: how it moves the charge with no lost load and no backup.

    The columns are described at the top of this module. Without self-discharge, the battery's
    height plays no part.
    """
    outlines, duration = np.zeros((len(route.pairs), 6)), route.durations[0]
    time, kept = (
        duration * decay_means(self_discharge * duration)[0],
        np.exp(-self_discharge * duration),
    )
    loss_at_full = self_discharge * store.height if self_discharge else 0.0
    for row in range(len(outlines)):
        power, load = route.power[route.pairs[row, 0]], route.load[route.pairs[row, 1]]
        drawn = most = depth = deepest = throughput = 0.0
        for slot in range(len(power)):
            rate, _, shed = flows(store, power[slot] - load[slot])
            deeper = (loss_at_full - rate) * time
            drawn, depth = kept * drawn + deeper, max(kept * depth + deeper, 0.0)
            most, deepest = max(most, drawn), np.inf if shed > 0 else max(deepest, depth)
            throughput += abs(rate) * duration
        outlines[row] = drawn, most, depth, deepest, throughput, kept ** len(power)
    return outlines


@compiled
def _charge_after_run(
    outlines: Floats, row: int, store: Store, extras: Extras | None, status: Status
) -> float:
    """Return the charge after a run from its outline, or -1 if it may lose load or need backup."""
    depth, room = store.height - status.charge, store.height
    kept = depth
    if extras is not None:
        room = 0.0 if status.is_running else room - max(extras.start, 0.0)
        kept *= outlines[row, _KEPT]
    if max(depth + outlines[row, _MOST_DRAWN], outlines[row, _DEEPEST]) < room:
        return store.height - max(kept + outlines[row, DRAWN], outlines[row, _DEPTH])
    return -1.0


@compiled
def _walk(
    store: Store, route: Route, outlines: Floats, status: Status, room: int
) -> tuple[tuple[Any, ...], int, Floats]:
    """Return the fields of the `Tally`, the number of steps with an outage, and their log.

    The log has ``room`` rows, each of the step, its outage time and the outages that began in it.
    """
    power, load, pairs, runs, durations, first, last, days = route
    log, count, length, last_day = np.empty((room, 3)), 0, power.shape[1], -1
    time, loss_days, totals = 0.0, 0.0, _NO_SUMS
    # A kind of run that begins full, or empty, always has the same effect. If the kinds recur, each
    # has a row for both effects, and ``begun_as`` has the rest of the status that the row is for.
    kinds = len(pairs) if length > 1 and len(runs) > 2 * len(pairs) and not room else 0
    effects, begun_as = np.empty((2 * kinds, 14)), np.zeros(2 * kinds, np.int8)
    for position in range(len(runs)):
        row, duration = runs[position], durations[min(position, len(durations) - 1)]
        start, stop = first if position == 0 else 0, last if position == len(runs) - 1 else length
        time += duration * (stop - start)
        if len(outlines) and stop - start == length:
            after = _charge_after_run(outlines, row, store, store.extras, status)
            if after >= 0:
                status = Status(after, False, False)
                continue
        is_kept = kinds > 0 and stop - start == length and status.charge in (0.0, store.height)
        k, flags = 2 * row + (status.charge > 0), 1 + status.in_outage + 2 * status.is_running
        if is_kept and begun_as[k] == flags:
            sums, early, late, status = _recalled(effects, k)
            count += int(early + late)
        else:
            sums, i, j = _NO_SUMS, pairs[row, 0], pairs[row, 1]
            early = late = 0.0  # These count the steps with an outage, before and after midnight.
            for slot in range(start, stop):
                move = step(store, power[i, slot] - load[j, slot], i, status, duration)
                status, sums = move.status, _added(sums, _sums_of(move))
                if move.outage > 0:
                    if count < room:
                        log[count, 0] = position * length + slot - first
                        log[count, 1], log[count, 2] = move.outage, move.outages
                    count += 1
                    early, late = early + (slot < first), late + (slot >= first)
            if is_kept:
                ending = status.charge, 1.0 * status.in_outage, 1.0 * status.is_running
                effects[k], begun_as[k] = (*sums, early, late, *ending), flags
        totals = _added(totals, sums)
        day = days[position] if len(days) else position + 1  # This is the day after midnight.
        loss_days += ((early > 0) & (last_day != position)) + ((late > 0) & (last_day != day))
        last_day = day if late else last_day
    return (time, *totals[:4], loss_days, *totals[4:], status), count, log


@compiled
def _sums_of(move: Move) -> Sums:
    """Return the fields of a move that a `Tally` adds up, in the tally's order."""
    _, _, area, outage, outages, _, lost, curtailed, drawn, running, backup, starts = move
    return outage, lost if outage else 0.0, curtailed, outages, area, drawn, running, backup, starts


@compiled
def _added(x: Sums, y: Sums) -> Sums:
    """Return the sums added field by field. Numba keeps a tuple in registers, but not an array."""
    head = x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3], x[4] + y[4]
    return (*head, x[5] + y[5], x[6] + y[6], x[7] + y[7], x[8] + y[8])


@compiled
def _recalled(effects: Floats, k: int) -> tuple[Sums, float, float, Status]:
    """Return a kept effect: its sums, its steps in outage before and after midnight, its end."""
    x = effects[k]
    sums = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8]
    return sums, x[9], x[10], Status(x[11], x[12] > 0, x[13] > 0)


@compiled
def first_outages(
    store: Store,
    route: Route,
    outlines: Floats,
    charge: float,
    starts: NDArray[np.int64],
    horizon: float,
) -> Floats:
    """Return the time to the first outage, from this charge at each of the steps ``starts``.

    It is infinite if that is past the horizon. The route is closed into a loop.
    """
    power, load, pairs, runs, durations, first, last, _ = route
    length, duration, times = power.shape[1], durations[0], np.full(len(starts), np.inf)
    loop = len(runs) - (last == first)  # The two parts of a split run make one.
    for k in range(len(starts)):
        position, start = divmod(starts[k] + first, length)
        status, begun = Status(charge, False, False), -start * duration
        while begun <= horizon and times[k] == np.inf:
            row = runs[position if position < loop else position % loop]
            after = _charge_after_run(outlines, row, store, store.extras, status)
            if start == 0 and after >= 0:
                status = Status(after, False, False)
            else:
                for slot in range(start, length):
                    net = power[pairs[row, 0], slot] - load[pairs[row, 1], slot]
                    move = step(store, net, 0, status, duration)
                    if move.outage > 0:
                        times[k] = begun + slot * duration + move.wait
                        break
                    status = move.status
            position, start, begun = position + 1, 0, begun + length * duration
    return np.where(times <= horizon, times, np.inf)


@compiled
def phases(
    store: Store,
    extras: Extras,
    net: Floats,
    states: NDArray[np.intp],
    sojourns: Floats,
    status: Status,
) -> Floats:
    """Return a row for each phase: its sojourn's index, its length, and the `Status` after it."""
    rows, count = np.empty((2 * len(sojourns) + _MOST_PHASES, 5)), 0
    for k in range(len(sojourns)):
        if count + _MOST_PHASES > len(rows):
            rows = np.concatenate((rows, rows))
        left, state = sojourns[k], states[k]
        for number in range(_MOST_PHASES):
            move = phase(store, extras, net[state], state, status, left)
            if number == _MOST_PHASES - 1:
                move = step(store, net[state], state, status, left)
            status, left = move.status, left - move.time
            rows[count] = (
                1.0 * k,
                move.time,
                status.charge,
                1.0 * status.in_outage,
                1.0 * status.is_running,
            )
            count += 1
            if left <= 0:
                break
    return rows[:count]
