"""Linear systems of Markov chains, solved to high relative accuracy in every entry.

The matrix is always A = diag(slack + jumps·1) − jumps: ``jumps`` holds the non-negative rates
between states (its diagonal is ignored) and ``slack`` the rates of leaving altogether. Gaussian
elimination on A subtracts only when it updates a pivot. Grassmann, Taksar and Heyman (GTH) avoid
that by taking each pivot from the known row sums.

References
----------
Grassmann, Taksar and Heyman (1985), "Regenerative analysis and steady state distributions for
Markov chains", Operations Research 33(5).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

# LAPACK's pivots are believed if they differ from GTH's by no more than rounding explains.
_PIVOT_TOLERANCE = 2e-14

# With fewer entries than this, a call costs more than its arithmetic.
_SMALL = 1000

# Weights within this factor of 1 have ratios that are far from underflow.
_WIDEST_LAW = 1e140


class Factors:
    """The LU factorisation of the module's matrix A, for solving with it.

    ``jumps`` has shape (n, n) and ``slack`` shape (n,). A pivot that is not positive raises
    `numpy.linalg.LinAlgError`.
    """

    def __init__(self, jumps: Floats, slack: Floats) -> None:
        self.lu = _eliminate(jumps, slack)
        self._order = np.arange(len(slack), dtype=np.int32)

    def right(self, columns: Floats) -> Floats:
        """Return A⁻¹·columns, for an array of shape (n,) or (n, k)."""
        if self._inverts(columns):
            return product(self._inverse(), columns)
        return lapack.dgetrs(self.lu, self._order, columns, trans=1)[0]

    def left(self, row: Floats) -> Floats:
        """Return row·A⁻¹. Several rows come and go as the columns of an (n, k) array."""
        if self._inverts(row):
            return product(row.T, self._inverse()).T
        return lapack.dgetrs(self.lu, self._order, row)[0]

    def _inverts(self, vectors: Floats) -> bool:
        """Return whether multiplying by A⁻¹ is quicker than solving for these vectors.

        It is equally accurate, because inverting A subtracts nothing either.
        """
        return vectors.size >= self.lu.size > _SMALL

    def _inverse(self) -> Floats:
        """Return the matrix A⁻¹."""
        return lapack.dgetri(self.lu, self._order, 64 * len(self.lu))[0].T


def _eliminate(jumps: Floats, slack: Floats) -> Floats:
    """Return the LU factors of Aᵀ in one array, packed as LAPACK packs them.

    LAPACK's own factors are used if its pivots are the ones that GTH would have taken. Otherwise
    the states are split in two, down to single states, whose pivot is their slack.
    """
    n = len(slack)
    if n == 1:
        if not slack[0] > 0:
            raise np.linalg.LinAlgError("a pivot is not positive")
        return slack.reshape(1, 1)

    matrix = np.negative(jumps, order="C")
    diagonal = matrix.reshape(-1)[:: n + 1]
    diagonal[:] = 0
    ones = np.ones(n)
    diagonal[:] = slack - matrix.dot(ones)
    lu, swaps, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    if sum(swaps.tolist()) == n * (n - 1) // 2 and min(lu.diagonal().tolist()) > 0:
        error = blas.dtrsv(lu, slack, trans=1) - blas.dtrmv(lu, ones, lower=1, trans=1, diag=1)
        if abs(error).max() <= _PIVOT_TOLERANCE:
            return lu

    k = n // 2
    first = lu[:k, :k] = _eliminate(jumps[:k, :k], slack[:k] + jumps[:k, k:].sum(axis=1))
    upper = lu[:k, k:] = blas.dtrsm(-1.0, first, jumps[k:, :k].T, lower=1, diag=1)
    lower = lu[k:, :k] = blas.dtrsm(-1.0, first, jumps[:k, k:].T, side=1)
    lu[k:, k:] = _eliminate(
        jumps[k:, k:] + product(upper.T, lower.T),
        slack[k:] - blas.dtrsv(first, slack[:k], trans=1).dot(upper),
    )
    return lu


def product(left: Floats, right: Floats) -> Floats:
    """Return the matrix product left·right.

    Large ones go to SciPy's BLAS, because the threads of NumPy's own would compete with SciPy's.
    """
    if left.size < _SMALL:
        return left.dot(right)
    return blas.dgemm(1.0, right.T, left.T).T


def product_for(largest: Floats) -> Callable[[Floats, Floats], Floats]:
    """Return the quickest function for many products of matrices up to this size."""
    return np.ndarray.dot if largest.size < _SMALL else product


def stationary_law(jumps: Floats) -> tuple[Floats, NDArray[np.int32]]:
    """Return the stationary distribution as mantissas and binary exponents, each of shape (n,).

    In that form a probability may be far below 1e-308.
    """
    n = len(jumps)
    if n == 1:
        return np.frexp(np.ones(1))
    factors = Factors(jumps[:-1, :-1], jumps[:-1, -1])
    weights = np.ones(n)
    weights[:-1] = factors.left(jumps[-1, :-1])
    if weights.min() > 1 / _WIDEST_LAW and weights.max() < _WIDEST_LAW:
        return np.frexp(weights / weights.sum())

    # Repeat the back substitution with an exponent for each state.
    inflow = np.column_stack(
        [-np.triu(factors.lu, 1), blas.dtrsv(factors.lu, jumps[-1, :-1], lower=1, diag=1)]
    )
    mantissas, exponents = np.frexp(np.ones(n))
    for k in reversed(range(n - 1)):
        sources = np.flatnonzero(inflow[k])
        if sources.size == 0:
            raise np.linalg.LinAlgError("every rate into a state underflowed")
        top = exponents[sources].max()
        flow = np.ldexp(mantissas[sources], exponents[sources] - top).dot(inflow[k, sources])
        mantissas[k], shift = np.frexp(flow / factors.lu[k, k])
        exponents[k] = top + shift
    exponents -= exponents.max()
    return mantissas / np.ldexp(mantissas, exponents).sum(), exponents
