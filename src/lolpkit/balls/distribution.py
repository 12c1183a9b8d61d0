"""The proven distribution of the charge, by the method of `lolpkit.numeric.stationary.levels`.

Paths are fed into one face of the battery, at the flux π_i|r_i| in each state that enters there.
The flux that crosses a level in state j, divided by |r_j|, is the probability of that state with
the charge on the far side of the level.
"""

from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.enclosure import Enclosure, refine
from lolpkit.balls.inputs import read_nameplate
from lolpkit.balls.ladder import Progress, Slab, identity, matrix_of
from lolpkit.balls.precision import NeedsPrecision, sign_of, to_flint
from lolpkit.balls.ranges import over_intervals
from lolpkit.model.fluid import FluidModel
from lolpkit.support import scalars
from lolpkit.support.irrational import TrueValue, true_value
from lolpkit.support.scalars import Number


@over_intervals()
def cdf(
    model: FluidModel, capacity: Number, x: Number, digits: int = 50, *, progress: Progress = None
) -> list[Enclosure]:
    """Return the probability of each state with a charge of at most x, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy. It may be 0 or infinite.
    x : number or str
        A level of usable energy, in the unit of the capacity or as text such as "2kWh". At 0, the
        result is the probability of an empty battery in each state.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    list of Enclosure
        The paper's F_i(x), for each state i.

    Raises
    ------
    InputError
        If the capacity is negative, or the model has a backup, bands or over 300 states.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    sf : The probability of a charge above x.
    lolpkit.SteadyState.cdf : The same in floats, for many levels at once.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.precise.cdf(lk.two_state(a=1, b=1, g=2, d=1), capacity=4, x=2, digits=5)
    [<Enclosure 0.30000>, <Enclosure 0.20000>]
    """
    return _distribution(model, capacity, _read_level(x, model), False, digits, progress)


@over_intervals()
def sf(
    model: FluidModel, capacity: Number, x: Number, digits: int = 50, *, progress: Progress = None
) -> list[Enclosure]:
    """Return the probability of each state with a charge above x, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy. It may be 0 or infinite.
    x : number or str
        A level of usable energy, in the unit of the capacity or as text such as "2kWh".
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    list of Enclosure
        One for each state.

    Raises
    ------
    InputError
        If the capacity is negative, or the model has a backup, bands or over 300 states.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    cdf : The probability of a charge of at most x.
    full : The probability of a full battery.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.precise.sf(lk.two_state(a=1, b=1, g=3, d=2), capacity="inf", x=2000, digits=5)
    [<Enclosure 1.2690e-435>, <Enclosure 2.5380e-435>]
    """
    return _distribution(model, capacity, _read_level(x, model), True, digits, progress)


