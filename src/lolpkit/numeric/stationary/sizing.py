"""The least capacity that meets a target."""

import math
import sys
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from lolpkit.model.battery import Storage
from lolpkit.model.fluid import FluidModel, check_model, extras_of, shifted
from lolpkit.model.metrics import floor_cause, unreachable
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import Medium
from lolpkit.numeric.stationary.layered.figures import Figures, Layered
from lolpkit.numeric.stationary.steady import log_metric, solve
from lolpkit.support import scalars
from lolpkit.support.quantities import check_backed, read_target
from lolpkit.support.scalars import Number
from lolpkit.support.units import read_duration

# The search aims this far under ln(target), relative to it, so rounding cannot leave it above.
_MARGIN = 1e-13

# With this many halvings of the bracket, interpolation needs only two or three more solves.
_BISECTIONS = 5
_NEAREST = 6  # the points that it interpolates

# A size with a leak is found to this share, since its LOLP has no more than six digits.
_LEAK_TOLERANCE = 1e-8

# How far rounding alone can move a float, relatively.
_ROUNDING = 2 * sys.float_info.epsilon

# A cut in demand is found to this share of the deepest deficit; it is shown to a few figures.
_CUT_TOLERANCE = 1e-7


def size(
    model: FluidModel,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    duration: Number | None = None,
    backup_hours: Number | None = None,
) -> float:
    """The least capacity at which LOLP, or the mean power not served, is at most a target.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    lolp : number or str, optional
        The target, as a share of time: 1e-3, "0.1%", or below 1e-308 text such as "1e-400".
    lost_load_rate : number or str, optional
        A target for the mean power not served, instead of `lolp`: in the model's unit of power,
        or as "5kW".
    duration : number or str, optional
        Limit the battery's power to its capacity over this time, given in the model's unit or as
        text such as "4h".
    backup_hours : number or str, optional
        Another target, instead of `lolp`: the hours a year for which the backup may run.

    Returns
    -------
    float
        The nameplate energy, in the model's unit of power times its unit of time. With a backup
        that has levels, or with bands and a discharge limit, a larger battery can do worse. The
        size is then the first that meets the target as the capacity is doubled, made exact.

    Raises
    ------
    InputError
        Unless exactly one valid target is given.
    UnreachableTargetError
        If no capacity meets the target.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.size(lk.two_state(a=1, b=1, g=3, d=1), lolp="1e-1000"), 4)
    4602.3976
    """
    check_model(model, takes_extras=True)
    asked = read_target(lolp, lost_load_rate, model.units, backup_hours=backup_hours)
    check_backed(asked, model.backup)
    name, target, hours = asked.name, Fraction(asked.value), read_duration(duration, model.units)
    if extras_of(model):
        return _layered_size(model, name, target, Storage(model.battery, hours, model.backup))
    capacity = _size(model, name, target)
    if hours is None or not capacity:
        return capacity

    def excess(capacity: float) -> float:
        limited = model.with_battery(Storage(model.battery, hours).battery_at(capacity))
        return getattr(solve(limited, capacity), f"log_{name}") - scalars.log(target)

    if excess(capacity) <= 0 and capacity / hours >= abs(model.rates).max():
        return capacity  # the limit never binds
    low = high = capacity
    while excess(high) > 0:
        low, high = high, 2 * high
    while excess(low) <= 0:
        low, high = low / 2, low
    return edge(excess, high, low)


def edge(
    excess: Callable[[float], float], meets: float, misses: float, tolerance: float = _MARGIN
) -> float:
    """The last point from ``meets`` towards ``misses`` at which a monotone excess is at most 0.

    It may jump there, as LOLP does when a state turns into a deficit.
    """
    from scipy.optimize import brentq  # slow to import

    def tracked(x: float) -> float:
        nonlocal meets
        if (value := excess(x)) <= 0 and abs(x - misses) < abs(meets - misses):
            meets = x
        return max(value, -LARGEST)

    brentq(
        tracked, meets, misses, xtol=tolerance * abs(meets - misses), rtol=tolerance, maxiter=500
    )
    return float(meets)


