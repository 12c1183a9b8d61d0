"""The long-run metrics at one capacity, with proven digits."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from lolpkit.balls import layered
from lolpkit.balls.boundary import BoundarySolver, LinearFunctional
from lolpkit.balls.enclosure import Enclosure, refine
from lolpkit.balls.inputs import read_nameplate
from lolpkit.balls.ladder import Progress, Slab
from lolpkit.balls.precision import to_flint
from lolpkit.balls.ranges import check_frequency, over_intervals
from lolpkit.model.fluid import FluidModel, extras_of
from lolpkit.model.metrics import BACKUP_NAMES, NAMES
from lolpkit.support.scalars import Number


@over_intervals()
def lolp(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """Return the loss-of-load probability, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        The long-run share of time in which some load is not served.

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.lolp : LOLP in floats, which is quicker and takes larger models.
    solve : All the long-run metrics with proven digits.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.lolp(lk.two_state(a=1, b=1, g=3, d=1), "1e6", digits=20))
    1.4354510349731017947e-217148
    """
    return _metrics(["lolp"], model, capacity, digits, progress)[0]


@over_intervals()
def lost_load_rate(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """Return the mean power not served, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        A power, in the model's unit.

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.lost_load_rate(lk.two_state(a=1, b=1, g=4, d=2), 8, digits=5))
    0.20000
    """
    return _metrics(["lost_load_rate"], model, capacity, digits, progress)[0]


@over_intervals()
def curtailment_rate(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """Return the mean surplus power that the battery cannot take, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        A power, in the model's unit.

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.curtailment_rate(lk.two_state(a=1, b=1, g=3, d=1), "inf", digits=5))
    0.50000
    """
    return _metrics(["curtailment_rate"], model, capacity, digits, progress)[0]


@over_intervals(check_frequency)
def outage_frequency(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """Return the mean number of outages that begin in a unit of time, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        Outages per unit of the model's time.

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.outage_frequency(lk.two_state(a=2, b=2, g=2, d=1), 2, digits=5))
    0.20000
    """
    return _metrics(["outage_frequency"], model, capacity, digits, progress)[0]


@over_intervals(check_frequency)
def solve(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> dict[str, Enclosure]:
    """Return all the long-run metrics with proven digits, for the cost of one.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy: in the model's units of power times time, or as "2kWh".
        It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    dict of Enclosure
        Under "lolp", "lost_load_rate", "curtailment_rate" and "outage_frequency". With a backup,
        also under "backup_share", "backup_rate" and "backup_starts".

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.solve : The metrics in floats, with the distribution of the charge.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.solve(lk.two_state(a=1, b=1, g=2, d=1), 4, digits=5)["lolp"])
    0.10000
    """
    names = NAMES + BACKUP_NAMES if getattr(model, "backup", None) else NAMES
    return dict(zip(names, _metrics(names, model, capacity, digits, progress), strict=True))


def lolp_floor(model: FluidModel, digits: int = 50, *, progress: Progress = None) -> Enclosure:
    """Return the LOLP that ever larger batteries approach, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        A share of time.

    Raises
    ------
    InputError
        If the model has over 300 states, or too many digits are asked for its size.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.lolp_floor : The floor in floats.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.lolp_floor(lk.two_state(a=1, b=1, g=3, d=2), digits=5))
    0.25000
    """
    return lolp(model, "inf", digits, progress=progress)


def _metrics(
    names: Sequence[str], model: FluidModel, capacity: Number, digits: int, progress: Progress
) -> list[Enclosure]:
    """Return an enclosure of each named metric at this capacity."""
    nameplate = read_nameplate(capacity, model)
    if extras_of(model):
        height = nameplate and nameplate * model.battery.usable
        return layered.enclosures(names, model, height, digits, progress)
    first = BoundarySolver.of(model, digits, progress)
    is_idle = nameplate == 0 or first.is_static
    height = None if is_idle or nameplate is None else nameplate * first.usable

    def compute(bits: int) -> list[arb]:
        solver = first.sharpened()
        functionals = map(solver.functional, names)
        if is_idle:
            return [arb(to_flint(functional.without_battery)) for functional in functionals]
        if height is None:
            return [_limit(solver, functional, bits) for functional in functionals]
        slab = solver.slab(height)
        return [solver.read(functional, slab) for functional in functionals]

    return refine(compute, digits, guard=128 if height is None else first.guard_bits(height))


def exact_limit(solver: BoundarySolver, functional: LinearFunctional) -> Fraction | arb | None:
    """Return the metric at infinite capacity if energy balance fixes it, and otherwise None."""
    outflow = solver.drift if functional.at_full else -solver.drift
    if outflow <= 0:
        return functional.fixed
    first, *others = functional.per_flux
    return functional.fixed + outflow * first if all(x == first for x in others) else None


def limit_within(solver: BoundarySolver, functional: LinearFunctional, slab: Slab) -> arb:
    """Return a ball around the metric at infinite capacity, which narrows as the slab thickens.

    The flux that arrives in each state only falls as the battery grows, and by energy balance it
    falls in total by the flux that now passes the other way.
    """
    others = solver.deficit if functional.at_full else solver.surplus
    still_to_go = solver.passing(slab, [Fraction(1)] * len(others), not functional.at_full)
    slack = still_to_go * max(abs(arb(to_flint(x))).upper() for x in functional.per_flux)
    return solver.read(functional, slab) + arb(0, slack.upper())


def _limit(solver: BoundarySolver, functional: LinearFunctional, bits: int) -> arb:
    """Return a ball, right to these bits, around the metric at infinite capacity."""
    if (exact := exact_limit(solver, functional)) is not None:
        return arb(to_flint(exact))
    balls = (limit_within(solver, functional, slab) for slab in solver.rungs())
    return next(ball for ball in balls if ball.rel_accuracy_bits() >= bits)
