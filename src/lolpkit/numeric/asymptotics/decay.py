"""How LOLP behaves for large batteries, and the paper's sizing rules that rest on it."""

import math
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from lolpkit.model.fluid import FluidModel, check_model, rounded_rates
from lolpkit.model.metrics import check_decays
from lolpkit.numeric.slabs.scaled import Scaled
from lolpkit.numeric.slabs.slab import Side, Slab
from lolpkit.numeric.stationary.boundary import BoundarySolver
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number

# From this many states, with under this share of all jumps, sparse elimination is much the faster.
_LARGE, _SPARSE = 300, 0.03


def decay_rate(model: FluidModel, method: Literal["eigenvalue", "cgf"] = "eigenvalue") -> float:
    """Return the rate λ at which LOLP falls for large batteries: LOLP ~ prefactor·exp(−λ·capacity).

    Under a discharge limit the law describes LOLP less its floor.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    method : {"eigenvalue", "cgf"}, default "eigenvalue"
        Find λ as the smallest positive eigenvalue of R⁻¹Qᵀ, or as the positive zero of `cgf`. For
        a large, sparse chain the two are one: an eigenvalue, checked by the sign of the cgf.

    Returns
    -------
    float
        λ, per unit of capacity. It is infinite if no state has a deficit.

    Raises
    ------
    InputError
        If the drift is not positive, or the method is unknown.

    See Also
    --------
    prefactor : The constant in that law.
    precise.decay_rate : λ with proven digits.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.decay_rate(lk.two_state(a=1, b=1, g=3, d=1)), 12)
    0.5
    """
    if method not in ("eigenvalue", "cgf"):
        raise InputError(f'method: must be "eigenvalue" or "cgf", not {scalars.brief(method)}')
    if _is_large_and_sparse(model):
        from lolpkit.numeric.asymptotics.sparse import sparse_decay_rate  # This loads scipy.sparse.

        with suppress(OverflowError):
            if rate := sparse_decay_rate(model):
                return rate
    solver = _decaying(model)
    if solver.is_static:
        return math.inf
    if method == "cgf":
        return _rate_by_cgf(model)
    return _rate_by_slabs(solver, *solver.limit())


def _rate_by_slabs(solver: BoundarySolver, slab: Slab, double: Slab) -> float:
    """Return λ per unit of capacity, from how transmission falls when a thick slab is doubled."""
    if double.down.underflow_bound:
        return _rate_by_cgf(solver.model)
    first, second = _largest_transmission(slab.down), _largest_transmission(double.down)
    return -second.over(first).log / slab.height * solver.usable


def _rate_by_cgf(model: FluidModel) -> float:
    """Return λ per unit of capacity, as the positive zero of the cumulant generating function."""
    from lolpkit.numeric.asymptotics.cumulant import positive_zero  # This loads scipy.optimize.

    return positive_zero(model)


def _is_large_and_sparse(model: FluidModel) -> bool:
    """Return whether the chain has so many states and so few jumps that sparse methods are best."""
    check_model(model)
    n = model.n_states
    return n > _LARGE and int(np.count_nonzero(rounded_rates(model)[0])) < _SPARSE * n * n


def _largest_transmission(side: Side) -> Scaled:
    """Return the greatest probability of transmission from any entry state."""
    return Scaled(np.ldexp(side.transmission.sum(axis=1), side.shifts).max(), side.exponent)


def prefactor(model: FluidModel) -> float:
    """Return the constant c in LOLP ~ c·exp(−λ·capacity), where λ is the `decay_rate`.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.

    Returns
    -------
    float
        The limit of LOLP·exp(λ·capacity).

    Raises
    ------
    InputError
        If the drift is not positive.
    AccuracyError
        If floats cannot give the answer and the model is too large for ball arithmetic.

    See Also
    --------
    decay_rate : The rate in that law.
    precise.prefactor : The constant with proven digits.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.prefactor(lk.two_state(a=1, b=1, g=3, d=1)), 12)
    0.25
    """
    solver = _decaying(model)
    if not solver.functional("lolp").weights.any():
        return 0.0
    return _prefactor(solver, *solver.limit()).checked("prefactor", "lk.precise.prefactor")


