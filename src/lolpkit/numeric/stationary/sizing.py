"""Find the least capacity at which a metric meets a target.

The searches work on the *excess*, ln(metric/target), which is positive where the target is missed.
A *height* is the usable part of a capacity, and a metric's *floor* is its limit as that grows.
"""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from lolpkit.model.battery import Storage
from lolpkit.model.fluid import FluidModel, check_model, extras_of, shifted
from lolpkit.model.metrics import floor_cause, unreachable
from lolpkit.numeric.slabs.scaled import LARGEST
from lolpkit.numeric.slabs.slab import Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.numeric.stationary.layered.metrics import Layered, LayeredMetrics
from lolpkit.numeric.stationary.steady import log_metric, solve
from lolpkit.support import scalars
from lolpkit.support.bisection import bracket, bracket_by_scaling, bracketed_root
from lolpkit.support.errors import InputError
from lolpkit.support.quantities import Goal, check_backed
from lolpkit.support.scalars import Number
from lolpkit.support.units import read_duration

# The search aims this far under ln(target), relative to it, so rounding cannot leave it above.
_MARGIN = 1e-13

# With this many halvings of the bracket, interpolation needs only two or three more solves.
_BISECTIONS = 5
_NEAREST = 6  # It interpolates through this many points.

# A size with self-discharge is found to this share, since its LOLP has no more than six digits.
_SELF_DISCHARGE_TOLERANCE = 1e-8

# Rounding alone can move a float by this share.
_ROUNDING = 2 * sys.float_info.epsilon

# A cut in demand is found to this share of the deepest deficit, since only a few digits are shown.
_CUT_TOLERANCE = 1e-7


def size(
    model: FluidModel,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    duration: Number | None = None,
    backup_hours: Number | None = None,
    lole: Number | None = None,
) -> float:
    """Return the least capacity at which a model meets a target, such as a limit on LOLP.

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
    lole : number or str, optional
        Another target, instead of `lolp`: the hours a year in which load may be lost, as 2.4 or
        "2.4h". The model's time must have a unit.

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

    See Also
    --------
    assess : The size for measured data, with an interval and a choice of method.
    replay_size : The size that would have met the target over a trace, exactly as it happened.
    size_for_risk : The size that limits the probability of any outage within a horizon.
    precise.size : The same size with proven digits.
    estimate_size : The paper's asymptotic estimate.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.size(lk.two_state(a=1, b=1, g=3, d=1), lolp="1e-1000"), 4)
    4602.3976
    """
    name, target = read_size_target(model, lolp, lost_load_rate, lole, backup_hours)
    return least_capacity(model, name, target, read_duration(duration, model.units))


def read_size_target(
    model: FluidModel,
    lolp: Number | None,
    lost_load_rate: Number | None,
    lole: Number | None,
    backup_hours: Number | None,
) -> tuple[str, Fraction]:
    """Return the name of the metric that the one given target limits, and the most it may be.

    Raise `InputError` unless exactly one target is given and has a meaning for this model.
    """
    check_model(model, takes_extras=True)
    goal = Goal(lolp, lost_load_rate, lole, backup_hours=backup_hours)
    if sum(value is not None for value in goal) != 1:
        raise InputError("give exactly one target: lolp, lost_load_rate, lole or backup_hours")
    if lole is not None and model.units.time is None:
        raise InputError(
            "lole: hours a year need a model whose time has a unit; "
            'give the model units=Units(time="h"), or give lolp'
        )
    target = goal.read(model.units, None)
    check_backed(target, model.backup)
    return target.name, Fraction(target.value)


def least_capacity(
    model: FluidModel, name: str, target: Fraction, hours: float | None = None
) -> float:
    """Return the least capacity at which the named metric is at most the target.

    If ``hours`` is given, the battery's power is limited to its capacity over that time.
    """
    if extras_of(model):
        return _layered_size(model, name, target, Storage(model.battery, hours, model.backup))
    capacity = _size(model, name, target)
    if hours is None or not capacity:
        return capacity

    @cache
    def excess(capacity: float) -> float:
        limited = model.with_battery(Storage(model.battery, hours).battery_at(capacity))
        return getattr(solve(limited, capacity), f"log_{name}") - scalars.log(target)

    if excess(capacity) <= 0 and capacity / hours >= abs(model.rates).max():
        return capacity  # The power limit never binds.
    low, high = bracket_by_scaling(lambda x: excess(x) <= 0, capacity, 2)
    return bracketed_root(excess, high, low, _MARGIN)


