"""The battery's step: what a constant net power does to the charge over some time.

Replay, weather years, first outages and sample paths all move the battery by `step` alone. A step
is made of *phases*, each of which ends where the charge meets an end of the battery, a band or a
level of the backup. With none of those, and no leak, there are at most two, in closed form.
"""

import math
from typing import NamedTuple

from lolpkit.model.battery import Extras, Store
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled

_SERIES = 0.01  # below this leak in a phase, a series is quicker than exp, and does not cancel


class Status(NamedTuple):
    charge: float
    in_outage: bool = False
    is_running: bool = False  # the backup


class Move(NamedTuple):
    """Energies are at the terminals, apart from the charge and what is drawn."""

    status: Status  # at the end
    time: float
    charge_time: float  # the integral of the charge
    outage: float  # the time in which load is lost
    outages: float  # how many began
    wait: float  # the time before any load is lost, or all of it
    lost_load: float
    curtailment: float
    drawn: float  # from the store, to serve the load
    running: float  # the backup's time, energy and starts
    backup: float
    starts: float


@compiled
def step(store: Store, net: float, state: int, status: Status, duration: float) -> Move:
    """``state`` is the chain's, and matters only for bands."""
    return _step(store, store.extras, net, state, status, duration)


@compiled
def _step(
    store: Store, extras: Extras | None, net: float, state: int, status: Status, duration: float
) -> Move:
    if extras is not None:
        return _by_phases(store, extras, net, state, status, duration)
    rate, spilled, shed = flows(store, net)
    free = status.charge + rate * duration
    after = min(max(free, 0.0), store.height)
    moving = duration if after == free else min((after - status.charge) / rate, duration)
    stuck = duration - moving
    outage = duration if shed > 0 else stuck if rate < 0 else 0.0
    return Move(
        Status(after, outage > 0, False),
        duration,
        moving * (status.charge + after) / 2 + stuck * after,
        outage,
        1.0 if outage > 0 and (outage < duration or not status.in_outage) else 0.0,
        duration - outage,
        shed * moving + max(-net, 0.0) * stuck,
        spilled * moving + max(net, 0.0) * stuck,
        max(status.charge - after, 0.0),
        0.0,
        0.0,
        0.0,
    )


@compiled
def flows(store: Store, net: float) -> tuple[float, float, float]:
    """The rate of charge before any leak, and the power beyond the limits: spilled and shed."""
    surplus, deficit = max(net, 0.0), max(-net, 0.0)
    taken, given = min(surplus, store.charge_limit), min(deficit, store.discharge_limit)
    rate = taken * store.charge_efficiency - given / store.discharge_efficiency
    return rate, surplus - taken, deficit - given


@compiled
def decay_means(x: float) -> tuple[float, float]:
    """The mean of exp(−x·t) for t from 0 to 1, and the mean of its integral."""
    if x < _SERIES:
        second = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x / 5040))))
        return 1 - x * second, second
    first = -math.expm1(-x) / x
    return first, (1 - first) / x


@compiled
def _around(
    bands: Floats | None, net: float, state: int, level: float
) -> tuple[float, float, float, float]:
    """The net power just below a level and just above, and the next edges below and above."""
    below, above, low, high = net, net, 0.0, math.inf
    if bands is not None:
        for band in bands:
            if band[0] < level:
                below, low = band[1 + state], band[0]
            if band[0] <= level:
                above = band[1 + state]
            else:
                high = min(high, band[0])
    return below, above, low, high


@compiled
def phase(
    store: Store, extras: Extras, net: float, state: int, status: Status, longest: float
) -> Move:
    level, self_discharge, has_levels = status.charge, extras.self_discharge, extras.start >= 0
    is_on = has_levels and (level <= extras.start or (status.is_running and level < extras.stop))
    net_below, net_above, low, high = _around(extras.bands, net, state, level)
    low = max(low, 0.0 if is_on else extras.start)
    high = min(high, extras.stop if is_on else store.height)
    added = extras.backup if is_on else 0.0

    rate, spilled, shed = flows(store, net_above + added)
    beyond_limit = spilled
    speed, goal = rate - self_discharge * level, high
    if speed <= 0 or level >= high:
        rate, spilled, shed = flows(store, net_below + added)
        speed, goal = rate - self_discharge * level, low
        if speed >= 0 or level <= low:  # it rests; between two bands, nothing is then lost
            spilled = (
                spilled + speed / store.charge_efficiency if level >= store.height else beyond_limit
            )
            shed = max(-net_below - added, 0.0) if level <= 0 else 0.0
            rate = speed = 0.0

    time = longest
    first, second = decay_means(self_discharge * time)
    after = level + speed * time * first
    if speed and (after >= goal if speed > 0 else after <= goal):
        after, share = goal, min(self_discharge * (goal - level) / speed, 1.0)
        time = min(
            (goal - level) / speed * (-math.log1p(-share) / share if share else 1.0), longest
        )
        second = decay_means(self_discharge * time)[1]
    covered = 0.0 if has_levels else min(shed, extras.backup)
    is_out, is_running = shed > covered, is_on or covered > 0
    return Move(
        Status(after, is_out, is_running),
        time,
        (level + speed * time * second) * time,
        time if is_out else 0.0,
        1.0 if is_out and not status.in_outage else 0.0,
        0.0 if is_out else time,
        (shed - covered) * time,
        spilled * time,
        max(-rate, 0.0) * time,
        time if is_running else 0.0,
        (added + covered) * time,
        1.0 if is_running and not status.is_running else 0.0,
    )


@compiled
def _by_phases(
    store: Store, extras: Extras, net: float, state: int, status: Status, duration: float
) -> Move:
    """A backup may start and stop many times. Its whole cycles are alike, and are added at once."""
    total = phase(store, extras, net, state, status, duration)
    cycle, left = total, duration - total.time
    is_cycling = False
    while left > 0:
        move = phase(store, extras, net, state, total.status, left)
        total, left = _followed_by(total, move, 1.0), left - move.time
        cycle = _followed_by(cycle, move, 1.0) if is_cycling else cycle
        if move.status.is_running and move.status.charge == extras.stop:
            if is_cycling and left > cycle.time:
                rest = left % cycle.time
                total, left = _followed_by(total, cycle, (left - rest) / cycle.time), rest
            cycle, is_cycling = _empty_move(move.status), True
    return total


@compiled
def _empty_move(status: Status) -> Move:
    return Move(status, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@compiled
def _followed_by(first: Move, second: Move, times: float) -> Move:
    return Move(
        second.status,
        first.time + times * second.time,
        first.charge_time + times * second.charge_time,
        first.outage + times * second.outage,
        first.outages + times * second.outages,
        first.wait if first.outage > 0 else first.time + times * second.wait,
        first.lost_load + times * second.lost_load,
        first.curtailment + times * second.curtailment,
        first.drawn + times * second.drawn,
        first.running + times * second.running,
        first.backup + times * second.backup,
        first.starts + times * second.starts,
    )
