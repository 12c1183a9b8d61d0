"""The battery's step: what a constant net power does to the charge over some time.

Replay, weather years, first outages and sample paths all move the battery by `step` alone. A step
is made of *phases*, each of which ends where the charge meets an end of the battery, a band or a
level of the backup. With no bands, backup or self-discharge there are at most two, in closed form.
"""

import math
from typing import NamedTuple

from lolpkit.model.battery import Extras, Store
from lolpkit.model.gth import Floats
from lolpkit.simulate.compiled import compiled

_SERIES = 0.01  # Below this exponent, a series is quicker than exp, and does not cancel.
_COUNTLESS = 1e15  # After so many cycles of a backup in one step, what is left is only rounding.


class Status(NamedTuple):
    """The battery at one moment: its charge, whether load is lost, and whether a backup runs."""

    charge: float
    in_outage: bool = False
    is_running: bool = False


class Move(NamedTuple):
    """The totals over a step or a phase. Energies, other than charge, are at the terminals.

    Attributes
    ----------
    status : Status
        The battery at the end.
    time, charge_time : float
        The time taken, and the integral of the charge over it.
    outage, outages : float
        The time in which load was lost, and the number of outages that began.
    wait : float
        The time before any load was lost, or the whole time if none was.
    lost_load, curtailment : float
        The energy not served, and the surplus energy not stored.
    drawn : float
        The charge that was drawn to serve the load.
    running, backup, starts : float
        The time for which the backup ran, the energy that it gave, and the number of its starts.
    """

    status: Status
    time: float
    charge_time: float
    outage: float
    outages: float
    wait: float
    lost_load: float
    curtailment: float
    drawn: float
    running: float
    backup: float
    starts: float


@compiled
def step(store: Store, net: float, state: int, status: Status, duration: float) -> Move:
    """Return the `Move` of the battery under a constant net power for this duration.

    ``state`` is the chain's, and matters only for bands.
    """
    return _step(store, store.extras, net, state, status, duration)


@compiled
def _step(
    store: Store, extras: Extras | None, net: float, state: int, status: Status, duration: float
) -> Move:
    """Return the `Move` for `step`. Passing ``extras`` apart lets numba drop the unused branch."""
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
    """Return the rate of charge before self-discharge, and the power that is spilled and shed.

    Power is *spilled* above the charge limit, and *shed* above the discharge limit.
    """
    surplus, deficit = max(net, 0.0), max(-net, 0.0)
    taken, given = min(surplus, store.charge_limit), min(deficit, store.discharge_limit)
    rate = taken * store.charge_efficiency - given / store.discharge_efficiency
    return rate, surplus - taken, deficit - given


@compiled
def decay_means(x: float) -> tuple[float, float]:
    """Return the mean of exp(−x·t) for t from 0 to 1, and the mean of its integral from 0 to t."""
    if x < _SERIES:
        second = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x / 5040))))
        return 1 - x * second, second
    first = -math.expm1(-x) / x
    return first, (1 - first) / x


@compiled
def _around(
    bands: Floats | None, net: float, state: int, level: float
) -> tuple[float, float, float, float]:
    """Return the net power just below a level and just above, then the band edges below and above.

    With no such edges, the last two are 0 and infinity.
    """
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
    """Return the `Move` until the charge meets an end, a band or a level of the backup.

    It lasts for the time ``longest`` if none is met sooner.
    """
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
        if speed >= 0 or level <= low:  # The charge rests. Between two bands, no load is then lost.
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
    """Return the `Move` for a whole step, as the sum of its phases.

    A backup may start and stop many times. Its whole cycles are alike, and are added at once.
    """
    total = phase(store, extras, net, state, status, duration)
    cycle, left = total, duration - total.time
    is_cycling = False
    while left > 0:
        move = phase(store, extras, net, state, total.status, left)
        total, left = _followed_by(total, move, 1.0), left - move.time
        cycle = _followed_by(cycle, move, 1.0) if is_cycling else cycle
        if move.status.is_running and move.status.charge == extras.stop:
            if is_cycling and left > cycle.time:
                rest = left % cycle.time if left < _COUNTLESS * cycle.time else 0.0
                total, left = _followed_by(total, cycle, (left - rest) / cycle.time), rest
            cycle, is_cycling = _empty_move(move.status), True
    return total


@compiled
def _empty_move(status: Status) -> Move:
    """Return a `Move` that takes no time and leaves the battery in this status."""
    return Move(status, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@compiled
def _followed_by(first: Move, second: Move, times: float) -> Move:
    """Return the totals of the first move followed by the second, repeated this many times."""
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
