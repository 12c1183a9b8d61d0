"""The paper's Λ(θ): the scaled cumulant generating function of the energy drawn per step.

Λ(θ) = ln ρ(M), with M = diag(q/(q + θr))·(I + Q/q). Put e^Λ = 1 + z: then diag(s) − Q is a singular
M-matrix for s = z·q + (1 + z)·θr. Its last GTH pivot changes sign there, so Λ comes from a scalar
root search that stays accurate for stiff chains and near zero, where an eigenvalue routine is not.
Where floats cannot vouch for the change of sign, the same search runs in ball arithmetic.

References
----------
GTH: see `lolpkit.model.gth`.
"""

import math
import sys
from collections.abc import Callable
from typing import TypeAlias, overload

import numpy as np
from scipy.optimize import brentq

from lolpkit.model.arrays import Array, Series, as_objects, shaped_like
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Factors, Floats
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import Number, bounded, positive

# A root is accepted if the sign is certain this far to either side of it, relatively.
_CERTAIN = 1e-10

# Bisection in balls stops at this relative width.
_NARROW = 1e-14

# Beyond these, the elimination has cancelled or has nearly overflowed, and its sign means nothing.
_MOST_CANCELLATION = 1e4
_LARGE = 1e150

# An overflow counts as negative. It comes well beyond _LARGE, so it cannot pass for a root.
_OVERFLOW = 1e250

Pivot: TypeAlias = Callable[[float, float], tuple[float, float]]
# This maps x to the (u, v) of the matrix diag(u + vr) − Q.
Line: TypeAlias = Callable[[float], tuple[float, float]]


@overload
def cgf(model: FluidModel, theta: Series, uniformization_rate: Number | None = None) -> Series: ...
@overload
def cgf(model: FluidModel, theta: Array, uniformization_rate: Number | None = None) -> Floats: ...  # type: ignore[overload-overlap]
@overload
def cgf(model: FluidModel, theta: Number, uniformization_rate: Number | None = None) -> float: ...
def cgf(
    model: FluidModel, theta: Number | Array | Series, uniformization_rate: Number | None = None
) -> float | Floats | Series:
    """Return the paper's Λ(θ), the scaled cumulant generating function of a step's energy drawn.

    Parameters
    ----------
    model : FluidModel
        The plant, its demand, and the battery's losses and limits.
    theta : number or array
        θ, per unit of energy.
    uniformization_rate : number, optional
        The rate q of steps, per unit of time. It must exceed every −Q_ii, and by default is twice
        the largest. Λ depends on q, but its zeros, 0 and the decay rate, do not.

    Returns
    -------
    float, numpy.ndarray or pandas.Series
        Λ for each θ. It is infinite where q + θ·r_i ≤ 0 for some state.

    Raises
    ------
    InputError
        If θ is not finite, or q is too small.

    See Also
    --------
    decay_rate : The positive zero of Λ.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.cgf(lk.two_state(a=1, b=1, g=3, d=1), [0, 0.25, 1, 2]).round(4)
    array([ 0.    , -0.029 ,  0.2231,     inf])
    """
    check_model(model)
    q = uniformization(model, uniformization_rate)
    pivot = _last_pivot(model)
    rates = model.rounded.flows.stored

    def at(tilt: float) -> float:
        if (q + tilt * rates).min() <= 0:
            return math.inf
        # The spectral radius lies between the least and the greatest row sum of M.
        log_sums = 0.0 - np.log1p(tilt * rates / q)
        low, high = float(log_sums.min()), float(log_sums.max())
        if low == high:
            return low

        def line(x: float) -> tuple[float, float]:
            return math.expm1(x) * q, math.exp(x) * tilt

        root = _root(lambda x: pivot(*line(x))[0], low, high)
        if _changes_sign(pivot, line, root, _CERTAIN * (high - low)):
            return root
        return proven_threshold(model, line, high, low)

    thetas = as_objects(theta, "theta").flat
    return shaped_like(theta, [at(float(bounded(value, "theta"))) for value in thetas])


