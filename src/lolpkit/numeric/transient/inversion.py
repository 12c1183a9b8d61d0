"""Invert the Laplace transforms of distribution functions, with a small relative error.

Time is in units of the horizon, so the value wanted is f(1). With F the transform of f,

    exp(a)·Re Σ′ (−1)ᵏ F(a + iπk) = f(1) + exp(−2a)·f(3) + exp(−4a)·f(5) + …

where Σ′ halves the first term. Three errors are held down. The terms after f(1) fall as the
*damping* a grows. Rounding is least where a is near the best value for Chernoff's bound,
f(t) ≤ E[exp(−aτ)]·exp(at). And the series, tapered to zero, is lengthened until it settles.

References
----------
The series: Abate and Whitt (1992), "The Fourier-series method for inverting transforms of
probability distributions", Queueing Systems 10.
The bound: Chernoff (1952), "A measure of asymptotic efficiency for tests of a hypothesis based on
the sum of observations", Annals of Mathematical Statistics 23(4).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import betainc

from lolpkit.model.gth import Floats, Mask
from lolpkit.numeric.transient.transform import Batch
from lolpkit.support.errors import AccuracyError

# The relative error of a computed transform is taken to be at most this.
_NOISE = 1e-13

# Chernoff's bound is expected to exceed the truth by no more than e to this power.
_LOOSENESS = 3.0

# Below this logarithm a float is short of digits.
_LOG_TINY = math.log(2.3e-308)

_FIRST_DAMPINGS = np.array([1.0, 2.0, 4.0, 8.0, 16.0])
_MOST_DAMPING = 2.0**20
_MOST_ROUNDS = 12

# A series is compared with its first six sevenths. At a kink, where it converges most slowly,
# its error is six times the difference.
_SHORTER, _KINK = 6 / 7, 6


class Problem(NamedTuple):
    """Several functions f to be evaluated at 1, each a ``known`` value plus a part to be inverted.

    Both callables take an array of s, and return a row for each s and a column for each function.
    ``log_transform`` is ln F(s). ``log_bound`` is ln E[exp(−sτ)], for a time τ such that P(τ ≤ t)
    is at least the part to be inverted.
    """

    known: Floats
    log_bound: Callable[[Floats], Floats]
    log_transform: Callable[[Batch], Batch]
    most_terms: int


def invert(problem: Problem, tolerance: float) -> Floats:
    """Return f(1) for each function, to a relative tolerance, or raise `AccuracyError`."""
    with np.errstate(divide="ignore"):
        floor = np.log(np.maximum(problem.known, 0))
    dampings, bounds = _chernoff(problem, floor)
    fine = np.geomspace(dampings[0], dampings[-1], 16 * len(dampings))
    between = CubicSpline(np.log(dampings), bounds - dampings[:, None])(np.log(fine))
    between += fine[:, None]
    least = np.maximum(between.min(axis=0), floor)
    _refuse_tiny(least)
    best = fine[(between <= least + 1).argmax(axis=0)]

    # The terms after f(1) add up to less than exp(later − 2a), near enough.
    later = np.minimum((bounds + 2 * dampings[:, None]).min(axis=0), 0)
    expected = np.maximum(least - _LOOSENESS, floor)
    values, pending = problem.known.copy(), np.ones(len(floor), bool)
    for _ in range(_MOST_ROUNDS):
        needed = np.maximum(best, (later - expected - math.log(tolerance / 5)) / 2)
        first = int(np.where(pending, needed, -np.inf).argmax())
        damping = float(needed[first])
        # One series serves all the functions for which its rounding errors are small enough.
        bound = between[min(int(fine.searchsorted(damping)), len(fine) - 1)]
        chosen = pending & (bound - expected < math.log(tolerance / 5 / _NOISE) - 1)
        chosen[first] = True
        logs = _series(problem, damping, bound[chosen], chosen, tolerance)
        values[chosen], expected[chosen] = np.exp(logs), logs - 1
        pending[chosen] = later[chosen] - 2 * damping > logs + math.log(tolerance / 4)
        if not pending.any():
            _refuse_tiny(expected + 1)
            return values
    raise AccuracyError("the risks from different states are too far apart for floats")


def _refuse_tiny(logs: Floats) -> None:
    """Raise `AccuracyError` if any of these logarithms is of a risk too small for a float."""
    if logs.min() < _LOG_TINY:
        raise AccuracyError("the risk is not zero, but is below 1e-308 and too small for a float")


def _chernoff(problem: Problem, floor: Floats) -> tuple[Floats, Floats]:
    """Return a doubling sequence of dampings, and the logarithms of Chernoff's bounds on f(1).

    The bounds have shape (dampings, functions). The sequence stops when no bound improves.
    """
    dampings = _FIRST_DAMPINGS
    logs = problem.log_bound(dampings)
    while True:
        # A bound that is far below what is known anyway, or zero, may as well be just below it.
        lowest = np.maximum(floor, 2 * _LOG_TINY) - 100
        bounds = np.maximum(logs + dampings[:, None], lowest)
        is_falling = (bounds[-1] < bounds[-2]) & (bounds[-1] > np.maximum(floor, _LOG_TINY))
        if not is_falling.any() or dampings[-1] > _MOST_DAMPING:
            return dampings, bounds
        dampings = np.append(dampings, 2 * dampings[-1])
        logs = np.vstack([logs, problem.log_bound(dampings[-1:])])


def _series(
    problem: Problem, damping: float, bound: Floats, chosen: Mask, tolerance: float
) -> Floats:
    """Return ln f(1) for the chosen functions from the Fourier series, lengthened until it settles.

    The error from the terms after f(1) is left in. ``bound`` holds the logarithms of Chernoff's
    bounds.
    """
    known = problem.known[chosen]
    count = math.ceil(4 - 5 * math.log10(tolerance))  # A smooth function needs this many terms.
    logs = np.empty((0, len(known)), complex)
    while True:
        s = damping + 1j * np.pi * np.arange(len(logs), count)
        logs = np.vstack([logs, problem.log_transform(s)[:, chosen] + s[:, None]])
        with np.errstate(divide="ignore"):
            scale = np.maximum(logs.real.max(axis=0), np.log(known))
        terms = np.exp(logs - scale)
        terms[0] /= 2
        total, shorter = _tapered(terms, count), _tapered(terms, round(_SHORTER * count))
        value = total.real + np.exp(np.log(known, where=known > 0, out=scale - np.inf) - scale)
        # The imaginary part counts too: the real parts alone could agree by chance.
        change, noise = _KINK * abs(total - shorter), _NOISE * np.exp(bound - scale) / damping
        allowed = 0.75 * tolerance * value
        if (change + noise <= allowed).all():
            return np.log(value) + scale
        if (noise > tolerance * (abs(value) + change)).any():
            raise AccuracyError(
                "the risk is lost in rounding, since it is far smaller than it is a little later"
            )
        if count >= problem.most_terms:
            raise AccuracyError(
                f"the risk did not settle to {tolerance:g} within {count:,} terms; the horizon may "
                "be very near the time at which some steady deficit would empty the battery"
            )
        count += max(count // 3 - 10, 3)  # Add a few terms at first, and later a third.


def _tapered(terms: Batch, count: int) -> Batch:
    """Return the sum of the first ``count`` rows tapered from 1 to 0 by Vandeven's filter."""
    order = min(count / 2, 16)
    return betainc(order, order, 1 - np.arange(count) / count).dot(terms[:count])
