"""The adding-doubling method in ball arithmetic: `lolpkit.numeric.slabs` without its safeguards.

Floats need GTH pivots, separate exponents and a drift correction to stay accurate. Balls have
unbounded exponents and report their own error, so the bare recursion is enough here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq_mat

from lolpkit.balls.precision import NeedsPrecision, to_flint
from lolpkit.model.arrays import Rationals
from lolpkit.support import scalars
from lolpkit.support.errors import InputError
from lolpkit.support.irrational import TrueValue

Progress: TypeAlias = Callable[[int, int], None] | None

MAX_DOUBLINGS = 5000


class Slab(NamedTuple):
    """A range of charge, with the exit probabilities of paths that enter it upward and downward.

    Rows are entry states and columns exit states. With p surplus states and m deficit states, the
    four matrices have shapes (p, p), (p, m), (m, m) and (m, p).
    """

    height: TrueValue
    up_transmission: arb_mat
    up_reflection: arb_mat
    down_transmission: arb_mat
    down_reflection: arb_mat


def stack(lower: Slab, upper: Slab) -> Slab:
    """Return the slab made of ``upper`` on top of ``lower``, by Redheffer's star product.

    `lolpkit.numeric.slabs.slab.stack` gives the formulas and their sources.
    """
    round_trip = upper.up_reflection * lower.down_reflection
    bounces = (identity(round_trip.nrows()) - round_trip).inv()
    to_top = bounces * upper.up_transmission
    to_bottom = bounces * (upper.up_reflection * lower.down_transmission)
    return Slab(
        lower.height + upper.height,
        lower.up_transmission * to_top,
        lower.up_reflection + lower.up_transmission * to_bottom,
        upper.down_transmission * (lower.down_transmission + lower.down_reflection * to_bottom),
        upper.down_reflection + upper.down_transmission * (lower.down_reflection * to_top),
    )


def identity(n: int) -> arb_mat:
    """Return the n by n identity matrix."""
    return arb_mat(n, n, 1)


def column(values: Sequence[Any]) -> arb_mat:
    """Return the values as a matrix of balls with one column."""
    return arb_mat(len(values), 1, list(values))


def matrix_of(array: Rationals) -> Any:
    """Return an array as an ``arb_mat`` if it holds balls, and otherwise as an exact matrix."""
    kind: Any = arb_mat if isinstance(array.flat[0], arb) else fmpq_mat
    return kind([[0 if x == 0 else to_flint(x) for x in row] for row in array])


class Ladder:
    """A chain censored to its states of non-zero rate, from which slabs are built in balls.

    Its numbers are all Fractions or all balls. Surplus states come first. If either kind is
    missing, ``is_static`` is true and there are no slabs.
    """

    def __init__(self, generator: Rationals, rates: Rationals, progress: Progress) -> None:
        self._progress, self._done = progress, 0
        self.surplus, self.deficit = np.flatnonzero(rates > 0), np.flatnonzero(rates < 0)
        self.is_static = not (self.surplus.size and self.deficit.size)
        if self.is_static:
            return

        nonzero_rate, zero_rate = (
            np.concatenate([self.surplus, self.deficit]),
            np.flatnonzero(rates == 0),
        )
        # Row i of slope = R⁻¹Q says how exit probabilities change with the level.
        per_rate = generator[nonzero_rate]
        rows, columns = per_rate.nonzero()
        per_rate[rows, columns] /= rates[nonzero_rate[rows]]
        self.slope = matrix_of(per_rate[:, nonzero_rate])
        if zero_rate.size:
            # Row i says in which state a pause in zero-rate state i ends.
            self.resume = matrix_of(-generator[np.ix_(zero_rate, zero_rate)]).solve(
                matrix_of(generator[np.ix_(zero_rate, nonzero_rate)])
            )
            self.slope += matrix_of(per_rate[:, zero_rate]) * self.resume
        fastest = max(abs(self.slope[i, i]) for i in range(len(nonzero_rate)))
        fastest = fastest.mid().fmpq() if isinstance(fastest, arb) else fastest
        self.thin_height = Fraction(2) ** (fastest.q.bit_length() - fastest.p.bit_length() - 1)

    def guard_bits(self, height: TrueValue) -> int:
        """Return a first guess at the bits of precision that a slab of this height loses."""
        return 24 + 4 * self.doublings(height)

    def doublings(self, height: TrueValue) -> int:
        """Return how many times a thin slab must be doubled to reach this height."""
        height = scalars.rational(height, "capacity")
        if height <= self.thin_height:
            return 0
        steps = math.ceil(scalars.log(height / self.thin_height) / math.log(2))
        if steps > MAX_DOUBLINGS:
            raise InputError(f"capacity: needs more than the limit of {MAX_DOUBLINGS:,} doublings")
        return steps

    def slab(self, height: TrueValue) -> Slab:
        """Return the slab of this height, at the present working precision."""
        steps = self.doublings(height)
        return next(islice(self.rungs(height / 2**steps, steps), steps, None))

    def above(self, slab: Slab, height: Fraction) -> Slab:
        """Return the slab of a greater height, which is quick if it is only a little greater."""
        return slab if height == slab.height else stack(slab, self.slab(height - slab.height))

    def rungs(self, start: Fraction | None = None, expected: int = 0) -> Iterator[Slab]:
        """Yield slabs of doubling height, and raise `NeedsPrecision` once the balls are too wide.

        ``start`` is the height of the first, which should be thin. ``expected`` is the number of
        doublings to report as progress, or 0 if that is unknown.
        """
        first = self._done
        self._report(first + expected + 1)
        slab = self._thin(self.thin_height if start is None else start)
        for _ in range(MAX_DOUBLINGS + 1):
            self._done += 1
            ahead = 0 if expected else 4  # With no end in sight, the total stays a little ahead.
            self._report(max(first + expected + 1, self._done + ahead))
            yield slab
            slab = stack(slab, slab)
            if not all(
                sum(way.entries()) > 0 for way in (slab.up_transmission, slab.down_transmission)
            ):
                break
        raise NeedsPrecision

    def _report(self, total: int) -> None:
        """Tell the progress callback, if there is one, how many of ``total`` steps are done."""
        if self._progress:
            self._progress(self._done, total)

    def _thin(self, height: Fraction) -> Slab:
        """Return a thin slab, whose exit probabilities obey u(0) = exp(slope·height)·u(height)."""
        rows, p = (arb_mat(self.slope) * to_flint(height)).exp().tolist(), len(self.surplus)
        (a, b), (c, d) = (
            (arb_mat([row[:p] for row in part]), arb_mat([row[p:] for row in part]))
            for part in (rows[:p], rows[p:])
        )
        down_transmission = d.inv()
        down_reflection = -down_transmission * c
        return Slab(
            height,
            a + b * down_reflection,
            b * down_transmission,
            down_transmission,
            down_reflection,
        )