def uniformization(model: FluidModel, rate: Number | None = None) -> float:
    """Return the rate q of steps: the one given, once checked, or else twice the largest −Q_ii."""
    fastest = float(model.rounded.jumps.sum(axis=1).max())
    if rate is None:
        return 2 * fastest or 1.0
    q = float(positive(rate, "uniformization_rate"))
    if q <= fastest:
        raise InputError(f"uniformization_rate: must exceed the largest −Q_ii, {fastest:g}")
    return q


def positive_zero(model: FluidModel) -> float:
    """Return the decay rate per unit of capacity, as sup{θ > 0: Λ(θ) < 0}.

    The model must have positive drift and a state with a deficit.
    """
    jumps, flows, *_, drift = model.rounded
    deficit = flows.stored < 0
    beyond = float((jumps.sum(axis=1)[deficit] / -flows.stored[deficit]).min())
    pivot = _last_pivot(model)
    zero = _root(lambda theta: -pivot(0.0, theta)[0] / theta if theta else -drift, 0.0, beyond)

    def line(theta: float) -> tuple[float, float]:
        return 0.0, theta

    if not _changes_sign(pivot, line, zero, -_CERTAIN * zero):
        zero = proven_threshold(model, line, 0.0, beyond)
    return zero * float(model.battery.usable)


def _changes_sign(pivot: Pivot, line: Line, root: float, inward: float) -> bool:
    """Return whether the pivot is surely positive just inside the root, and negative outside."""
    (inside, noise), (outside, _) = pivot(*line(root + inward)), pivot(*line(root - inward))
    return inside > noise and outside < 0


def proven_threshold(model: FluidModel, line: Line, inside: float, outside: float) -> float:
    """Return the x at which diag(u + vr) − Q stops being a nonsingular M-matrix, by bisection.

    Here (u, v) = line(x). The matrix must be one at ``inside`` and not at ``outside``. Each test is
    made in ball arithmetic.
    """
    from lolpkit.balls.mmatrix import regularity_test  # This loads FLINT.

    is_regular = regularity_test(model)
    while abs(outside - inside) > _NARROW * max(abs(inside), abs(outside), sys.float_info.min):
        middle = (inside + outside) / 2
        if is_regular(*line(middle)):
            inside = middle
        else:
            outside = middle
    return inside


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Return the zero of a rising function, or the nearer end if it has none between the two."""
    if rising(high) <= 0:
        return high
    if rising(low) >= 0:
        return low
    return float(brentq(rising, low, high, xtol=sys.float_info.min, maxiter=5000))


def _last_pivot(model: FluidModel) -> Pivot:
    """Return a function of (u, v) that gives the last GTH pivot of diag(u + vr) − Q, and its error.

    The pivot is scaled by a positive factor, and has the sign of the matrix's least eigenvalue. The
    error is infinite where that sign cannot be trusted.
    """
    jumps, flows, law, _, drift = model.rounded
    last = int(law.argmax())
    others = np.delete(np.arange(len(law)), last)
    inner, inward, outward = jumps[np.ix_(others, others)], jumps[others, last], jumps[last, others]

    @np.errstate(all="ignore")  # An overflow shows in the bound.
    def pivot(u: float, v: float) -> tuple[float, float]:
        slack = u + v * flows.stored
        far_outside = -float(abs(slack).max()), math.inf
        try:
            factors = Factors(inner, slack[others] + inward)
        except np.linalg.LinAlgError:  # An earlier pivot is already negative.
            return far_outside
        response, bound = factors.right(slack[others]), factors.right(abs(slack[others]))
        if not abs(bound).max() < _OVERFLOW:
            return far_outside
        # The pivot has two forms, of which the second uses πQ = 0 and the accurately known drift.
        # Take the one whose terms are smaller, since it cancels less.
        forms = (
            (law[last] * slack[last], law[last] * outward),
            (u + v * drift, -law[others] * slack[others]),
        )
        size, value = min((abs(c) + abs(w).dot(bound), c + w.dot(response)) for c, w in forms)
        # Each pivot was a slack plus the rates out of a state. A negative slack cancels those.
        cancellation = -np.tril(factors.lu, -1).sum(axis=0).min()
        is_sound = cancellation < _MOST_CANCELLATION and abs(bound).max() < _LARGE
        return float(value), 2 * sys.float_info.epsilon * float(size) if is_sound else math.inf

    return pivot
