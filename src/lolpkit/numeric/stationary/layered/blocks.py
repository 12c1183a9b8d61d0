"""Matrices with an unbounded exponent: the floating-point arithmetic of `model.crossings`."""

import math
from dataclasses import dataclass

import numpy as np

from lolpkit.model.gth import Factors, Floats, product
from lolpkit.numeric.slabs.ladder import IllConditioned
from lolpkit.numeric.slabs.scaled import power_of_two

# Probabilities of leaving under 2 to this power are raised to it. A boundary level is then left so
# seldom that only their proportions matter, and the visits to it are multiplied back afterwards.
_RAREST_EXIT = -500

# That holds if all but one of the level's states are left far more readily.
_LEAST_PIVOT = 1e-120


@dataclass(frozen=True)
class Block:
    """The matrix values·2**exponent. As in FLINT, ``*`` is the matrix product."""

    values: Floats
    exponent: float  # This is a whole number, or -inf for a block of zeros.

    @staticmethod
    def of(values: Floats, exponent: float = 0) -> "Block":
        """Return values·2**exponent as a block whose largest value is within about 2**30 of 1."""
        if not (largest := max(values.max(), -values.min())):
            return Block(values, -math.inf)
        if not largest < math.inf:
            raise IllConditioned
        shift = math.frexp(largest)[1]
        if abs(shift) < 30:
            return Block(values, exponent)
        return Block(np.ldexp(values, -shift), exponent + shift)

    def at(self, exponent: float) -> Floats:
        """Return the matrix divided by 2**exponent, as plain floats."""
        if self.exponent in (exponent, -math.inf):
            return self.values
        return self.values * power_of_two(int(self.exponent - exponent))

    def beside(self, other: "Block") -> "Block":
        """Return the block that has this one's columns, followed by the other's."""
        top = max(self.exponent, other.exponent)
        return Block(np.hstack([self.at(top), other.at(top)]), top)

    def __add__(self, other: "Block") -> "Block":
        top = max(self.exponent, other.exponent)
        return Block(self.at(top) + other.at(top), top)

    def __mul__(self, other: "Block") -> "Block":
        return Block.of(product(self.values, other.values), self.exponent + other.exponent)


class InFloats:
    """The floating-point `Arithmetic` for `Crossings`, whose matrices are blocks."""

    is_exact = False

    @staticmethod
    def matrix(array: Floats) -> Block:
        """Return the array as a block."""
        return Block.of(array)

    @staticmethod
    def visits(loop: Block, exits: list[Block]) -> Block:
        """Return (I − loop)⁻¹ by GTH, or with no exits a multiple of the loop's stationary row."""
        n = len(loop.values)
        sums = [Block.of(way.values.sum(axis=1), way.exponent) for way in exits]
        slack = sum(sums[1:], sums[0]) if sums else Block(np.ones(n), 2 * _RAREST_EXIT)
        if slack.exponent == -math.inf:
            raise IllConditioned
        lift = max(_RAREST_EXIT - slack.exponent, 0)
        try:
            factors = Factors(loop.at(0), slack.at(-lift))
        except np.linalg.LinAlgError:
            if lift or min(loop.values.min(), slack.values.min()) >= 0:
                raise IllConditioned from None
            return _signed_visits(loop.at(0), slack.at(0))
        pivots = np.sort(factors.lu.diagonal())
        if pivots[0] < _LEAST_PIVOT**2 or (pivots[1:] < _LEAST_PIVOT).any():
            raise IllConditioned
        if not exits:
            return Block.of(factors.left(np.ones(n))[None])
        return Block.of(factors.right(np.eye(n)), lift)


def _signed_visits(loop: Floats, slack: Floats) -> Block:
    """Return (I − loop)⁻¹ by plain inversion, where ``slack`` holds the row sums of I − loop.

    GTH does not apply in the wide cells of a battery with self-discharge, whose probabilities are
    values of a polynomial and may be slightly negative.
    """
    try:
        return Block.of(np.linalg.inv(np.diag(slack + loop.sum(axis=1)) - loop))
    except np.linalg.LinAlgError:
        raise IllConditioned from None