def _size(model: FluidModel, name: str, target: Fraction) -> float:
    """Return the least capacity that meets the target with no backup, bands or self-discharge."""
    solver = BoundarySolver(model)
    functional = solver.functional(name)
    goal = scalars.log(target)
    margin = _MARGIN * max(1.0, abs(goal))

    without_battery = functional.of(solver.stationary(solver.deficit))
    if without_battery.log <= goal + _ROUNDING * max(1.0, abs(goal)):
        return 0.0
    if solver.is_static:
        raise unreachable(name, target, without_battery.log, floor_cause(True))
    if functional.fixed.log >= goal - 2 * margin and solver.rounded.drift >= 0:
        raise unreachable(name, target, functional.fixed.log, floor_cause(False))

    # This maps each height that has been tried to ln(metric), less the value that is aimed at.
    excess = {0.0: without_battery.log - goal + margin}

    def measure(*slabs: Slab) -> float:
        height = sum(slab.height for slab in slabs)
        excess[height] = functional.of(solver.empty(*slabs)).log - goal + margin
        return excess[height]

    # Double the height until the target is met, then bisect with the slabs met on the way.
    is_falling = solver.rounded.drift < 0
    start = solver.thin_height if is_falling else solver.height_below_size(excess[0.0])
    rungs = solver.rungs_to_floor(start)
    too_thin, enough = bracket(lambda slab: measure(slab) <= 0, rungs, keep=_BISECTIONS + 1)
    if enough is None:
        floor = functional.of(solver.empty(too_thin[-1]))
        raise unreachable(name, target, floor.log, floor_cause(True))
    bisect_with_rungs(solver, too_thin, measure, 0.0)
    return _polish(excess, lambda height: measure(*solver.halves(height)), margin) / solver.usable


def _layered_size(model: FluidModel, name: str, target: Fraction, storage: Storage) -> float:
    """Return the capacity that meets the target with a backup, bands or self-discharge.

    The search starts from a small battery, since a metric need not fall as the capacity grows.
    """
    layered, usable, goal = Layered(model), float(model.battery.usable), scalars.log(target)

    @cache
    def excess(capacity: float) -> float:
        battery = storage.battery_at(capacity)
        layers = layered if battery == model.battery else Layered(model.with_battery(battery))
        return LayeredMetrics(layers, capacity * usable)(name).log - goal

    if excess(0.0) <= 0:
        return 0.0
    limit = model.battery.discharge_limit or storage.duration
    growth = 2 if storage.has_levels or (model.bands and limit) else 4
    start, least = layered.thin_height / usable, excess(0.0)
    unlimited = (storage.duration or 0) * layered.fastest

    def meets(capacity: float) -> bool:
        nonlocal least
        if excess(capacity) <= 0:
            return True
        least = min(least, excess(capacity))
        is_ample = capacity >= start and capacity > max(layered.thick_height / usable, unlimited)
        if is_ample and excess(math.inf) >= 0:
            lowest = model if name == "backup_share" else layered.layers[0].plant
            cause = floor_cause(lowest.rounded.drift < 0, model.battery)
            floor = min(least, excess(math.inf)) + goal
            raise unreachable(name, target, floor, cause, 4 if layered.self_discharge else 6)
        return False

    low, high = bracket_by_scaling(meets, start, growth)
    tolerance = _SELF_DISCHARGE_TOLERANCE if layered.self_discharge else _MARGIN
    return bracketed_root(excess, high, low, tolerance)


def bisect_with_rungs(
    solver: BoundarySolver, rungs: Sequence[Slab], measure: Callable[[Slab], float], goal: float
) -> None:
    """Call ``measure`` on slabs that close in on the height at which it falls to ``goal``.

    That height must lie between the last rung and its double. Each thinner rung halves the gap.
    """
    if rungs:
        too_small, *thinner = reversed(rungs)
        for rung in thinner:
            slab = solver.stack(too_small, rung)
            if measure(slab) > goal:
                too_small = slab


def demand_excess(
    model: FluidModel,
    lolp: Number | None = None,
    *,
    lost_load_rate: Number | None = None,
    backup_hours: Number | None = None,
    lole: Number | None = None,
) -> float:
    """Return how far demand must fall for some capacity to meet the target, rounded up a little."""
    from scipy.optimize import brentq  # This is slow to import.

    name, target = read_size_target(model, lolp, lost_load_rate, lole, backup_hours)
    rates = (model.bands[-1][1] if model.bands else model.rates).astype(float)

    def gap(cut: float) -> float:
        state = solve(shifted(model, cut), math.inf)
        return math.exp(log_metric(state, name)) - max(float(target), 1 / LARGEST)

    if gap(0.0) < 0:
        return 0.0
    tolerance = -_CUT_TOLERANCE * rates.min()
    return float(brentq(gap, 0.0, -rates.min(), xtol=tolerance) + 2 * tolerance)


def _polish(known: dict[float, float], measure: Callable[[float], float], margin: float) -> float:
    """Return a point at which a falling function is within ``margin`` of zero, or else just below.

    ``known`` maps points on both sides of the zero to their values. ``measure`` evaluates the
    function, and must add each value to ``known``.
    """
    while True:
        low = max(x for x, y in known.items() if y > 0)
        high = min(x for x, y in known.items() if y <= 0)
        guess = _inverse_interpolation(known)
        if not low < guess < high:
            guess = low + (high - low) / 2
        if not low < guess < high:  # The two ends are neighbouring floats.
            nudge = _ROUNDING
            while measure(high) > 0.9 * margin:
                high, nudge = high * (1 + nudge), 4 * nudge
            return high
        if abs(measure(guess)) < 0.9 * margin:
            return guess


def _inverse_interpolation(known: dict[float, float]) -> float:
    """Return x at y = 0 on the polynomial x(y) through the known points {x: y} nearest to y = 0."""
    inverse = {y: x for x, y in known.items()}
    points = [(y, inverse[y]) for y in sorted(inverse, key=abs)[:_NEAREST]]
    origin = points[0][1]
    return origin + sum(
        (x - origin) * math.prod(other / (other - y) for other, _ in points if other != y)
        for y, x in points
    )
