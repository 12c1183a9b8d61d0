"""The paper's Λ(θ): the scaled cumulant generating function of the energy drawn per step.

Λ(θ) = ln ρ(M), with M = diag(q/(q + θr))·(I + Q/q). Put e^Λ = 1 + z: then diag(s) − Q is a singular
M-matrix for s = z·q + (1 + z)·θr. Its last GTH pivot changes sign there, so Λ comes from a scalar
root search that stays accurate for stiff chains and near zero, where an eigenvalue routine is not.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from lolpkit.errors import InputError
from lolpkit.model.fluid import FluidModel, check_model
from lolpkit.model.gth import Factors
from lolpkit.numeric.steady import shaped_like
from lolpkit.scalars import Number, bounded, positive


def cgf(model: FluidModel, theta: Any, uniformization_rate: Number | None = None) -> Any:
    """Λ(θ), for one θ or an array. It is infinite where q + θ·r_i ≤ 0 for some state.

    The uniformization rate q must exceed every −Q_ii; by default it is twice the largest.
    Λ depends on q, but its zeros, 0 and the decay rate, do not.

    >>> import lolpkit as lk
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> lk.cgf(plant, [0, 0.25, 1, 2]).round(4)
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
        return _root(lambda x: pivot(math.expm1(x) * q, math.exp(x) * tilt)[0], low, high)

    thetas = np.asarray(theta, dtype=object).flat
    return shaped_like(theta, [at(float(bounded(value, "theta"))) for value in thetas])


def uniformization(model: FluidModel, rate: Number | None = None) -> float:
    fastest = float(model.rounded.jumps.sum(axis=1).max())
    if rate is None:
        return 2 * fastest or 1.0
    q = float(positive(rate, "uniformization_rate"))
    if q <= fastest:
        raise InputError(f"uniformization_rate: must exceed the largest −Q_ii, {fastest:g}")
    return q


def positive_zero(model: FluidModel) -> float:
    """sup{θ > 0: Λ(θ) < 0} per unit of capacity, for positive drift and some deficit."""
    jumps, flows, *_, drift = model.rounded
    deficit = flows.stored < 0
    beyond = float((jumps.sum(axis=1)[deficit] / -flows.stored[deficit]).min())
    pivot = _last_pivot(model)
    zero = _root(lambda theta: -pivot(0.0, theta)[0] / theta if theta else -drift, 0.0, beyond)
    (before, noise), (after, _) = (pivot(0.0, zero * (1 + side * 1e-10)) for side in (-1, 1))
    if before > noise and after < 0:
        return zero * float(model.battery.usable)
    from lolpkit.numeric.rescue import proven_decay_rate  # the same sign test, in balls

    return proven_decay_rate(model)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    if low == high or rising(high) <= 0:
        return high
    if rising(low) >= 0:
        return low
    return float(brentq(rising, low, high, xtol=1e-305, maxiter=5000))


def _last_pivot(model: FluidModel) -> Callable[[float, float], tuple[float, float]]:
    """(u, v) → a number signed like the least eigenvalue of diag(u + vr) − Q, and its error."""
    jumps, flows, law, _, drift = model.rounded
    last = int(law.argmax())
    others = np.delete(np.arange(len(law)), last)
    inner, inward, outward = jumps[np.ix_(others, others)], jumps[others, last], jumps[last, others]

    def pivot(u: float, v: float) -> tuple[float, float]:
        slack = u + v * flows.stored
        try:
            factors = Factors(inner, slack[others] + inward)
        except np.linalg.LinAlgError:  # an earlier pivot is already negative
            return -float(abs(slack).max()), 0.0
        response, bound = factors.right(slack[others]), factors.right(abs(slack[others]))
        # Two forms of the pivot; the second uses πQ = 0 and the accurately known drift.
        # Take the one whose terms are smaller, since it cancels less.
        forms = (
            (law[last] * slack[last], law[last] * outward),
            (u + v * drift, -law[others] * slack[others]),
        )
        size, value = min((abs(c) + abs(w).dot(bound), c + w.dot(response)) for c, w in forms)
        return float(value), 4e-16 * float(size)

    return pivot
