"""Decide in ball arithmetic whether diag(slack) − Q is a nonsingular M-matrix.

It is one exactly when Gaussian elimination without row exchanges meets only positive pivots. Balls
have unbounded exponents, so this works where the elimination overflows a float, as it does on a
long cycle or a large fleet. Such chains are sparse, and stay sparse while they are eliminated.
"""

from collections.abc import Callable

from flint import arb, arb_mat

from lolpkit.balls.precision import NeedsPrecision, at_rising_precision, rational
from lolpkit.model.arrays import MAX_PROVEN_STATES
from lolpkit.model.fluid import FluidModel, sparse_exact
from lolpkit.support.errors import AccuracyError

# A state is eliminated by itself if that updates at most this many entries.
_MOST_FILL = 400

_Rows = dict[int, dict[int, arb]]


def regularity_test(model: FluidModel) -> Callable[[float, float], bool]:
    """Return a test of (u, v) that proves whether diag(u + vr) − Q is a nonsingular M-matrix."""
    entries, flows = sparse_exact(model)
    jumps = [(i, j, rational(rate)) for (i, j), rate in entries.items()]
    rates = [rational(rate) for rate in flows.stored]

    def attempt(u: float, v: float) -> bool:
        # No precision decides a singular matrix, so step off the floats, where round roots lie.
        nudge = 1 + arb(2) ** -80
        diagonal = {i: (u * nudge + v * nudge * rate) for i, rate in enumerate(rates)}
        rows: _Rows = {i: {} for i in diagonal}
        for i, j, rate in jumps:
            rows[i][j] = arb(rate)
            diagonal[i] += rate
        return _eliminate_sparse(rows, diagonal) and _solves_positive(rows, diagonal)

    return lambda u, v: at_rising_precision(lambda: attempt(u, v), 53, 100)


def _is_positive(ball: arb) -> bool:
    """Return whether the ball is positive, or raise `NeedsPrecision` if its sign is uncertain."""
    if not (ball > 0 or ball <= 0):
        raise NeedsPrecision
    return bool(ball > 0)


def _eliminate_sparse(rows: _Rows, diagonal: dict[int, arb]) -> bool:
    """Eliminate, in place, the states with few neighbours. Return whether every pivot was positive.

    The matrix is diag(diagonal) − rows.
    """
    sources: dict[int, set[int]] = {i: set() for i in rows}
    for i, row in rows.items():
        for j in row:
            sources[j].add(i)
    for k in list(rows):
        if len(sources[k]) * len(rows[k]) > _MOST_FILL:
            continue
        targets, pivot = rows.pop(k), diagonal.pop(k)
        if not _is_positive(pivot):
            return False
        for j in targets:
            sources[j].remove(k)
        for i in sources.pop(k):
            share = rows[i].pop(k) / pivot
            for j, rate in targets.items():
                if i == j:
                    diagonal[i] -= share * rate
                else:
                    rows[i][j] = rows[i].get(j, 0) + share * rate
                    sources[j].add(i)
    return True


def _solves_positive(rows: _Rows, diagonal: dict[int, arb]) -> bool:
    """Return whether diag(diagonal) − rows is a nonsingular M-matrix, by one dense solve.

    It is one exactly when it maps some positive vector to a vector of ones.
    """
    n = len(rows)
    if n > MAX_PROVEN_STATES:
        raise AccuracyError(
            f"model: is too ill-conditioned for floats, and ball arithmetic takes only "
            f"{MAX_PROVEN_STATES} states that are densely linked"
        )
    matrix = [[diagonal[i] if i == j else -rows[i].get(j, 0) for j in rows] for i in rows]
    solution = arb_mat(matrix).solve(arb_mat(n, 1, [1] * n)).entries() if n else []
    return not any(x < 0 for x in solution) and all(map(_is_positive, solution))
