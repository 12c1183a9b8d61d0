"""The Laplace transform of the time to empty, E[exp(−sτ)], for many values of s at once.

It is the probability of reaching empty for a path that is *killed* at rate s, so slabs give it.
They are those of `lolpkit.numeric.slabs`, in complex numbers and in a *batch*, whose first axis
runs over s. A last deficit state, never left, collects the killed paths. Every row then sums to
one, and GTH elimination still applies.

The thin slab and the elimination are not shared with the plain solver. Its routines take one real
matrix at a time to LAPACK, and batched complex ones such as these would slow every plain solve.

References
----------
GTH: see `lolpkit.model.gth`. Padé approximants: see `lolpkit.numeric.slabs.first_slab`.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.gth import Floats
from lolpkit.numeric.slabs.first_slab import THIN, pade_coefficients
from lolpkit.numeric.slabs.slab import FAINT
from lolpkit.support.errors import AccuracyError

Batch: TypeAlias = NDArray[Any]  # These are matrices or columns, real or complex, one for each s.

# Across a thin slab, the approximant of degree 9 misses the fastest mode by 5e-11, and those that
# survive a few doublings by far less.
_PADE = pade_coefficients(9)

# Plain elimination magnifies rounding errors by the number of times that a path bounces between two
# slabs, which is at most one over this.
_LEAST_ESCAPE = 1e-2

# Rounding acts like a small drift, whose effect grows with the times that a path crosses a level.
_MOST_BOUNCES = 1e8

# So many terms of a Taylor series cross a thin slab to within 1e-20.
_TERMS = 36


class ScaledBatch(NamedTuple):
    """A batch of matrices values·exp(log), with one logarithm for each s, against underflow."""

    values: Batch
    log: Floats

    @staticmethod
    def of(values: Batch, log: Floats | float = 0.0) -> "ScaledBatch":
        """Return values·exp(log), rescaled so that each matrix's largest entry has magnitude 1."""
        top = abs(values).max(axis=(1, 2), keepdims=True, initial=0)
        unit = np.maximum(top, FAINT)
        return ScaledBatch(values / unit, np.where(top > 0, log + np.log(unit), -np.inf))

    def plain(self) -> Batch:
        """Return the matrices as plain numbers, which may underflow to zero."""
        return self.values * np.exp(self.log)

    def plus(self, other: "ScaledBatch") -> "ScaledBatch":
        """Return the sum of the two batches."""
        top = np.maximum(self.log, other.log)
        top[top == -np.inf] = 0
        first, second = (ScaledBatch(x.values, x.log - top).plain() for x in (self, other))
        return ScaledBatch.of(first + second, top)

    def premultiplied(self, matrix: "Batch | ScaledBatch") -> "ScaledBatch":
        """Return the product matrix·self for each s."""
        if isinstance(matrix, ScaledBatch):
            return ScaledBatch.of(matrix.values @ self.values, matrix.log + self.log)
        return ScaledBatch.of(matrix @ self.values, self.log)


class _Slab(NamedTuple):
    """A batch of slabs, with fields named as in `first_slab.Exits`.

    The last two are columns: the probability of being killed inside, on entering upward and
    downward.
    """

    tu: Batch
    ru: Batch
    td: ScaledBatch
    rd: Batch
    killed_up: Batch
    killed_down: Batch

    def ending(self) -> Batch:
        """Return the probability that a path from above is transmitted or killed, as a column."""
        return _row_sums(self.td.plain()) + self.killed_down


