"""The proven size for a target."""

import math
from collections.abc import Callable
from fractions import Fraction

from flint import arb

from lolpkit import scalars
from lolpkit.errors import InputError
from lolpkit.model.fluid import FluidModel, check_model, extras_of
from lolpkit.model.metrics import floor_cause, unreachable
from lolpkit.precise import layered
from lolpkit.precise.boundary import Medium
from lolpkit.precise.enclosure import Enclosure, NeedsPrecision, known, rational, refine_one
from lolpkit.precise.ladder import Progress
from lolpkit.precise.steady import exact_limit, limit_within
from lolpkit.quantities import read_target
from lolpkit.scalars import Number

_OCTAVES = range(-30, 60)  # of capacity, about the energy that the fastest state moves in a stay


def size(
    model: FluidModel,
    lolp: Number | None = None,
    digits: int = 50,
    *,
    lost_load_rate: Number | None = None,
    progress: Progress = None,
) -> Enclosure:
    """The least capacity that meets a target, with proven digits.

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

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.size(lk.two_state(a=1, b=1, g=3, d=1), lolp="1e-1000", digits=25))
    4602.397597265851586798314
    """
    check_model(model, takes_extras=True)
    name, value, _ = read_target(lolp, lost_load_rate, model.units)
    target = Fraction(value)
    if extras_of(model):
        return _layered_size(model, name, target, digits, progress)
    medium = Medium(model, digits, progress)
    gauge = medium.gauge(name)
    if gauge.unaided <= target:
        return known(0, digits)
    floor = gauge.unaided if medium.is_static else exact_limit(medium, gauge)
    if floor is not None and floor >= target:
        raise unreachable(name, target, scalars.log(floor), floor_cause(medium.drift < 0))

    def compute(bits: int) -> arb:
        goal = arb(rational(target))
        low = Fraction(0), (rational(gauge.unaided) / goal).log()
        for slab in medium.ladder():
            high = slab.height, (medium.read(gauge, slab) / goal).log()
            if high[1] < 0:
                break
            if high[1] > 0:
                low = high
            limit = limit_within(medium, gauge, slab) if floor is None else arb(0)
            if limit > goal and limit.rel_accuracy_bits() > 50:
                raise unreachable(name, target, float(limit.log()), floor_cause(True))

        def excess(height: Fraction) -> arb:
            return (medium.read(gauge, medium.slab(height)) / goal).log()

        return _root(excess, low, high, bits + 4) / rational(medium.usable)

    return refine_one(compute, digits, guard=192)


def _layered_size(
    model: FluidModel, name: str, target: Fraction, digits: int, progress: Progress
) -> Enclosure:
    """The first crossing of the target, as the capacity is doubled from far below any scale."""
    layered.check_layered(model, digits)
    jumps = model.rounded.jumps.sum(axis=1).max() or 1.0
    unit = Fraction(2) ** math.frexp((abs(model.rates).max() or 1) / jumps)[1]

    def excess(height: Fraction) -> arb:
        return layered.balls([name], model, height, progress)[0] / rational(target)

    def compute(bits: int) -> arb:
        low = None
        for height in (unit * Fraction(2) ** k for k in _OCTAVES):
            if (ratio := excess(height)) < 1:
                break
            low = height, ratio.log()
        if low is None or low[0] == height:
            raise InputError(
                f"{name}: the target is met by {'any' if low is None else 'no'} capacity that was "
                "tried; with a backup or bands, no more than that can be proven"
            )
        root = _root(lambda x: excess(x).log(), low, (height, ratio.log()), bits + 4)
        return root / rational(model.battery.usable)

    return refine_one(compute, digits, guard=192)


def _root(
    falling: Callable[[Fraction], arb],
    old: tuple[Fraction, arb],
    new: tuple[Fraction, arb],
    bits: int,
) -> arb:
    """Close in by the Pegasus method, then prove a change of sign around the result."""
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