@over_intervals()
def empty(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> list[Enclosure]:
    """Return the probability of each state with an empty battery, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy. It may be 0 or infinite.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    list of Enclosure
        One for each state. It is `cdf` at 0.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.precise.empty(lk.two_state(a=1, b=1, g=2, d=1), capacity=4, digits=5)
    [<Enclosure 0.10000>, <Enclosure 0>]
    """
    return _distribution(model, capacity, Fraction(0), False, digits, progress)


@over_intervals()
def full(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> list[Enclosure]:
    """Return the probability of each state with a full battery, with proven digits.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    capacity : number or str
        The battery's nameplate energy. It may be 0, or infinite for the limit.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    list of Enclosure
        One for each state.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.precise.full(lk.two_state(a=1, b=1, g=2, d=1), capacity=4, digits=5)
    [<Enclosure 0>, <Enclosure 0.10000>]
    """
    return _distribution(model, capacity, Fraction(0), False, digits, progress, upside_down=True)


def _read_level(x: Number, model: FluidModel) -> TrueValue | None:
    """Return the true value of a level of charge, or None if it is infinite."""
    if scalars.is_infinite(x):
        return None
    number = model.units.read_energy(x, "x") if isinstance(x, str) else x
    return true_value(x, scalars.rational(number, "x"))


def _distribution(
    model: FluidModel,
    capacity: Number,
    level: TrueValue | None,
    is_tail: bool,
    digits: int,
    progress: Progress,
    upside_down: bool = False,
) -> list[Enclosure]:
    """Return P(charge ≤ level) by state, or P(charge > level) if ``is_tail``.

    If ``upside_down``, the level is measured down from full.
    """
    nameplate, first = read_nameplate(capacity, model), BoundarySolver.of(model, digits, progress)
    height = None if nameplate is None else nameplate * first.usable
    room = None if height is None or level is None else height - level
    is_under = level is not None and sign_of(level) < 0
    is_over = level is None or (room is not None and sign_of(room) <= 0)
    level = level if level is not None and sign_of(level) else Fraction(0)

    def compute(bits: int) -> list[arb]:
        battery = _Oriented(first.sharpened(), upside_down)
        solver, law = battery.solver, battery.law
        if is_under or is_over:
            is_below = is_over
        elif solver.is_static:  # With no rate at all, the battery counts as empty.
            is_below = bool(solver.surplus.size) == upside_down
        elif height is None and not battery.falls():
            is_below = False
        elif height is None:
            return battery.without_ceiling(level, is_tail, bits)
        else:
            return battery.across(battery.slab(level), battery.slab(room), is_tail)
        return law if is_below != is_tail else [arb(0)] * len(law)

    is_solved = not (first.is_static or is_under or is_over)
    return refine(compute, digits, first.guard_bits(height or level) if is_solved else 128)


class _Oriented:
    """A solver's battery as it is, or upside down so that surplus and deficit change places."""

    def __init__(self, solver: BoundarySolver, upside_down: bool) -> None:
        self.solver, self.upside_down = solver, upside_down
        self.rising, self.falling = (solver.surplus, solver.deficit)[:: -1 if upside_down else 1]
        self.law = [arb(to_flint(x)) for x in solver.inputs.stationary]

    def falls(self) -> bool:
        """Return whether the drift is towards this battery's bottom."""
        return bool(self.solver.drift > 0 if self.upside_down else self.solver.drift < 0)

    def _turned(self, slab: Slab) -> Slab:
        """Return one of the solver's slabs as this battery sees it."""
        return Slab(slab.height, *slab[3:], *slab[1:3]) if self.upside_down else slab

    def slab(self, height: TrueValue) -> Slab:
        """Return the slab of this height."""
        return self._turned(self.solver.slab(height))

    def across(self, lower: Slab, upper: Slab, is_tail: bool) -> list[arb]:
        """Return the probabilities by state below the level between two slabs, or else above it."""
        fed = self.rising if is_tail else self.falling
        flux = arb_mat([[to_flint(x) for x in self.solver.flux[fed]]])
        if is_tail:
            first, from_above = flux * lower.up_transmission, arb_mat(1, len(self.falling))
        else:
            from_above = flux * upper.down_transmission
            first = from_above * lower.down_reflection
        round_trip = upper.up_reflection * lower.down_reflection
        rising = first * (identity(len(self.rising)) - round_trip).inv()
        falling = from_above + rising * upper.up_reflection
        masses = np.full(len(self.law), arb(0), dtype=object)
        masses[self.rising], masses[self.falling] = rising.entries(), falling.entries()
        rates = self.solver.inputs.flows.stored
        for i in (*self.rising, *self.falling):
            masses[i] /= abs(to_flint(rates[i]))
        return self._with_pauses(masses)

    def _with_pauses(self, masses: np.ndarray) -> list[arb]:
        """Return the masses, with those of the zero-rate states filled in from the flow into them.

        A state that no mass can flow into gets an exact 0, which a linear solve would blur.
        """
        generator, flows, _ = self.solver.inputs
        is_zero_rate, links = ~((flows.stored > 0) | (flows.stored < 0)), generator > 0
        is_fed = np.array([not mass.is_zero() for mass in masses])
        for _ in range(is_zero_rate.sum()):
            is_fed |= is_zero_rate & links[is_fed].any(axis=0)
        if (pauses := np.flatnonzero(is_zero_rate & is_fed)).size:
            inflow = arb_mat([masses.tolist()]) * arb_mat(matrix_of(generator[:, pauses]))
            staying = arb_mat(matrix_of(-generator[np.ix_(pauses, pauses)]))
            masses[pauses] = (inflow * staying.inv()).entries()
        return masses.tolist()

    def without_ceiling(self, level: TrueValue, is_tail: bool, bits: int) -> list[arb]:
        """Return what `across` does for an infinite battery, right to these bits.

        Its drift must be downward. Every path that enters it upward then comes back in the end.
        """
        lower = self.slab(level)
        for rung in map(self._turned, self.solver.rungs()):
            escaping = sum(rung.up_transmission.entries(), arb(0)).upper()
            if escaping < arb(2) ** -bits:
                found = self._from_tail(lower, rung, escaping, is_tail, level == 0)
                if all(x.is_zero() or x.rel_accuracy_bits() >= bits for x in found):
                    return found
        raise NeedsPrecision

    def _from_tail(
        self, lower: Slab, rung: Slab, escaping: arb, is_tail: bool, is_bottom: bool
    ) -> list[arb]:
        """Return the probabilities, where ``escaping`` bounds what returns from beyond the rung."""
        reflection = rung.up_reflection
        unknown = arb_mat([[arb(0, escaping)] * reflection.ncols()] * reflection.nrows())
        above = self.across(lower, rung._replace(up_reflection=reflection + unknown), True)
        if is_tail:
            return above
        masses = np.full(len(self.law), arb(0), dtype=object)
        for i in self.falling if is_bottom else (*self.rising, *self.falling):
            masses[i] = self.law[i] - above[i]
        return self._with_pauses(masses)