def _prefactor(solver: BoundarySolver, slab: Slab, double: Slab) -> Scaled:
    """Return the prefactor c, from LOLP less its floor for a thick slab and for its double."""
    weights = solver.functional("lolp").weights
    first, second = solver.empty(slab).total(weights), solver.empty(double).total(weights)
    # This is c·exp(−λh) squared, over c·exp(−2λh). The binary exponents cancel exactly.
    return first.over(second.over(first))


class Asymptote(NamedTuple):
    """The λ and ln c of the law LOLP ~ c·exp(−λ·capacity)."""

    rate: float
    log_prefactor: float


def find_asymptote(model: FluidModel) -> Asymptote:
    """Return λ and ln c from one ladder, given positive drift and a deficit that can be served."""
    solver = _decaying(model)
    slabs = solver.limit()
    return Asymptote(_rate_by_slabs(solver, *slabs), _prefactor(solver, *slabs).log)


def _decaying(model: FluidModel) -> BoundarySolver:
    """Return the model's solver, or raise `InputError` if its LOLP does not decay exponentially."""
    solver = BoundarySolver(model)
    check_decays(solver.rounded.drift, solver.rounded.flows)
    return solver


def lolp_lower_bound(model: FluidModel) -> float:
    """Return the paper's bound for negative drift, which LOLP exceeds at every capacity.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.

    Returns
    -------
    float
        The drift over the most negative rate, or 0 if the drift is not negative.

    Raises
    ------
    InputError
        If `model` is not a `FluidModel`.

    See Also
    --------
    lolp_floor : The exact limit of LOLP as the capacity grows.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.lolp_lower_bound(lk.two_state(a=1, b=1, g=3, d=2))
    0.25
    """
    check_model(model)
    rounded = model.rounded
    return rounded.drift / float(rounded.flows.stored.min()) if rounded.drift < 0 else 0.0


def estimate_size(model: FluidModel, lolp: Number) -> float:
    """Return the paper's estimate of the capacity for a target LOLP, which ignores the prefactor.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    lolp : number
        The target, as a share of time.

    Returns
    -------
    float
        ln(1/lolp)/λ, in the model's unit of power times its unit of time.

    Raises
    ------
    InputError
        If the drift is not positive, or the target is not a probability.

    See Also
    --------
    size : The exact capacity, for this and other kinds of target.
    estimate_extra_size : The estimate of the capacity to add for a lower LOLP.

    Examples
    --------
    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> round(lk.estimate_size(plant, 1e-3), 2), round(lk.size(plant, 1e-3), 2)
    (13.82, 11.05)
    """
    return -scalars.log(scalars.probability(lolp, "lolp")) / decay_rate(model)


def estimate_extra_size(model: FluidModel, factor: Number) -> float:
    """Return the paper's estimate of how much more capacity cuts LOLP by a given factor.

    Parameters
    ----------
    model : FluidModel
        A model whose drift is positive.
    factor : number
        The new LOLP over the old, between 0 and 1.

    Returns
    -------
    float
        ln(1/factor)/λ, in the model's unit of power times its unit of time.

    Raises
    ------
    InputError
        If the drift is not positive, or the factor is out of range.

    See Also
    --------
    estimate_size : The estimate of the whole capacity.
    size : The exact capacity for a target.

    Examples
    --------
    >>> import lolpkit as lk
    >>> round(lk.estimate_extra_size(lk.two_state(a=1, b=1, g=3, d=1), factor=0.1), 3)
    4.605
    """
    return -scalars.log(scalars.probability(factor, "factor")) / decay_rate(model)
