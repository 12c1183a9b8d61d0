"""The size for a target, with proven digits: floats find it, and balls refine and prove it.

The search works on the *excess* of the metric over the target, as a function of the *height*, which
is the usable part of the capacity. The proof is a certain change in its sign.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

from flint import arb

from lolpkit.balls import layered
from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.enclosure import Enclosure, refine_one
from lolpkit.balls.ladder import Progress, Slab
from lolpkit.balls.precision import NeedsPrecision, at_rising_precision, rational, to_flint
from lolpkit.balls.ranges import over_intervals
from lolpkit.balls.steady import exact_limit, limit_within
from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.model.metrics import floor_cause, unreachable
from lolpkit.numeric.stationary import sizing
from lolpkit.support import scalars
from lolpkit.support.bisection import bracket
from lolpkit.support.errors import AccuracyError, InputError, LolpkitError
from lolpkit.support.irrational import TrueValue, true_value
from lolpkit.support.scalars import Number

_NEAR = Fraction(1, 2**30)  # A size in floats is right to far less than this share.

Point: TypeAlias = tuple[Fraction, arb]  # This is a height and the excess there.


@over_intervals()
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
    [given] = (x for x in (lolp, lost_load_rate, lole, backup_hours) if x is not None)
    if extras_of(model):
        scalars.check_provable(given, "with a backup or bands, the target")
        return _layered_size(model, name, target, digits, progress)
    goal = target
    if scalars.is_approximated(given) and not scalars.is_timedelta(given):
        near = scalars.rational(given, name)  # The target is a known multiple of what was given.
        goal = true_value(given, near) * (target / near)
    first = BoundarySolver.of(model, digits, progress)
    ends = at_rising_precision(lambda: _guess(first.sharpened(), model, name, target), 64, 256)

    def compute(bits: int) -> arb:
        return _Search(first.sharpened(), name, goal).height(ends, bits) / rational(first.usable)

    return refine_one(compute, digits, first.guard_bits(ends[1]) + 16 if ends else 192)


def _guess(
    solver: BoundarySolver, model: FluidModel, name: str, target: Fraction
) -> tuple[Fraction, Fraction] | None:
    """Return heights that are probably just below and above the size, or None if there is no guess.

    At zero drift the size may be far beyond floats. The part of the metric that falls is then
    nearly in inverse proportion to the height.
    """
    if solver.is_static:
        return None
    with suppress(LolpkitError):
        return near if (near := _near(model, name, target))[0] else None
    if solver.drift != 0:
        return None
    functional, far = solver.functional(name), solver.thin_height * 2**64
    rest = to_flint(target) - to_flint(functional.fixed)
    if not rest > 0:
        return None
    factor = solver.passing(solver.slab(far), functional.per_flux) / rest
    height = far * scalars.rational(factor.mid(), "size")
    return (height * (1 - _NEAR), height * (1 + _NEAR)) if height > far else None


class _Search:
    """One attempt, at the present precision, to prove the height at which a metric meets a goal."""

    def __init__(self, solver: BoundarySolver, name: str, goal: TrueValue) -> None:
        self.solver, self.name, self.goal = solver, name, goal
        self.functional, self.target = solver.functional(name), to_flint(goal)

    def height(self, guess: tuple[Fraction, Fraction] | None, bits: int) -> arb:
        """Return a ball around the height, or raise if the goal is proved to be out of reach."""
        solver, unaided = self.solver, self.functional.without_battery
        if to_flint(unaided) <= self.target:
            return arb(0)
        floor = unaided if solver.is_static else exact_limit(solver, self.functional)
        if floor is not None and to_flint(floor) >= self.target:
            raise self._unreachable(arb(to_flint(floor)))
        if solver.is_static or not to_flint(unaided) > self.target:
            raise NeedsPrecision
        base = solver.slab(guess[0]) if guess else None

        def falling(height: Fraction) -> arb:
            is_above = base is not None and height >= base.height
            return self._excess(
                solver.above(base, height) if base and is_above else solver.slab(height)
            )

        ends = [(height, falling(height)) for height in guess or ()]
        low, high = ends if ends and ends[0][1] > 0 > ends[1][1] else self._bracket(floor is None)
        return _root(falling, low, high, bits + 4)

    def _excess(self, slab: Slab) -> arb:
        """Return how far the metric is above the target, on a scale that is nearly linear."""
        return self._measure(self.solver.read(self.functional, slab))

    def _measure(self, metric: arb) -> arb:
        """Return ln(metric/target), or at zero drift 1 − target/metric."""
        return 1 - self.target / metric if self.solver.drift == 0 else (metric / self.target).log()

    def _unreachable(self, floor: arb) -> Exception:
        """Return the error for a goal that is below this floor."""
        near, cause = scalars.rational(self.goal, self.name), floor_cause(self.solver.drift < 0)
        return unreachable(self.name, near, float(floor.log()), cause)

    def _points(self, is_floor_unknown: bool) -> Iterator[Point]:
        """Yield the point for no battery and for each rung, until the floor is proved too high."""
        yield Fraction(0), self._measure(arb(to_flint(self.functional.without_battery)))
        for slab in self.solver.rungs():
            yield slab.height, self._excess(slab)
            if is_floor_unknown:
                limit = limit_within(self.solver, self.functional, slab)
                if limit > self.target and limit.rel_accuracy_bits() > 50:
                    raise self._unreachable(limit)

    def _bracket(self, is_floor_unknown: bool) -> tuple[Point, Point]:
        """Return a point that misses the target and a higher one that is proved to meet it."""
        earlier, high = bracket(lambda point: point[1] < 0, self._points(is_floor_unknown))
        assert high is not None  # The rungs end only by raising an exception.
        return next((point for point in reversed(earlier) if point[1] > 0), earlier[0]), high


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
