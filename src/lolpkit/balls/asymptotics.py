"""The decay rate λ and the prefactor c in LOLP ~ c·exp(−λ·capacity), with proven digits."""

import functools
from collections.abc import Iterator
from fractions import Fraction

from flint import arb, arb_mat, ctx

from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.enclosure import Enclosure, refine_one
from lolpkit.balls.ladder import Progress, Slab, column, identity
from lolpkit.balls.precision import NeedsPrecision, to_flint
from lolpkit.balls.ranges import over_intervals, refuse
from lolpkit.model.fluid import FluidModel
from lolpkit.model.metrics import check_decays
from lolpkit.support import scalars


@over_intervals()
def decay_rate(model: FluidModel, digits: int = 50, *, progress: Progress = None) -> Enclosure:
    """Return the rate λ in LOLP ~ prefactor·exp(−λ·capacity), with proven digits.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        λ, per unit of capacity.

    Raises
    ------
    InputError
        If the drift is not positive, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.decay_rate : λ in floats, for a chain of any size.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.decay_rate(lk.two_state(a=1, b=1, g=4, d=1), digits=20))
    0.66666666666666666667
    """
    first = BoundarySolver.of(model, digits, progress)

    def compute(bits: int) -> arb:
        solver = _decaying(first)
        if solver.is_static:
            return arb.pos_inf()
        return _rate(solver, solver.rungs(), bits + 4) * to_flint(solver.usable)

    return refine_one(compute, digits)


@over_intervals(refuse)
def prefactor(model: FluidModel, digits: int = 50, *, progress: Progress = None) -> Enclosure:
    """Return the constant c in LOLP ~ c·exp(−λ·capacity), with proven digits.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    digits : int, default 50
        How many significant digits to prove.
    progress : callable, optional
        Called now and then with the steps done and the steps in all.

    Returns
    -------
    Enclosure
        The limit of LOLP·exp(λ·capacity).

    Raises
    ------
    InputError
        If the drift is not positive, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    See Also
    --------
    lolpkit.prefactor : The constant in floats.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.prefactor(lk.two_state(a=1, b=1, g=4, d=1), digits=20))
    0.33333333333333333333
    """
    first = BoundarySolver.of(model, digits, progress)

    def compute(bits: int) -> arb:
        solver = _decaying(first)
        weights = solver.functional("lolp").per_flux
        return arb(0) if all(x == 0 for x in weights) else _prefactor(solver, weights, bits)

    return refine_one(compute, digits, guard=256)


def _decaying(first: BoundarySolver) -> BoundarySolver:
    """Return the solver at the present precision, or refuse a drift that is not positive."""
    solver = first.sharpened()
    near = solver.drift.mid() if isinstance(solver.drift, arb) else solver.drift
    check_decays(scalars.rational(near, "drift"), solver.inputs.flows)
    return solver


def _rate(solver: BoundarySolver, ladder: Iterator[Slab], bits: int) -> arb:
    """Return a ball around λ per unit of usable energy, of relative radius about 2**-bits.

    λ is guessed from how fast the transmitted flux dies away, and both ends are then proved.
    """
    ones = [Fraction(1)] * len(solver.deficit)
    slab = next(ladder)
    flux, guess = solver.passing(slab, ones), arb(0)
    for slab in ladder:
        previous_flux, previous_guess, flux = flux, guess, solver.passing(slab, ones)
        guess = (previous_flux / flux).log() / to_flint(slab.height / 2)
        width = guess.mid() * arb(2) ** -bits
        if not guess.rad() < width:
            break
        if abs(guess - previous_guess) < width * 2 ** (bits // 3):
            low, high = (guess.mid() - width).mid(), (guess.mid() + width).mid()
            if low > 0 and _side(solver, low) == -1 and _side(solver, high) == 1:
                return low.union(high)
    raise NeedsPrecision


def _side(solver: BoundarySolver, theta: arb) -> int:
    """Return −1 if 0 < θ < λ is proved, 1 if θ > λ is proved, and otherwise 0.

    Between 0 and λ, and only there, θR − Q is a nonsingular M-matrix, which holds exactly when the
    solution of (θR − Q)h = |R|·1 is positive.
    """
    signs = [1] * len(solver.surplus) + [-1] * len(solver.deficit)
    h = (identity(len(signs)) * theta - arb_mat(solver.slope)).solve(column(signs)).entries()
    if all(x > 0 for x in h):
        return -1
    return 1 if any(x < 0 for x in h) else 0


def _prefactor(solver: BoundarySolver, weights: list[Fraction | arb], bits: int) -> arb:
    """Return a ball, right to these bits, around the prefactor of the flux with these weights, w.

    With Qh = λRh, h(state)·exp(−λ·level) is a martingale, so exp(λB)·Td·h₋ = h₋ − Rd·h₊. A thicker
    slab's Td is a non-negative matrix times this slab's, so weighing its exits by w in place of h₋
    changes it by a factor between the least and the greatest of (Td·w)/(Td·h₋).
    """
    ladder, p = solver.rungs(), len(solver.surplus)
    rate = _rate(solver, ladder, (bits + ctx.prec) // 2)
    rows = (identity(solver.slope.nrows()) * rate - arb_mat(solver.slope)).tolist()
    rest = arb_mat([row[:-1] for row in rows[:-1]]).solve(column([-row[-1] for row in rows[:-1]]))
    h = [*rest.entries(), arb(1)]
    rising, falling, w = column(h[:p]), column(h[p:]), column(list(map(to_flint, weights)))
    fed = column([to_flint(x) for x in solver.flux[solver.deficit]]).transpose()
    for slab in ladder:
        pairs = zip(*((slab.down_transmission * x).entries() for x in (w, falling)), strict=True)
        factor = functools.reduce(arb.union, (top / bottom for top, bottom in pairs))
        may_return = solver.passing(slab, [Fraction(1)] * len(weights)) * sum(h[:p])
        escaping = (fed * (falling - slab.down_reflection * rising))[0, 0] + arb(
            0, may_return.upper()
        )
        if (ball := factor * escaping).rel_accuracy_bits() >= bits:
            return ball
    raise NeedsPrecision