class KilledChain(NamedTuple):
    """A chain whose paths are lost at the rates ``lost``, and killed at s times ``clock``.

    Both have an entry for each state. At a full battery the clock runs at 1.
    """

    jumps: Floats
    rates: Floats
    lost: Floats
    clock: Floats

    def inverse(self, s: Batch, states: NDArray[np.bool_]) -> Batch:
        """Return (sI − Q)⁻¹ for each s, with Q restricted to the marked states."""
        leaving = self.lost[states] + self.jumps[states].dot(~states)
        inner = self.jumps[np.ix_(states, states)]
        return _inverse(np.broadcast_to(inner, (len(s), *inner.shape)), s + leaving[:, None])

    def reaching_empty(self, s: Batch, height: float, charge: float, payoff: Batch) -> ScaledBatch:
        """Return the mean of exp(−s·clock time)·payoff[state at empty], for each starting state.

        ``s`` has shape (k, 1, 1), and ``payoff`` is a column, or k of them, over all states. The
        result has shape (k, states, 1).
        """
        jumps, rates = self.jumps, self.rates
        up, down, zero_rate = rates > 0, rates < 0, rates == 0
        nonzero_rate, rising = np.concatenate([up.nonzero()[0], down.nonzero()[0]]), int(up.sum())

        # Censor the states of zero rate, as `Ladder` does.
        waiting = self.inverse(s, zero_rate)
        resume, pausing = (
            waiting @ jumps[np.ix_(zero_rate, nonzero_rate)],
            jumps[np.ix_(nonzero_rate, zero_rate)],
        )
        killed = s * self.clock[nonzero_rate, None] + self.lost[nonzero_rate, None]
        killed = killed + pausing @ (waiting @ (s + self.lost[zero_rate, None]))
        censored = jumps[np.ix_(nonzero_rate, nonzero_rate)] + pausing @ resume
        diagonal = np.arange(len(nonzero_rate))
        censored[:, diagonal, diagonal] = 0
        censored[:, diagonal, diagonal] = -(_row_sums(censored) + killed)[..., 0]
        slope = np.concatenate([censored, killed], axis=2) / -rates[nonzero_rate, None]

        # A full battery waits for a deficit.
        resting = self.inverse(s, ~down)[:, up[~down]]
        leaving = resting @ jumps[np.ix_(~down, down)]
        killed_at_full = resting @ (s + self.lost[~down, None])

        busiest = float(abs(slope[:, diagonal, diagonal]).max())
        doublings = max(math.ceil(math.log2(max(height * busiest / THIN, 1))), 0)
        slabs, bounces = [_thin(slope * math.ldexp(height, -doublings), rising)], []
        for _ in range(doublings):
            double, bounce = _doubled(slabs[-1])
            slabs.append(double)
            bounces.append(bounce)

        # Find the mean payoff at both faces of the slab around the charge, as that slab is halved.
        whole = slabs.pop()
        bottom = ScaledBatch.of(np.broadcast_to(payoff, (len(s), len(rates), 1))[:, down])
        tries = _inverse(leaving @ whole.rd, killed_at_full + leaving @ whole.ending())
        top = bottom.premultiplied(whole.td).premultiplied(leaving).premultiplied(tries)
        for half, bounce in zip(slabs[::-1], bounces[::-1], strict=True):
            falling = bottom.premultiplied(half.td)
            upward = (
                top.premultiplied(half.tu)
                .plus(falling.premultiplied(half.ru))
                .premultiplied(bounce)
            )
            height, whole = height / 2, half
            if charge >= height:
                bottom, charge = falling.plus(upward.premultiplied(half.rd)), charge - height
            else:
                top = upward

        upward = top.premultiplied(whole.tu).plus(bottom.premultiplied(whole.ru))
        spread = np.eye(len(nonzero_rate))
        foot = upward.premultiplied(spread[:, :rising]).plus(
            bottom.premultiplied(spread[:, rising:])
        )
        total = foot.values
        for order in range(_TERMS, 0, -1):
            total = foot.values + slope[..., :-1] @ total * (charge / order)
        values = np.empty((len(s), len(rates), 1), total.dtype)
        values[:, nonzero_rate], values[:, zero_rate] = total, resume @ total
        return ScaledBatch(values, foot.log)


