"""The size for a target, with proven digits: floats find it, and balls refine and prove it.

The search works on the *excess*, ln(metric/target), as a function of the *height*, which is the
usable part of the capacity. The proof is a certain change in its sign.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

from flint import arb

from lolpkit.balls import layered
from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.enclosure import Enclosure, NeedsPrecision, known, rational, refine_one
from lolpkit.balls.ladder import Progress, Slab
from lolpkit.balls.steady import exact_limit, limit_within
from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.model.metrics import floor_cause, unreachable
from lolpkit.numeric.stationary import sizing
from lolpkit.support import scalars
from lolpkit.support.bisection import bracket
from lolpkit.support.errors import AccuracyError, InputError, LolpkitError
from lolpkit.support.scalars import Number

_NEAR = Fraction(1, 2**30)  # A size in floats is right to far less than this share.

Point: TypeAlias = tuple[Fraction, arb]  # This is a height and the excess there.


def size(
    model: FluidModel,
    lolp: Number | None = None,
    digits: int = 50,
    *,
    lost_load_rate: Number | None = None,
    lole: Number | None = None,
    backup_hours: Number | None = None,
    progress: Progress = None,
) -> Enclosure:
    """Return the least capacity that meets a target, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    lolp : number or str, optional
        The target, as a share of time: 1e-3, "0.1%", or below 1e-308 text such as "1e-400".
    digits : int, default 50
        How many significant digits to prove.
    lost_load_rate : number or str, optional
        A target for the mean power not served, instead of `lolp`: in the model's unit of power,
        or as "5kW".
    lole : number or str, optional
        Another target, instead of `lolp`: the hours a year in which load may be lost, as 2.4 or
        "2.4h". The model's time must have a unit.
    backup_hours : number or str, optional
        Another target, instead of `lolp`: the hours a year for which the backup may run.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        The nameplate energy. Its upper bound meets the target, and its lower bound does not.

    Raises
    ------
    InputError
        Unless exactly one valid target is given, or if the states or the digits are too many.
    UnreachableTargetError
        If no capacity meets the target.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.size : The size in floats, which is quicker and takes larger models.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.size(lk.two_state(a=1, b=1, g=3, d=1), lolp="1e-1000", digits=25))
    4602.397597265851586798314
    """
    name, target = sizing.read_size_target(model, lolp, lost_load_rate, lole, backup_hours)
    given = {
        "lolp": lolp,
        "lost_load_rate": lost_load_rate,
        "lole": lole,
        "backup_hours": backup_hours,
    }
    for keyword, value in given.items():
        if value is not None:
            scalars.check_provable(value, keyword)
    if extras_of(model):
        return _layered_size(model, name, target, digits, progress)
    solver = BoundarySolver(model, digits, progress)
    functional = solver.functional(name)
    if functional.without_battery <= target:
        return known(0, digits)
    floor = functional.without_battery if solver.is_static else exact_limit(solver, functional)
    if floor is not None and floor >= target:
        raise unreachable(name, target, scalars.log(floor), floor_cause(solver.drift < 0))
    near = None
    with suppress(LolpkitError):  # If floats fail, the search starts from a thin slab.
        near = _near(model, name, target)

    def excess(slab: Slab) -> arb:
        return (solver.read(functional, slab) / rational(target)).log()

    def compute(bits: int) -> arb:
        base = solver.slab(near[0]) if near and near[0] else None

        def falling(height: Fraction) -> arb:
            if base is None or height < base.height:
                return excess(solver.slab(height))
            return excess(solver.above(base, height))

        ends = [(height, falling(height)) for height in near] if near and base else []
        low, high = ends if ends and ends[0][1] > 0 > ends[1][1] else bracket_by_rungs()
        return _root(falling, low, high, bits + 4) / rational(solver.usable)

    def points() -> Iterator[Point]:
        """Yield the point for no battery and for each rung, until the floor is proved too high."""
        goal = arb(rational(target))
        yield Fraction(0), (rational(functional.without_battery) / goal).log()
        for slab in solver.rungs():
            yield slab.height, excess(slab)
            limit = limit_within(solver, functional, slab) if floor is None else arb(0)
            if limit > goal and limit.rel_accuracy_bits() > 50:
                raise unreachable(name, target, float(limit.log()), floor_cause(True))

    def bracket_by_rungs() -> tuple[Point, Point]:
        """Return a point that misses the target and a higher one that is proved to meet it."""
        earlier, high = bracket(lambda point: point[1] < 0, points())
        assert high is not None  # The rungs end only by raising an exception.
        return next((point for point in reversed(earlier) if point[1] > 0), earlier[0]), high

    return refine_one(compute, digits, solver.guard_bits(near[1]) + 16 if near else 192)


def _near(model: FluidModel, name: str, target: Fraction) -> tuple[Fraction, Fraction]:
    """Return heights just below and just above the one that floats find for the target."""
    height = Fraction(sizing.least_capacity(model, name, target)) * model.battery.usable
    return height * (1 - _NEAR), height * (1 + _NEAR)


def _layered_size(
    model: FluidModel, name: str, target: Fraction, digits: int, progress: Progress
) -> Enclosure:
    """Return the enclosure of the size for a model with a backup or bands.

    Its metric may cross the target more than once. The crossing that floats find is the one proved.
    """
    layered.check_layered(model, digits)
    near = _near(model, name, target)
    keyword = "backup_hours" if name == "backup_share" else name
    if not near[0]:
        raise InputError(
            f"{keyword}: floats find that no battery is needed, which cannot be proven here"
        )

    def excess(height: Fraction) -> arb:
        return (layered.balls([name], model, height, progress)[0] / rational(target)).log()

    def compute(bits: int) -> arb:
        low, high = ((x, excess(x)) for x in near)
        if low[1] < 0 or high[1] > 0:
            raise AccuracyError(f"{keyword}: the target is too near the floor for a proven size")
        return _root(excess, low, high, bits + 4) / rational(model.battery.usable)

    return refine_one(compute, digits, guard=192)


def _root(
    falling: Callable[[Fraction], arb],
    old: Point,
    new: Point,
    bits: int,
) -> arb:
    """Return a ball that is proved to hold a zero of ``falling``, of relative radius 2**-bits.

    The Pegasus method closes in from two points on either side (Dowell and Jarratt, 1972, "The
    'Pegasus' method for computing the root of an equation"). Raise `NeedsPrecision` unless the sign
    is certain at both ends of the ball.
    """
    (x0, y0), (x1, y1) = old, new
    for _ in range(200):
        step = (rational(x1 - x0) * y1.mid() / (y0.mid() - y1.mid())).mid()
        mantissa, exponent = (step + rational(x1)).mid().man_exp()
        x = int(mantissa) * Fraction(2) ** int(exponent)
        if abs(x - x1) < x / 2 ** (bits + 2) or (y := falling(x)).contains(0):
            low, high = x - x / 2**bits, x + x / 2**bits
            if falling(low) > 0 > falling(high):
                return arb(rational(low)).union(arb(rational(high)))
            break
        x0, y0 = (x1, y1) if y * y1 < 0 else (x0, y0 * y1.mid() / (y1.mid() + y.mid()))
        x1, y1 = x, y
    raise NeedsPrecision
