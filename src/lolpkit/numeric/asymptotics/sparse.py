"""The decay rate λ of a large, sparse chain, from a handful of sparse eliminations.

For θ > 0, θR − Q is a nonsingular M-matrix exactly when θ < λ, and then elimination without row
exchanges meets only positive pivots. That test needs no stationary law, and no scaling of the
states can upset it. Arnoldi's method proposes λ, and the test confirms it from both sides.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from lolpkit.model.fluid import FluidModel, rounded_rates
from lolpkit.model.gth import Floats
from lolpkit.numeric.asymptotics.cumulant import proven_threshold
from lolpkit.support.bisection import bisect
from lolpkit.support.errors import AccuracyError

# Elimination is exact for some diagonal that differs from the true one by at most this share.
_ROUNDING = 1e-15

# λ is accepted if the test is certain this far to either side of it, relatively. That is half of
# the documented accuracy.
_CERTAIN = 5e-10

# Near zero drift the test is certain only further off. Within this share, balls take over.
_ROUGH = 1e-3

# The search for a θ below λ cuts it by this factor, at most this many times.
_CUT, _MOST_CUTS = 16, 8


def sparse_decay_rate(model: FluidModel) -> float | None:
    """Return λ per unit of capacity, or None if it is not confirmed, as without positive drift."""
    dense, rates = rounded_rates(model)
    if rates.min() >= 0:
        return None
    jumps = sparse.csc_array(sparse.csr_array(dense))
    leaving = jumps.sum(axis=1)

    def factors(theta: float, nudge: float = 0) -> linalg.SuperLU | None:
        diagonal = leaving + theta * rates + nudge * (leaving + theta * abs(rates))
        return _regular(sparse.csc_array(sparse.diags_array(diagonal) - jumps))

    def is_near(theta: float, width: float) -> bool:
        inside, outside = theta * (1 - width), theta * (1 + width)
        return bool(factors(inside, -_ROUNDING) and not factors(outside, _ROUNDING))

    usable = float(model.battery.usable)
    high = float((leaving[rates < 0] / -rates[rates < 0]).min())
    for _ in range(_MOST_CUTS):
        low = high / _CUT
        if below := factors(low):
            break
        high = low
    else:
        return None
    rate = low + _distance_to_rate(below, rates)
    if low < rate <= high and is_near(rate, _CERTAIN):
        return rate * usable
    # Skewed eigenvectors, as a fleet has, mislead Arnoldi.
    rate = bisect(factors, low, high, relative=_CERTAIN / 10)
    if is_near(rate, _CERTAIN):
        return rate * usable
    if is_near(rate, _ROUGH):
        with suppress(AccuracyError):
            ends = rate * (1 - _ROUGH), rate * (1 + _ROUGH)
            return proven_threshold(model, lambda theta: (0.0, theta), *ends) * usable
    return None


def _regular(matrix: sparse.csc_array) -> linalg.SuperLU | None:
    """Return the LU factors if the matrix is a nonsingular M-matrix, and otherwise None."""
    try:
        lu = linalg.splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # A pivot is zero.
        return None
    pivots = lu.U.diagonal()
    if not np.isfinite(pivots[: np.argmin(np.append(pivots > 0, False)) + 1]).all():
        raise OverflowError
    return lu if (lu.perm_r == lu.perm_c).all() and (pivots > 0).all() else None


def _distance_to_rate(below: linalg.SuperLU, rates: Floats) -> float:
    """Return an estimate of λ − θ from the factors of θR − Q, or 0 if Arnoldi's method fails.

    Its inverse is the rightmost eigenvalue of −(θR − Q)⁻¹R.
    """

    def apply(vector: Floats) -> Floats:
        image = below.solve(-rates * vector)
        if not abs(image).max() < np.sqrt(np.finfo(float).max):
            raise OverflowError
        return image

    operator = linalg.LinearOperator(below.shape, apply, dtype=float)
    try:
        values, _ = linalg.eigs(operator, 1, which="LR", v0=1.0 * (rates < 0), maxiter=5, tol=1e-12)
    except (linalg.ArpackError, OverflowError):
        return 0.0
    return float(1 / values[0].real)