def _thin(step: Batch, rising: int) -> _Slab:
    """Return the batch of thin slabs whose exit probabilities are carried across by exp(step).

    The method is that of `first_slab.thin_exits`. ``step`` has shape (k, n, n + 1), and its last
    column is for killing. The first ``rising`` states have a surplus.
    """
    step = np.pad(step, ((0, 0), (0, 1), (0, 0)))
    identity = np.eye(step.shape[1])
    powers = [identity, square := step @ step]
    for _ in range(3):
        powers.append(powers[-1] @ square)
    even, odd = (sum(map(np.multiply, _PADE[first::2], powers)) for first in (0, 1))
    odd = step @ odd
    signs = np.where(np.arange(len(identity)) < rising, 1, -1)
    # Pivoting on the transpose keeps the small rows of a state that seldom jumps accurate.
    exits = identity - 2 * np.linalg.inv((even * signs + odd).mT).mT @ odd
    up, down, killed = slice(rising), slice(rising, -1), slice(-1, None)
    return _summing_to_one(
        _Slab(
            tu=exits[:, up, up],
            ru=exits[:, up, down],
            td=ScaledBatch.of(exits[:, down, down]),
            rd=exits[:, down, up],
            killed_up=exits[:, up, killed],
            killed_down=exits[:, down, killed],
        )
    )


def _doubled(slab: _Slab) -> tuple[_Slab, Batch]:
    """Return the slab stacked on itself, and the mean upward crossings W of the interface."""
    tu, ru, td, rd, killed_up, killed_down = slab
    bounces = _inverse(ru @ rd, _row_sums(tu) + killed_up + ru @ slab.ending())
    if abs(bounces).max(initial=0) > _MOST_BOUNCES:
        raise AccuracyError("the drift is too near zero for the risk of so large a battery")
    to_top, to_bottom = bounces @ tu, bounces @ (ru @ td.values)
    to_killed = bounces @ (killed_up + ru @ killed_down)
    down, scale = td.plain(), np.exp(td.log)
    double = _Slab(
        tu=tu @ to_top,
        ru=ru + tu @ to_bottom * scale,
        td=ScaledBatch.of(td.values @ (td.values + rd @ to_bottom), 2 * td.log),
        rd=rd + down @ (rd @ to_top),
        killed_up=killed_up + tu @ to_killed,
        killed_down=killed_down + down @ (killed_down + rd @ to_killed),
    )
    return _summing_to_one(double), bounces


def _summing_to_one(slab: _Slab) -> _Slab:
    """Return the slab scaled so that transmission, reflection and killing sum to 1 in each row."""
    tu, ru, td, rd, killed_up, killed_down = slab
    up, down = _row_sums(tu) + _row_sums(ru) + killed_up, _row_sums(rd) + slab.ending()
    up, down = 1 / up, 1 / down
    transmission = ScaledBatch(td.values * down, td.log)
    return _Slab(tu * up, ru * up, transmission, rd * down, killed_up * up, killed_down * down)


def _row_sums(matrices: Batch) -> Batch:
    """Return the row sums of each matrix, as a batch of columns."""
    return matrices.sum(axis=2, keepdims=True)


def _inverse(jumps: Batch, slack: Batch) -> Batch:
    """Return the inverse of diag(slack + jumps·1) − jumps for each s, as in `lolpkit.model.gth`.

    If plain elimination would cancel, the states are split in two and each half is inverted in
    turn.
    """
    n = jumps.shape[1]
    if n <= 1:
        return (1 / slack)[..., :n]
    matrix, diagonal = -jumps.astype(slack.dtype), np.arange(n)
    matrix[:, diagonal, diagonal] = 0
    pivots = (slack - _row_sums(matrix))[..., 0]
    if (abs(matrix).sum(axis=2) < (1 - _LEAST_ESCAPE) * abs(pivots)).all():
        matrix[:, diagonal, diagonal] = pivots
        return np.linalg.inv(matrix.mT).mT  # On the transpose, no rows are exchanged.
    head, tail = slice(n // 2), slice(n // 2, None)
    across, returning = jumps[:, head, tail], jumps[:, tail, head]
    first = _inverse(jumps[:, head, head], slack[:, head] + _row_sums(across))
    leaving, entering = first @ across, returning @ first
    second = _inverse(
        jumps[:, tail, tail] + returning @ leaving, slack[:, tail] + entering @ slack[:, head]
    )
    inverse = np.empty((len(first), n, n), first.dtype)
    inverse[:, tail, tail], inverse[:, tail, head] = second, second @ entering
    inverse[:, head, tail] = leaving @ second
    inverse[:, head, head] = first + inverse[:, head, tail] @ entering
    return inverse
