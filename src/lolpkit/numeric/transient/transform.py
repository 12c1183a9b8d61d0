"""The Laplace transform of the time to empty, E[exp(−sτ)], for many values of s at once.

It is the chance of reaching empty for a path that is killed at rate s, so slabs give it. They are
those of `slab`, in complex numbers and stacked along a first axis. A last deficit state, never
left, collects the killed paths. Every row then sums to one, and GTH elimination still applies.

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

Batch: TypeAlias = NDArray[Any]  # matrices or columns, real or complex, one for each s

# Across a thin slab, the approximant of degree 9 misses the fastest mode by 5e-11, and those that
# survive a few doublings by far less.
_PADE = pade_coefficients(9)

# Plain elimination loses as many digits as a path makes bounces, which is at most one over this.
_LEAST_ESCAPE = 1e-2

# Rounding acts like a small drift, whose effect grows with the times that a path crosses a level.
_MOST_BOUNCES = 1e8

# So many terms of a Taylor series cross a thin slab to within 1e-20.
_TERMS = 36


class ScaledBatch(NamedTuple):
    """values·exp(log), with one logarithm for each s."""

    values: Batch
    log: Floats

    @staticmethod
    def of(values: Batch, log: Floats | float = 0.0) -> "ScaledBatch":
        top = abs(values).max(axis=(1, 2), keepdims=True, initial=0)
        unit = np.maximum(top, FAINT)
        return ScaledBatch(values / unit, np.where(top > 0, log + np.log(unit), -np.inf))

    def plain(self) -> Batch:
        return self.values * np.exp(self.log)

    def plus(self, other: "ScaledBatch") -> "ScaledBatch":
        top = np.maximum(self.log, other.log)
        top[top == -np.inf] = 0
        first, second = (ScaledBatch(x.values, x.log - top).plain() for x in (self, other))
        return ScaledBatch.of(first + second, top)

    def premultiplied(self, matrix: "Batch | ScaledBatch") -> "ScaledBatch":
        """matrix·self."""
        if isinstance(matrix, ScaledBatch):
            return ScaledBatch.of(matrix.values @ self.values, matrix.log + self.log)
        return ScaledBatch.of(matrix @ self.values, self.log)


class _Slab(NamedTuple):
    tu: Batch
    ru: Batch
    td: ScaledBatch
    rd: Batch
    killed_up: Batch
    killed_down: Batch

    def ending(self) -> Batch:
        """The chance that a path from above does not come back."""
        return _row_sums(self.td.plain()) + self.killed_down


class KilledChain(NamedTuple):
    """A chain whose paths are lost at the rates ``lost``, and killed at s times ``clock``.

    At a full battery the clock runs at 1.
    """

    jumps: Floats
    rates: Floats
    lost: Floats
    clock: Floats

    def inverse(self, s: Batch, states: NDArray[np.bool_]) -> Batch:
        """(s − Q)⁻¹ on some states."""
        leaving = self.lost[states] + self.jumps[states].dot(~states)
        inner = self.jumps[np.ix_(states, states)]
        return _inverse(np.broadcast_to(inner, (len(s), *inner.shape)), s + leaving[:, None])

    def reaching_empty(self, s: Batch, height: float, charge: float, payoff: Batch) -> ScaledBatch:
        """For each starting state, the mean of exp(−s·clock time)·worth[state at empty].

        ``s`` has the shape (k, 1, 1), and ``worth`` is a column, or k of them, over all states.
        """
        jumps, rates = self.jumps, self.rates
        up, down, zero_rate = rates > 0, rates < 0, rates == 0
        nonzero_rate, rising = np.concatenate([up.nonzero()[0], down.nonzero()[0]]), int(up.sum())

        # Watch the chain only while the charge moves.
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

        # What a path is worth where it leaves the slab around the charge, as that slab is halved.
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
    """As `first_slab.thin_exits`. The last column of ``step`` is for killing, with no row."""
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
    """The slab on top of itself, and the visits to the interface between the two."""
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
    tu, ru, td, rd, killed_up, killed_down = slab
    up, down = _row_sums(tu) + _row_sums(ru) + killed_up, _row_sums(rd) + slab.ending()
    up, down = 1 / up, 1 / down
    transmission = ScaledBatch(td.values * down, td.log)
    return _Slab(tu * up, ru * up, transmission, rd * down, killed_up * up, killed_down * down)


def _row_sums(matrices: Batch) -> Batch:
    return matrices.sum(axis=2, keepdims=True)


def _inverse(jumps: Batch, slack: Batch) -> Batch:
    """The inverse of the matrix that `lolpkit.model.gth` describes; by halves, if need be."""
    n = jumps.shape[1]
    if n <= 1:
        return (1 / slack)[..., :n]
    matrix, diagonal = -jumps.astype(slack.dtype), np.arange(n)
    matrix[:, diagonal, diagonal] = 0
    pivots = (slack - _row_sums(matrix))[..., 0]
    if (abs(matrix).sum(axis=2) < (1 - _LEAST_ESCAPE) * abs(pivots)).all():
        matrix[:, diagonal, diagonal] = pivots
        return np.linalg.inv(matrix.mT).mT  # on the transpose, no rows are exchanged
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
