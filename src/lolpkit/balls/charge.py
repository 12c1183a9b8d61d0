"""The proven mean charge.

It is the flux fed into a slab from below, times the mean time that such a path stays inside. That
time follows from where the path leaves, by optional stopping. Let Qφ = Δ − r. Then
level + φ(state) − Δ·time is a martingale, where Δ is the drift. At zero drift that says nothing
about time, so a second martingale is used: level² + 2·level·φ(state) + ψ(state) − σ²·time, with
σ² = 2π(rφ) and Qψ = σ² − 2rφ.
"""

from collections.abc import Sequence

from flint import arb, arb_mat

from lolpkit.balls.boundary import BoundarySolver
from lolpkit.balls.enclosure import Enclosure, known, refine_one
from lolpkit.balls.inputs import read_nameplate
from lolpkit.balls.ladder import Progress, Slab, column
from lolpkit.balls.precision import to_flint
from lolpkit.balls.ranges import over_intervals
from lolpkit.model.fluid import FluidModel
from lolpkit.support.irrational import TrueValue
from lolpkit.support.scalars import Number


@over_intervals()
def mean_charge(
    model: FluidModel, capacity: Number, digits: int = 50, *, progress: Progress = None
) -> Enclosure:
    """Return the mean usable energy in the battery, with proven digits.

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
        An energy, in the unit of the capacity.

    Raises
    ------
    InputError
        If the capacity is negative, the model has over 300 states, or the digits are too many.
    AccuracyError
        If the digits are still unproven at the highest working precision.

    Examples
    --------
    >>> import lolpkit as lk
    >>> print(lk.precise.mean_charge(lk.two_state(a=1, b=1, g=3, d=2), "inf", digits=20))
    1.5000000000000000000
    """
    nameplate = read_nameplate(capacity, model)
    solver = BoundarySolver.of(model, digits, progress)
    if nameplate == 0 or not solver.surplus.size:
        return known(0, digits)
    if nameplate is None:
        return refine_one(lambda bits: _unbounded(solver.sharpened(), bits), digits)
    height = nameplate * solver.usable
    if solver.is_static:
        return known(height, digits)
    guard = solver.guard_bits(height)
    return refine_one(lambda _: _bounded(solver.sharpened(), height), digits, guard)


def _bounded(solver: BoundarySolver, height: TrueValue) -> arb:
    """Return a ball around the mean charge of a battery of finite height."""
    slab, top = solver.slab(height), to_flint(height)
    phi = _deviation(solver)
    if solver.drift != 0:
        return _gain(solver, slab, phi, [top + x for x in phi]) / to_flint(solver.drift)
    spread = [2 * to_flint(r) * x for r, x in zip(solver.inputs.flows.stored, phi, strict=True)]
    variance = sum(to_flint(p) * x for p, x in zip(solver.inputs.stationary, spread, strict=True))
    psi = _solve_poisson(solver, [variance - x for x in spread])
    at_top = [top**2 + 2 * top * x + y for x, y in zip(phi, psi, strict=True)]
    return _gain(solver, slab, psi, at_top) / variance


def _unbounded(solver: BoundarySolver, bits: int) -> arb:
    """Return a ball, right to these bits, around the mean charge of an infinite battery.

    It is finite only at negative drift. A path that a slab transmits then comes back in the end, in
    an unknown state, so the ball allows for any state.
    """
    if solver.drift >= 0:
        return arb.pos_inf()
    phi = _deviation(solver)
    any_state = arb(0, max(abs(x).upper() for x in phi))
    gains = (_gain(solver, slab, phi, [any_state] * len(phi)) for slab in solver.rungs())
    return next(gain for gain in gains if gain.rel_accuracy_bits() > bits) / to_flint(solver.drift)


def _deviation(solver: BoundarySolver) -> list[arb]:
    """Return the φ with Qφ = drift − r: the energy that each state gains beyond the drift."""
    rates = solver.inputs.flows.stored
    return _solve_poisson(solver, [arb(to_flint(solver.drift - r)) for r in rates])


def _solve_poisson(solver: BoundarySolver, right: Sequence[arb]) -> list[arb]:
    """Return the x with Qx = right and x[0] = 0, for a right side whose stationary mean is zero."""
    rest = arb_mat([list(map(to_flint, row)) for row in solver.inputs.generator[1:, 1:]])
    return [arb(0), *rest.solve(column(right[1:])).entries()]


def _gain(solver: BoundarySolver, slab: Slab, at_bottom: list[arb], at_top: list[arb]) -> arb:
    """Return the mean change in a function from entry to exit, summed over the upward flux.

    ``at_bottom`` and ``at_top`` hold the function's values by state, at the two faces of the slab.
    """
    leaving = slab.up_transmission * column([at_top[i] for i in solver.surplus])
    leaving += slab.up_reflection * column([at_bottom[i] for i in solver.deficit])
    pairs = zip(solver.surplus, leaving.entries(), strict=True)
    return sum((to_flint(solver.flux[i]) * (value - at_bottom[i]) for i, value in pairs), arb(0))