def _size(model: FluidModel, name: str, target: Fraction) -> float:
    medium = Medium(model)
    metric = medium.gauge(name)
    goal = scalars.log(target)
    margin = _MARGIN * max(1.0, abs(goal))

    without_battery = metric.of(medium.stationary(medium.deficit))
    if without_battery.log <= goal + _ROUNDING * max(1.0, abs(goal)):
        return 0.0
    if medium.is_static:
        raise unreachable(name, target, without_battery.log, floor_cause(True))
    if metric.fixed.log >= goal - 2 * margin and medium.rounded.drift >= 0:
        raise unreachable(name, target, metric.fixed.log, floor_cause(False))

    excess = {0.0: without_battery.log - goal + margin}  # by height: ln(metric) less the aim

    def measure(*slabs: Slab) -> float:
        height = sum(slab.height for slab in slabs)
        excess[height] = metric.of(medium.empty(*slabs)).log - goal + margin
        return excess[height]

    # Double the height until the target is met, then bisect with the slabs met on the way.
    rungs: deque[Slab] = deque(maxlen=_BISECTIONS + 1)
    start = medium.thin_height if medium.rounded.drift < 0 else medium.too_small(excess[0.0])
    for slab in medium.ladder(start):
        if measure(slab) <= 0:
            break
        if medium.rounded.drift < 0 and rungs and medium.has_settled(rungs[-1], slab):
            floor = metric.of(medium.empty(medium.stack(slab, slab)))
            if floor.log - goal + margin > 0:
                raise unreachable(name, target, floor.log, floor_cause(True))
        rungs.append(slab)
    bisect(medium, rungs, measure, 0.0)
    return _polish(excess, lambda height: measure(*medium.halves(height)), margin) / medium.usable


def _layered_size(model: FluidModel, name: str, target: Fraction, storage: Storage) -> float:
    """From below, since a figure need not fall as the capacity grows."""
    layered, usable, goal = Layered(model), float(model.battery.usable), scalars.log(target)

    @cache
    def excess(capacity: float) -> float:
        battery = storage.battery_at(capacity)
        layers = layered if battery == model.battery else Layered(model.with_battery(battery))
        return Figures(layers, capacity * usable)(name).log - goal

    if excess(0.0) <= 0:
        return 0.0
    limit = model.battery.discharge_limit or storage.duration
    growth = 2 if storage.has_levels or (model.bands and limit) else 4
    high, least = layered.thin_height / usable, excess(0.0)
    unlimited = (storage.duration or 0) * layered.fastest
    while excess(high) > 0:
        least = min(least, excess(high))
        if high > max(layered.thick_height / usable, unlimited) and excess(math.inf) >= 0:
            lowest = model if name == "backup_share" else layered.layers[0].plant
            cause = floor_cause(lowest.rounded.drift < 0, model.battery)
            floor = min(least, excess(math.inf)) + goal
            raise unreachable(name, target, floor, cause, 4 if layered.leak else 6)
        high *= growth
    while excess(high / growth) <= 0:
        high /= growth
    return edge(excess, high, high / growth, _LEAK_TOLERANCE if layered.leak else _MARGIN)


def bisect(
    medium: Medium, rungs: deque[Slab], measure: Callable[[Slab], float], goal: float
) -> None:
    """Measure slabs that close in on the goal, which lies between the last rung and its double."""
    if rungs:
        too_small, *thinner = reversed(rungs)
        for rung in thinner:
            slab = medium.stack(too_small, rung)
            if measure(slab) > goal:
                too_small = slab


def demand_excess(
    model: FluidModel,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    backup_hours: Number | None = None,
) -> float:
    """By how much demand must fall for some capacity to meet the target, rounded up a little."""
    from scipy.optimize import brentq  # slow to import

    name, value, _ = read_target(lolp, lost_load_rate, model.units, backup_hours=backup_hours)
    target = Fraction(value)
    rates = (model.bands[-1][1] if model.bands else model.rates).astype(float)

    def gap(cut: float) -> float:
        state = solve(shifted(model, cut), math.inf)
        return math.exp(log_metric(state, name)) - max(float(target), 1 / LARGEST)

    if gap(0.0) < 0:
        return 0.0
    tolerance = -_CUT_TOLERANCE * rates.min()
    return float(brentq(gap, 0.0, -rates.min(), xtol=tolerance) + 2 * tolerance)


def _polish(known: dict[float, float], measure: Callable[[float], float], margin: float) -> float:
    """The zero of a falling function, given values on both sides that ``measure`` adds to."""
    while True:
        low = max(x for x, y in known.items() if y > 0)
        high = min(x for x, y in known.items() if y <= 0)
        guess = _inverse_interpolation(known)
        if not low < guess < high:
            guess = low + (high - low) / 2
        if not low < guess < high:  # rounding is all that is left
            nudge = _ROUNDING
            while measure(high) > 0.9 * margin:
                high, nudge = high * (1 + nudge), 4 * nudge
            return high
        if abs(measure(guess)) < 0.9 * margin:
            return guess


def _inverse_interpolation(known: dict[float, float]) -> float:
    """Where the polynomial x(y) through the points nearest to y = 0 crosses it."""
    inverse = {y: x for x, y in known.items()}
    points = [(y, inverse[y]) for y in sorted(inverse, key=abs)[:_NEAREST]]
    origin = points[0][1]
    return origin + sum(
        (x - origin) * math.prod(other / (other - y) for other, _ in points if other != y)
        for y, x in points
    )
